"""The words of a declaration: traits, states, events and firms."""
