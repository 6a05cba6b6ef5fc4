"""A model's published.csv: the figures that its paper prints."""

import csv
from pathlib import Path
from typing import NamedTuple


class Published(NamedTuple):
    """One printed figure. `tolerance`, if given, replaces the model's rule for reproducing it."""

    experiment: str
    moment: str
    value: float
    source: str
    tolerance: float | None


def read_published(path: Path) -> list[Published]:
    """The rows of the file; a model without a paper has none."""
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [
            Published(
                row["experiment"],
                row["moment"],
                float(row["published"]),
                row["source"],
                float(row["tolerance"]) if row.get("tolerance") else None,
            )
            for row in csv.DictReader(file)
        ]
