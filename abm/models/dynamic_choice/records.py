"""Records of buses' mileage and replacements: Rust's, or any with the same columns."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from abm.arrays import Array, Floats

RUST_FILE = Path(__file__).with_name("data") / "rust_bus.csv"
MILES_A_UNIT = 1_000
# The paper's bins cover this many thousand miles.
_BINNED_RANGE = 450.0


@dataclass(frozen=True)
class Records:
    """Bus-months, sorted by bus and month."""

    bus: Array  # 0, 1, ...
    month: Floats
    mileage: Floats  # thousands of miles, before the decision
    replaced: Floats  # 1, 0, or NaN where the decision is unknown

    @classmethod
    def of(cls, table: pl.DataFrame) -> Self:
        """From checked columns bus_id, month, mileage (in miles) and replaced (1, 0 or null)."""
        month, mileage, replaced = (
            table[name].cast(pl.Float64).to_numpy() for name in ("month", "mileage", "replaced")
        )
        bus = np.unique(table["bus_id"].to_numpy(), return_inverse=True)[1]
        order = np.lexsort((month, bus))
        return cls(bus[order], month[order], mileage[order] / MILES_A_UNIT, replaced[order])

    def decided(self) -> "Records":
        """The rows whose decision is known."""
        known = ~np.isnan(self.replaced)
        return Records(
            self.bus[known], self.month[known], self.mileage[known], self.replaced[known]
        )

    def binned(self, bins: int) -> Self:
        """With each mileage moved to the middle of its bin."""
        width = _BINNED_RANGE / bins
        return replace(self, mileage=(np.floor(self.mileage / width) + 0.5) * width)

    def increments(self) -> Floats:
        """The distance driven in each month in which the engine was kept."""
        follows = (np.diff(self.bus) == 0) & (np.diff(self.month) == 1)
        driven: Floats = np.diff(self.mileage)[follows & (self.replaced[:-1] == 0)]
        return driven


def rust_records() -> Records:
    """The 104 buses of John Rust (1987). Their credit and license are in data/NOTICE.md."""
    return Records.of(pl.read_csv(RUST_FILE))
