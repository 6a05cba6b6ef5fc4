"""Agents who are told no equilibrium, and form their beliefs from the market that they live in."""

import numpy as np

from abm.engine.model import Row, Setup
from abm.engine.statistics import Statistics, Tallies
from abm.kernels.learning import Beliefs, MarketWatch, with_drifting_wages
from abm.models.unified.accounts import SEARCH
from abm.models.unified.agents import UnifiedEconomy
from abm.models.unified.decisions import Decisions, Problem
from abm.models.unified.grids import build_grids
from abm.models.unified.moments import statistics
from abm.models.unified.parameters import UnifiedParameters

# Beliefs wander by far more than this, so values need be no more exact.
_TOLERANCE = 1e-8


class UnifiedLearners(UnifiedEconomy):
    changing = (
        *UnifiedEconomy.changing,
        *("_watch", "_problem", "_decisions", "_rules", "_books", "_entry"),
    )

    def __init__(self, p: UnifiedParameters, setup: Setup) -> None:
        grids = build_grids(p)
        self._watch = MarketWatch(
            Beliefs.guessed(grids.type_share * grids.productivity, grids.newborn)
        )
        self._problem = Problem(p, grids)
        super().__init__(p, self._decide(), setup)

    def reform(self, parameters: UnifiedParameters, equilibrium: Decisions | None) -> None:
        """They know the new parameters at once, and find out what those do to the market."""
        self._problem = Problem(parameters, build_grids(parameters), self._decisions)
        super().reform(parameters, self._decide())

    def step(self) -> Row:
        if self._watch.due:
            self._watch.revise()
            self._switch_to(self._decide())
        row = super().step()
        grids, beliefs = self._decisions.grids, self._decisions.beliefs
        searchers = self._choices[..., SEARCH].sum(axis=0)
        posted = self._firms.counts * self._decisions.vacancies
        self._watch.observe(searchers, posted, self._p.matching_curvature)
        return row | {
            "belief_worker_contact_rate": beliefs.worker_contact_rate,
            "belief_vacancy_contact_rate": beliefs.vacancy_contact_rate,
            "belief_informal_vacancy_share": beliefs.vacancy_shares[grids.sectors[1]].sum(),
            "belief_searcher_skill": (beliefs.searcher_shares * grids.skill).sum(),
        }

    def census(self) -> Tallies:
        """A job's wage moves with beliefs, so it is counted along with the jobs."""
        return {**super().census(), "wages": self._jobs.total * self._decisions.wage}

    def measure(self, tallies: Tallies) -> Statistics:
        jobs = tallies["jobs"]
        wage = np.divide(tallies["wages"], jobs, out=np.ones_like(jobs), where=jobs > 0)
        return with_drifting_wages(statistics(self._p, self._decisions, tallies, wage))

    def _decide(self) -> Decisions:
        return self._problem.decide(self._watch.beliefs, _TOLERANCE)
