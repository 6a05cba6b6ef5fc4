"""Live pages: the policy desk and the explorer. Only components and `server` need the extra."""

FIRST_COUNTRY = "unified/colombia"
