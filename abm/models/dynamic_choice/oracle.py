"""The exact distribution of mileage: in the long run, and month by month from new engines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from abm.arrays import Floats
from abm.economics.normal_law import hermite
from abm.engine.model import SteadyState
from abm.models.dynamic_choice.decisions import (
    Decisions,
    decide,
    engine_problem,
    increment_chances,
    mileage_grid,
)
from abm.models.dynamic_choice.likelihood import fit
from abm.models.dynamic_choice.moments import probe, statistics
from abm.models.dynamic_choice.parameters import BusParameters
from abm.models.dynamic_choice.records import rust_records

# An engine that is never replaced would have an infinite life.
_LEAST_CHANCE = 1e-200
# A fleet has settled when no more than this share of it is out of place.
_SETTLED = 1e-5


@dataclass(frozen=True)
class Fleet:
    """The steady state. Tables are by mileage and type."""

    decisions: Decisions
    weights: Floats
    drive: sparse.csr_array  # the chance of reaching each mileage (row) from each (column)
    replaces: Floats
    stationary: Floats

    def from_new(self) -> Iterator[Floats]:
        """The law of mileage in months 0, 1, ... of buses that start at 0."""
        law = np.zeros_like(self.replaces)
        law[0] = 1.0
        while True:
            yield law
            replaced = law * self.replaces
            kept = law - replaced
            kept[0] += replaced.sum(axis=0)
            law = self.drive @ kept

    def by_decision(self, law: Floats) -> Floats:
        """Buses of all types, by decision and mileage."""
        return np.array([law * (1 - self.replaces), law * self.replaces]) @ self.weights

    def months_to_settle(self, most: int) -> int:
        """New engines are replaced in waves. This is how long those take to die out."""
        for month, law in enumerate(islice(self.from_new(), most)):
            if np.abs(law - self.stationary).sum(axis=0) @ self.weights / 2 < _SETTLED:
                return month
        return most


def solve(p: BusParameters) -> SteadyState[Fleet]:
    on_data = _on_data(p) if p.estimate_on_data else {}
    scores, weights = hermite(p.mixing_nodes if p.replacement_cost_sd else 1)
    decisions = decide(p, engine_problem(p), scores)
    residual = decisions.problem.residual(decisions.solution)

    drive = _drive(p)
    replaces = np.maximum(decisions.replace_chance(mileage_grid(p)), _LEAST_CHANCE)
    stationary = np.column_stack([_stationary(drive, chance) for chance in replaces])
    fleet = Fleet(decisions, weights, drive, np.ascontiguousarray(replaces.T), stationary)
    panel = sum(islice(fleet.from_new(), p.panel_months), np.zeros_like(stationary))
    tallies = {
        "fleet": fleet.by_decision(stationary),
        "panel": fleet.by_decision(panel),
        "probes": weights @ probe(p, decisions),
    }
    found = statistics(p, decisions.problem, tallies)
    return SteadyState(replace(found, moments={**found.moments, **on_data}), residual, fleet)


def _drive(p: BusParameters) -> sparse.csr_array:
    chances, points = increment_chances(p), len(mileage_grid(p))
    steps, origin = np.meshgrid(np.flatnonzero(chances), np.arange(points))
    places = np.minimum(origin + steps, points - 1).ravel(), origin.ravel()
    return sparse.csr_array((chances[steps].ravel(), places), shape=(points, points))


def _stationary(drive: sparse.csr_array, replaces: Floats) -> Floats:
    """In proportion to the months that one engine expects to spend at each mileage."""
    # Written so, the chance of leaving a mileage keeps its digits when replacement is very rare.
    leaves = replaces + (1 - replaces) * (1 - drive.diagonal()).clip(0)
    leaves[-1] = replaces[-1]
    onward = sparse.tril(drive, -1) * (1 - replaces)
    system = (sparse.diags_array(leaves) - onward).tocsr()
    months: Floats = spsolve_triangular(system, drive[:, [0]].toarray().ravel())
    return months / float(months.sum())


def _on_data(p: BusParameters) -> dict[str, float]:
    records = rust_records()
    found = fit(p, records.binned(p.data_bins) if p.data_bins else records)
    driven = records.increments()
    return {
        **{f"estimated_{name}": value for name, value in found.estimates.items()},
        **{f"se_{name}": value for name, value in found.std_errors.items()},
        "log_likelihood": found.log_likelihood,
        "data_mean_mileage": float(records.mileage.mean()),
        "data_sd_mileage": float(records.mileage.std(ddof=1)),
        "data_mean_increment": float(driven.mean()),
        "data_sd_increment": float(driven.std(ddof=1)),
    }
