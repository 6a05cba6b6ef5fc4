"""`training` in vectorized numpy."""

import numpy as np

from abm.engine.model import Row, Setup
from abm.models.training.decisions import Decisions
from abm.models.training.parameters import TrainingParameters
from benchmarks.peer import Employees, Peer, meeting_chance

NOBODY = -1


class NumpyEconomy(Peer):
    def __init__(self, p: TrainingParameters, decisions: Decisions, setup: Setup) -> None:
        super().__init__(p, decisions, setup)
        self.rng = np.random.default_rng(setup.seed)
        self.period = 0
        self.skill = self.rng.choice(p.skill_points, self.size, p=decisions.grids.newborn)
        self.firm = np.full(self.size, NOBODY)
        self.born, self.hired, self.jobs_held = np.zeros((3, self.size), np.int32)
        slots = int(2 * self.entrants.sum() / p.firm_exit_rate) + 100
        self.firm_type, self.open = np.zeros(slots, np.int64), np.zeros(slots, np.bool_)

    def step(self) -> Row:
        self.period += 1
        self.retire()
        searching = np.flatnonzero(self.firm == NOBODY)
        self.open &= self.rng.random(len(self.open)) >= self.p.firm_exit_rate
        self.shock_jobs()
        entries = self.open_firms()
        market = self.search(searching)

        working = np.flatnonzero(self.firm != NOBODY)
        jobs = self.firm_type[self.firm[working]] * self.p.skill_points + self.skill[working]
        return market | {
            "population": self.size,
            "employed": len(working),
            "firms": int(self.open.sum()),
            "firm_entries": entries,
            "mean_wage": self.decisions.wage.take(jobs).sum() / max(len(jobs), 1),
            "output": self.decisions.grids.output.take(jobs).sum(),
        }

    def retire(self) -> None:
        old = np.flatnonzero(self.rng.random(self.size, np.float32) < self.p.retirement_rate)
        newborn = self.decisions.grids.newborn
        self.skill[old] = self.rng.choice(len(newborn), len(old), p=newborn)
        self.firm[old], self.born[old], self.jobs_held[old] = NOBODY, self.period, 0

    def shock_jobs(self) -> None:
        matches = self.decisions.matches
        working = np.flatnonzero(self.firm != NOBODY)
        firms = self.firm[working]
        jobs = self.firm_type[firms] * self.p.skill_points + self.skill[working]
        breaks, learns = self.rng.random((2, len(working)), np.float32)
        lost = ~self.open[firms] | (breaks < self.p.separation_rate)
        steps = np.flatnonzero(~lost & (learns < matches.step_chance.take(jobs)))
        self.skill[working[steps]] += 1
        lost[steps] = self.rng.random(len(steps)) >= matches.accepts.take(jobs[steps] + 1)
        self.firm[working[lost]] = NOBODY

    def open_firms(self) -> int:
        types = np.repeat(np.arange(len(self.entrants)), self.rng.poisson(self.entrants))
        slots = np.flatnonzero(~self.open)[: len(types)]
        self.firm_type[slots], self.open[slots] = types, True
        return len(types)

    def search(self, searching: np.ndarray) -> Row:
        p, rng = self.p, self.rng
        posted = self.decisions.vacancies[self.firm_type] * self.open
        chance = meeting_chance(len(searching), posted.sum(), p.matching_curvature)
        meets = rng.random(len(searching)) < chance
        met, alone = searching[meets], searching[~meets]
        slipping = alone[rng.random(len(alone)) < p.depreciation_prob]
        self.skill[slipping] = np.maximum(self.skill[slipping] - 1, 0)

        # Sorted draws make the search through vacancies fast; shuffling restores random matching.
        draws = np.sort(rng.random(len(met))) * posted.sum()
        firms = rng.permutation(np.searchsorted(np.cumsum(posted)[:-1], draws, "right"))
        accepts = self.decisions.matches.accepts[self.firm_type[firms], self.skill[met]]
        agreed = rng.random(len(met)) < accepts
        hired = met[agreed]
        self.firm[hired], self.hired[hired] = firms[agreed], self.period
        self.jobs_held[hired] += 1
        return {
            "searchers": len(searching),
            "vacancies": posted.sum(),
            "meetings": len(met),
            "hires": len(hired),
        }

    def employees(self) -> Employees:
        working = np.flatnonzero(self.firm != NOBODY)
        firms = self.firm[working]
        return Employees(
            firms,
            self.firm_type[firms],
            self.skill[working],
            self.period - self.born[working],
            self.period - self.hired[working],
            self.jobs_held[working],
        )
