"""The oracle of a declared economy."""
