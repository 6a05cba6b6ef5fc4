"""Labor statistics that any model's table of workers yields: flows, hazards and inequality."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from abm.economics.distribution import Distribution
from abm.engine.model import Simulation

_PIECE = 500_000
_PAIRS = 12
_FOLLOWED = 100_000
_MOST_WAGES = 2_000_000
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
# Single periods at first, then about two rows each time the duration doubles.
_DURATIONS = np.unique(np.concatenate([np.arange(8), np.round(2 ** np.arange(3, 25, 0.5))]))


def in_pieces(simulation: Simulation, workers: int, stride: int = 1) -> Iterator[pl.DataFrame]:
    """Every `stride`th person, a few at a time.

    The last piece is open-ended, for models in which not everyone alive is a `worker`.
    """
    reach = _PIECE * stride
    for first in range(0, workers, reach):
        yield simulation.workers(
            slice(first, first + reach if first + reach < workers else None, stride)
        )


def sample(
    simulation: Simulation, workers: int, most: int, columns: Sequence[str] = ()
) -> pl.DataFrame:
    """Everyone, or evenly spaced people if there are more than `most`. No `columns` means all."""
    return pl.concat(
        piece.select(name for name in piece.columns if name in columns or not columns)
        for piece in in_pieces(simulation, workers, -(-workers // most))
    )


class Moves:
    """Follows a sample from one period to the next, at dates spread over the window."""

    changing = ("_before", "_counts")

    def __init__(self, workers: int, window: range) -> None:
        self._workers = workers
        firsts = np.linspace(window.start, window.stop - 2, _PAIRS if len(window) > 1 else 0)
        self._firsts = {round(period) for period in firsts}
        self._before = pl.DataFrame()
        self._counts: list[pl.DataFrame] = []

    def observe(self, period: int, simulation: Simulation) -> None:
        if period not in self._firsts and period - 1 not in self._firsts:
            return
        people = sample(simulation, self._workers, _FOLLOWED, ("worker_id", "state", "duration"))
        timed = "duration" in people.columns
        now = people.select(
            "worker_id",
            pl.col("state").cast(pl.String),
            duration=(pl.col("duration").floor() if timed else pl.lit(None)).cast(pl.Int64),
        )
        if period - 1 in self._firsts:
            self._counts.append(_count_moves(self._before, now))
        self._before = now if period in self._firsts else pl.DataFrame()

    def tables(self) -> dict[str, pl.DataFrame]:
        """Those who retire or die between the two periods are left out."""
        if not self._counts:
            return {}
        counts, people = pl.concat(self._counts), pl.col("people")
        flows = counts.group_by("origin", "destination").agg(people.sum())
        flows = flows.with_columns(rate=people / people.sum().over("origin"))
        spells = counts.drop_nulls("duration")
        row = np.searchsorted(_DURATIONS, spells["duration"].to_numpy(), "right")
        edges = _DURATIONS.astype(np.int64)
        hazards = (
            spells.with_columns(duration_from=edges[row - 1], duration_to=edges[row] - 1)
            .group_by(pl.col("origin").alias("state"), "duration_from", "duration_to")
            .agg(people.sum(), hazard=people.filter("ends").sum() / people.sum())
        )
        tables = {
            "flows": flows.sort("origin", "destination"),
            "hazards": hazards.sort("state", "duration_from"),
        }
        return {name: table for name, table in tables.items() if len(table)}


def _count_moves(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    changes = pl.col("state") != pl.col("state_right")
    restarts = pl.col("duration_right") <= pl.col("duration")
    return (
        before.join(after, on="worker_id")
        .group_by(
            "duration",
            origin="state",
            destination="state_right",
            ends=(changes | restarts).fill_null(False),
        )
        .agg(people=pl.len().cast(pl.Int64))
    )


def wage_tables(
    simulation: Simulation, workers: int, groups: Sequence[str]
) -> dict[str, pl.DataFrame]:
    """Inequality among those with a positive wage in the last period; nothing if nobody has one."""
    people = sample(simulation, workers, _MOST_WAGES, ("wage", *groups))
    earners = people.filter(pl.col("wage").cast(pl.Float64) > 0)
    if earners.is_empty():
        return {}
    values = earners["wage"].to_numpy().astype(np.float64)
    wages = Distribution(np.sort(values), np.full(len(values), 1 / len(values)))
    statistics = {
        "earners": float(len(values)),
        "mean": wages.mean,
        **{f"p{percent}": wages.quantile(percent / 100) for percent in _PERCENTILES},
        "gini": wages.gini,
        "log_variance": wages.logs.sd**2,
    }
    poorest = np.linspace(0, 1, 101)
    tables = {
        "inequality": pl.DataFrame({"statistic": list(statistics), "value": statistics.values()}),
        "lorenz": pl.DataFrame({"population_share": poorest, "wage_share": wages.lorenz(poorest)}),
    }
    logs = np.log(values) - np.log(values).mean()
    splits = []
    for group in groups:
        member = earners[group].rank("dense").fill_null(0).to_numpy().astype(np.int64)
        means = np.bincount(member, logs) / np.maximum(np.bincount(member), 1)
        within = float(((logs - means[member]) ** 2).mean())
        splits.append({"group": group, "within": within, "between": (means[member] ** 2).mean()})
    return tables | ({"wage_variance": pl.DataFrame(splits)} if splits else {})
