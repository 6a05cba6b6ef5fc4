"""The agents of a declared economy."""
