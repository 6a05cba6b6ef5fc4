"""Agents who are told no equilibrium, and form their beliefs from the market that they live in."""

from dataclasses import replace

import numpy as np

from abm.economics.matching import bounded_contact_rates
from abm.engine.model import Row, Setup
from abm.engine.statistics import Statistics, Tallies
from abm.kernels.learning import Beliefs, MarketWatch, with_drifting_wages
from abm.models.training.agents import TrainingEconomy
from abm.models.training.decisions import Bargain, Decisions
from abm.models.training.grids import build_grids
from abm.models.training.measure import count_idle
from abm.models.training.moments import statistics
from abm.models.training.parameters import TrainingParameters


class TrainingLearners(TrainingEconomy):
    changing = (
        *TrainingEconomy.changing,
        *("_watch", "_bargain", "_decisions", "_rules", "_books", "_pay", "_entry", "_idle"),
    )

    def __init__(self, p: TrainingParameters, setup: Setup) -> None:
        grids = build_grids(p)
        opening = Beliefs.guessed(grids.type_share * grids.productivity, grids.newborn)
        self._watch, self._bargain = MarketWatch(opening), Bargain(p, grids)
        super().__init__(p, self._bargain.decide(opening), setup)
        self._idle = count_idle(self._people, p.skill_points)

    def reform(self, parameters: TrainingParameters, equilibrium: Decisions | None) -> None:
        """They know the new parameters at once, and find out what those do to the market."""
        self._bargain = Bargain(parameters, build_grids(parameters))
        self._bargain.start_from(self._decisions.out_of_work)
        super().reform(parameters, self._bargain.decide(self._watch.beliefs))

    def step(self) -> Row:
        if self._watch.due:
            self._watch.revise()
            self._switch_to(self._bargain.decide(self._watch.beliefs))
        row = super().step()
        p, decisions = self._p, self._decisions
        grids, beliefs = decisions.grids, decisions.beliefs
        # Searchers are last quarter's jobless, or else newborns.
        born = p.retirement_rate * self._size * grids.newborn
        searchers = (1 - p.retirement_rate) * self._idle + born
        posted = self._firms.counts * decisions.vacancies
        rates = bounded_contact_rates(row["searchers"], posted.sum(), p.matching_curvature)
        self._watch.observe(searchers * row["searchers"] / searchers.sum(), posted, rates)
        self._idle = count_idle(self._people, p.skill_points)
        return row | {
            "belief_worker_contact_rate": beliefs.worker_contact_rate,
            "belief_vacancy_contact_rate": beliefs.vacancy_contact_rate,
            "belief_vacancy_productivity": (beliefs.vacancy_shares * grids.productivity).sum(),
            "belief_searcher_skill": (beliefs.searcher_shares * grids.skill).sum(),
        }

    def census(self) -> Tallies:
        """A job's terms move with beliefs, so they are counted along with the jobs."""
        tallies, decisions = super().census(), self._decisions
        return {
            **tallies,
            "nash_wages": tallies["jobs"] * decisions.nash_wage,
            "trained": tallies["jobs"] * decisions.matches.trains,
        }

    def measure(self, tallies: Tallies) -> Statistics:
        jobs = np.where(tallies["jobs"] > 0, tallies["jobs"], 1)
        nash_wage = tallies["nash_wages"] / jobs
        on_average = replace(
            self._decisions,
            wage=np.maximum(nash_wage, self._p.wage_floor),
            nash_wage=nash_wage,
            matches=self._decisions.matches._replace(trains=tallies["trained"] / jobs),
        )
        return with_drifting_wages(statistics(self._p, on_average, tallies))
