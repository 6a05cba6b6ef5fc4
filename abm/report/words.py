"""Numbers and names as people read them, in a terminal or on a page."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any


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
    """mean_wage as "Mean wage", and young.mean_wage as "Young: mean wage"."""
    return capitalized(re.sub(r"(?<=[^\W\d])\.(?=[^\W\d])", ": ", name).replace("_", " "))


def short_name(scenario: str) -> str:
    """As model/preset. A model in a user's file has its whole path for a name."""
    model, _, preset = scenario.rpartition("/")
    return f"{Path(model).name}/{preset}"


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(items: Iterable[str]) -> str:
    """As "a, b and c"."""
    words = list(items)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def assignments(values: dict[str, object]) -> str:
    return ", ".join(
        f"{name} = {'unset' if value is None else value}" for name, value in values.items()
    )


def calendar(reform: dict[str, Any], period: str) -> str:
    """A reform in words."""
    parts = [f"From {period} {reform['period']:,}"]
    parts += [f"until {period} {reform['until']:,}"] if "until" in reform else []
    parts += [f"(announced in {period} {reform['announced']:,})"] if "announced" in reform else []
    funded = f", funded by {reform['funded_by']}" if "funded_by" in reform else ""
    return f"{' '.join(parts)}: {assignments(reform['parameters'])}{funded}."
