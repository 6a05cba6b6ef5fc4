"""The public functions and classes, which `abm` exports."""
