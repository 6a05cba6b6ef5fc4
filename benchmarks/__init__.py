"""Speed, measured beside the same economy written in other ways. Run `make bench`."""
