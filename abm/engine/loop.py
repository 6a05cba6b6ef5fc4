"""The period loop: burn in, then step and count in batches."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.engine.model import Plan, Row, Simulation
from abm.engine.statistics import Statistics, Tallies

BATCHES = 40

Observer = Callable[[int, Row], None]
"""Called after each period with its number, which is negative during burn-in, and its row."""


@dataclass(frozen=True)
class History:
    """A finished simulation: its time series, and its mean tallies batch by batch.

    A batch is a stretch of time, or a group of people if they never interact.
    """

    timeseries: pl.DataFrame
    batches: list[Tallies]


def live(simulation: Simulation, plan: Plan, observers: Iterable[Observer] = ()) -> History:
    """Step through the plan's burn-in and periods."""
    series = _Series(plan.burn_in + plan.periods)

    def advance(periods: range) -> None:
        for period in periods:
            row = simulation.step()
            series.append(row)
            for observer in observers:
                observer(period, row)

    def count(periods: range) -> Tallies:
        censuses = 1 if plan.cohort else -(-len(periods) // plan.census_every)
        total: Tallies = {}
        for stretch in _split(periods, censuses):
            advance(stretch)
            total = combine(total, simulation.census(), 1 / censuses)
        return total

    advance(range(-plan.burn_in, 0))
    if plan.groups:
        batches = split_groups(count(range(plan.periods)))
    else:
        stretches = _split(range(plan.periods), min(BATCHES, plan.periods))
        batches = [{**count(stretch), **series.mean_of_last(len(stretch))} for stretch in stretches]
    periods = np.arange(-plan.burn_in, plan.periods)
    return History(pl.DataFrame({"period": periods, **series.columns}, nan_to_null=True), batches)


def snapshot(simulation: Simulation, plan: Plan, row: Row) -> Statistics:
    """The statistics of the current period alone."""
    census = simulation.census()
    if plan.groups:
        return simulation.measure(average(split_groups(census)))
    flows = {name: np.asarray(float(value)) for name, value in row.items()}
    return simulation.measure({**census, **flows})


def combine(total: Tallies, tallies: Tallies, weight: float) -> Tallies:
    """total + weight × tallies. A count by size may grow, so the shorter is padded with zeros."""
    result = dict(total)
    for name, values in tallies.items():
        old, new = total.get(name, np.zeros(())), weight * np.asarray(values, dtype=np.float64)
        if old.ndim and len(old) != len(new):
            rows = max(len(old), len(new))
            old, new = _padded(old, rows), _padded(new, rows)
        result[name] = np.asarray(old + new)
    return result


def average(batches: list[Tallies]) -> Tallies:
    total: Tallies = {}
    for batch in batches:
        total = combine(total, batch, 1 / len(batches))
    return total


def split_groups(census: Tallies) -> list[Tallies]:
    """A census with one row for each group, as one batch for each group."""
    rows = zip(*census.values(), strict=True)
    return [dict(zip(census, map(np.asarray, row), strict=True)) for row in rows]


def _padded(values: Floats, rows: int) -> Floats:
    return np.pad(values, [(0, rows - len(values))] + [(0, 0)] * (values.ndim - 1))


def _split(periods: range, parts: int) -> list[range]:
    cuts = [periods.start + len(periods) * part // parts for part in range(parts + 1)]
    return [range(first, stop) for first, stop in pairwise(cuts)]


class _Series:
    """Rows kept as columns, each with the type of its first value."""

    def __init__(self, periods: int) -> None:
        self.columns: dict[str, Array] = {}
        self._periods = periods
        self._filled = 0

    def append(self, row: Row) -> None:
        if not self.columns:
            self.columns = {name: np.full(self._periods, value) for name, value in row.items()}
        for name, value in row.items():
            self.columns[name][self._filled] = value
        self._filled += 1

    def mean_of_last(self, periods: int) -> Tallies:
        rows = slice(self._filled - periods, self._filled)
        return {name: np.asarray(column[rows].mean()) for name, column in self.columns.items()}
