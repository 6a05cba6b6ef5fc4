"""The period loop: burn in, then step and count in batches."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.engine.model import Plan, Row, Simulation
from abm.engine.statistics import Statistics, Tallies

BATCHES = 40


class Regime(NamedTuple):
    """What `Simulation.reform` is given. A `passing` one leaves no trace once another follows."""

    parameters: Any
    equilibrium: Any
    passing: bool = False

    def enter(self, simulation: Simulation) -> None:
        simulation.reform(self.parameters, self.equilibrium)


class Life:
    """A simulation on its way through a plan. It keeps the time series and the tallies.

    Tallies are kept from period `counted_from` on, as means over batches. A batch is a stretch
    of time, or a group of people if they never interact. `notes` are what the user must know
    about how the life was carried on from a checkpoint.
    """

    changing = ("simulation", "period", "batches", "_counted", "_series")

    def __init__(
        self, simulation: Simulation, plan: Plan,
        reforms: Mapping[int, Regime] | None = None, counted_from: int = 0,
    ) -> None:  # fmt: skip
        self.simulation, self.plan = simulation, plan
        self.period = -plan.burn_in  # the next to be lived
        self.batches: list[Tallies] = []
        self._reforms = dict(reforms or {})
        self._counted: Tallies = {}
        self._series = _Series(plan.burn_in + plan.periods)
        self.notes: list[str] = []
        self.count_from(counted_from)

    def count_from(self, period: int) -> None:
        """Lay out the batches and censuses of the window that starts in `period`."""
        plan = self.plan
        window = self.window = range(period, plan.periods)
        stretches = _split(window, 1 if plan.groups else min(BATCHES, len(window)))
        self._batch_lengths = {stretch[-1]: len(stretch) for stretch in stretches}
        self._census_weights: dict[int, float] = {}
        for stretch in stretches:
            censuses = 1 if plan.cohort else -(-len(stretch) // plan.census_every)
            self._census_weights |= {part[-1]: 1 / censuses for part in _split(stretch, censuses)}

    @property
    def finished(self) -> bool:
        return self.period >= self.plan.periods

    def step(self) -> Row:
        """Live one period, after its reform if it has one."""
        period = self.period
        if period in self._reforms:
            self._reforms[period].enter(self.simulation)
        row = self.simulation.step()
        self._series.append(row)
        if period in self._census_weights:
            census = self.simulation.census()
            self._counted = combine(self._counted, census, self._census_weights[period])
        if period in self._batch_lengths:
            if self.plan.groups:
                self.batches = split_groups(self._counted)
            else:
                flows = self._series.mean_of_last(self._batch_lengths[period])
                self.batches.append({**self._counted, **flows})
            self._counted = {}
        self.period += 1
        return row

    def skip_to(self, period: int) -> None:
        """Put the reforms before `period` in force, so that a checkpoint can be loaded."""
        earlier = [regime for date, regime in sorted(self._reforms.items()) if date < period]
        for regime in earlier:
            if regime is earlier[-1] or not regime.passing:
                regime.enter(self.simulation)

    def keep_saved_burn_in(self) -> None:
        """A sweep does not record a default burn-in, and a later release may have another."""
        self.plan = replace(self.plan, burn_in=len(self._series) - self.period)
        self._series.periods = self.plan.burn_in + self.plan.periods

    def convert_tallies(self, convert: Callable[[Tallies], Tallies]) -> None:
        self.batches = [convert(batch) for batch in self.batches]
        self._counted = self._counted and convert(self._counted)

    def tallies_fit(self) -> bool:
        """Whether tallies loaded from a checkpoint can be joined with those still to come."""
        if len(self.batches) != sum(last < self.period for last in self._batch_lengths):
            return False
        kept = [tallies for tallies in (*self.batches[:1], self._counted) if tallies]
        census = self.simulation.census() if kept else {}
        return all(
            name in tallies and tallies[name].shape[1:] == np.shape(values)[1:]
            for tallies in kept
            for name, values in census.items()
        )

    def forget_tallies(self) -> None:
        self.batches, self._counted = [], {}
        self.count_from(max(self.period, self.window.start))

    def finish(self) -> "Life":
        while not self.finished:
            self.step()
        return self

    def timeseries(self) -> pl.DataFrame:
        periods = np.arange(-self.plan.burn_in, self.period)
        lived = {name: column[: len(periods)] for name, column in self._series.columns.items()}
        return pl.DataFrame({"period": periods, **lived}, nan_to_null=True)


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
    """Rows kept as columns. A column of counts stays whole."""

    changing = ("columns", "_filled")

    def __init__(self, periods: int) -> None:
        self.columns: dict[str, Array] = {}
        self.periods = periods
        self._filled = 0

    def __len__(self) -> int:
        return self._filled

    def append(self, row: Row) -> None:
        if self._filled and row.keys() != self.columns.keys():
            row = self._with_gaps(row)
        for name, value in row.items():
            # A column is missing at first, and short if it was saved by a shorter run.
            if len(self.columns.get(name, ())) < self.periods:
                self.columns[name] = np.resize(self.columns.get(name, value), self.periods)
            if isinstance(value, float) and self.columns[name].dtype.kind != "f":
                self.columns[name] = self.columns[name].astype(np.float64)
            self.columns[name][self._filled] = value
        self._filled += 1

    def _with_gaps(self, row: Row) -> Row:
        """A column has no values before it starts or after it stops, as under a later release."""
        for name in row:
            self.columns.setdefault(name, np.full(self.periods, np.nan))
        return dict.fromkeys(self.columns, np.nan) | row

    def mean_of_last(self, periods: int) -> Tallies:
        rows = slice(self._filled - periods, self._filled)
        return {name: np.asarray(column[rows].mean()) for name, column in self.columns.items()}
