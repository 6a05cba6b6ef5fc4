"""Textbook economics that several models use."""
