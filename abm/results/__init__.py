"""The run folder: its tables, and how it is written and opened."""
