"""What the other implementations of `training` share: the form of their counts.

A peer takes the decision rules and nothing else from labor-abm. It steps and counts its agents
with its own code, so its agreement with the oracle is an independent check of the kernel's.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.engine.model import Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.models.training.decisions import Decisions
from abm.models.training.moments import AGES, TENURES, statistics
from abm.models.training.parameters import TrainingParameters


class Employees(NamedTuple):
    """One entry for each person in work."""

    firm: Array
    firm_type: Array
    skill: Array
    age: Array
    tenure: Array
    jobs_held: Array


class Peer(Simulation):
    def __init__(self, p: TrainingParameters, decisions: Decisions, setup: Setup) -> None:
        self.p, self.decisions, self.size = p, decisions, setup.workers
        self.entrants = self.size * p.potential_entrants * decisions.grids.type_share
        self.entrants *= decisions.entry

    @abstractmethod
    def employees(self) -> Employees: ...

    def census(self) -> Tallies:
        firm, firm_type, skill, age, tenure, jobs_held = self.employees()
        shape, job = self.decisions.wage.shape, (firm_type, skill)
        wage, trains = self.decisions.wage[job], self.decisions.matches.trains[job]
        logs = np.log(wage)
        rehired = logs[(tenure == 0) & (jobs_held > 1)]
        size, trained, log_wages = _sums(firm, 1, trains, logs).T
        return {
            "jobs": _sums(firm_type * shape[1] + skill, shape[0] * shape[1]).reshape(shape),
            "by_age": _sums(age, AGES, logs, logs**2)[:AGES],
            "by_tenure": _sums(np.minimum(tenure, TENURES - 1), TENURES, wage),
            "rehired": np.array([len(rehired), rehired.sum(), (rehired**2).sum()]),
            "by_size": _sums(size.astype(int), 1, trained > 0, trained, log_wages),
        }

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self.p, self.decisions, tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        return pl.DataFrame(self.employees()._asdict())[rows]


def meeting_chance(searchers: float, vacancies: float, curvature: float) -> float:
    if not (searchers and vacancies):
        return 0.0
    return float(vacancies / (searchers**curvature + vacancies**curvature) ** (1 / curvature))


def _sums(group: Array, groups: int, *values: Array) -> Floats:
    """For each group, its count and then the sum of each of the values."""
    columns = [np.bincount(group, weights, groups) for weights in (None, *values)]
    return np.stack(columns, axis=1).astype(np.float64)
