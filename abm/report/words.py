"""Numbers and names as people read them, in a terminal or on a page."""

import math


def number(value: object, digits: int = 4) -> str:
    """A figure to a few significant digits, or nothing if it is missing."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return "0" if abs(value) < 1e-14 else f"{value:#.{digits}g}".rstrip(".")


def spaced(name: str) -> str:
    """mean_wage as "Mean wage"."""
    text = name.replace("_", " ")
    return text[:1].upper() + text[1:]


def assignments(values: dict[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())
