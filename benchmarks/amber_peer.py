"""`training` in AMBER, on the lane that it recommends for a large population on a CPU.

That lane, `ArrayKernelModel`, holds the agents as numpy arrays. AMBER's other two copy or join a
polars column at each write, and are slower. The step is tuned as far as whole-array operations go:
one draw settles a worker's period, and one index, `job`, stands for the firm's type and the skill.
"""

from types import ModuleType
from typing import Any

import ambr
import numpy as np

from abm.arrays import Array
from abm.engine.model import Row, Setup
from abm.models.training.decisions import Decisions
from abm.models.training.parameters import TrainingParameters
from benchmarks.peer import Employees, Peer, meeting_chance

State = dict[str, Array]


class LaborMarket(ambr.ArrayKernelModel):
    """`job` is type × skill_points + skill. People out of work have a last type of their own.

    A worker's draw lies in [0, 1). The bottom is retirement; just above it is separation, or a
    searcher's meeting; the top is a step in skill, up in work and down out of it.
    """

    def __init__(self, peer: Peer) -> None:
        super().__init__({"n": peer.size, "prefer_gpu": False})
        self.economy, self.rules, self.entrants = peer.p, peer.decisions, peer.entrants
        self.idle = self.rules.wage.size
        steps = np.append(self.rules.matches.step_chance, np.zeros(peer.p.skill_points))
        self.learns_from = self.top(peer.p.separation_rate, steps).astype(np.float32)
        self.flows: Row = {}

    def bottom(self, chance: float) -> float:
        """Someone who does not retire draws below this with the given chance."""
        return self.economy.retirement_rate + (1 - self.economy.retirement_rate) * chance

    def top(self, first: float, chance: Any) -> Any:
        """Someone who escapes an event of chance `first` reaches this with the given chance."""
        return 1 - (1 - self.bottom(first)) * chance

    def init_state(self, xp: ModuleType, n: int, rng: np.random.Generator, p: object) -> State:
        slots = int(2 * self.entrants.sum() / self.economy.firm_exit_rate) + 100
        return {
            "job": self.newborn(n, rng),
            "firm": xp.zeros(n, xp.intp),  # means nothing while out of work
            **{name: xp.zeros(n, xp.int32) for name in ("born", "hired", "jobs_held")},
            "firm_type": xp.zeros(slots, xp.intp),
            "open": xp.zeros(slots, xp.bool_),
        }

    def step_state(
        self, xp: ModuleType, state: State, rng: np.random.Generator, p: object
    ) -> State:
        luck = rng.random(len(state["job"]), xp.float32)
        self.retire(state, luck, rng)
        searching = state["job"] >= self.idle
        self.shock_jobs(state, luck, searching, rng)
        self.open_firms(state, rng)
        self.search(state, luck, searching, rng)
        return state

    def metrics(self, xp: ModuleType, state: State) -> Row:
        jobs = xp.bincount(state["job"], minlength=self.idle)[: self.idle]
        employed = int(jobs.sum())
        return self.flows | {
            "population": len(state["job"]),
            "employed": employed,
            "firms": int(xp.count_nonzero(state["open"])),
            "mean_wage": xp.einsum("i,i", jobs, self.rules.wage.ravel()) / max(employed, 1),
            "output": xp.einsum("i,i", jobs, self.rules.grids.output.ravel()),
        }

    def newborn(self, count: int, rng: np.random.Generator) -> Array:
        return self.idle + rng.choice(self.economy.skill_points, count, p=self.rules.grids.newborn)

    def retire(self, state: State, luck: Array, rng: np.random.Generator) -> None:
        old = np.flatnonzero(luck < self.economy.retirement_rate)
        state["job"][old] = self.newborn(len(old), rng)
        state["born"][old], state["jobs_held"][old] = self.t, 0
        luck[old] = rng.uniform(self.economy.retirement_rate, 1, len(old))

    def shock_jobs(
        self, state: State, luck: Array, searching: Array, rng: np.random.Generator
    ) -> None:
        p, job = self.economy, state["job"]
        state["open"] &= rng.random(len(state["open"]), np.float32) >= p.firm_exit_rate
        kept = state["open"].take(state["firm"], mode="clip")
        kept &= luck >= self.bottom(p.separation_rate)
        learners = np.flatnonzero(kept & (luck > self.learns_from.take(job, mode="clip")))
        better = job.take(learners) + 1
        job[learners] = better
        stays = rng.random(len(better), np.float32) < self.rules.matches.accepts.take(better)
        leavers = np.append(np.flatnonzero(~(kept | searching)), learners[~stays])
        job[leavers] = self.idle + job.take(leavers) % p.skill_points

    def open_firms(self, state: State, rng: np.random.Generator) -> None:
        types = np.repeat(np.arange(len(self.entrants)), rng.poisson(self.entrants))
        slots = np.flatnonzero(~state["open"])[: len(types)]
        state["firm_type"][slots], state["open"][slots] = types, True
        self.flows["firm_entries"] = len(types)

    def search(self, state: State, luck: Array, searching: Array, rng: np.random.Generator) -> None:
        p, job = self.economy, state["job"]
        posted = self.rules.vacancies.take(state["firm_type"]) * state["open"]
        searchers, vacancies = int(np.count_nonzero(searching)), posted.sum()
        chance = meeting_chance(searchers, vacancies, p.matching_curvature)
        job -= searching & (luck > self.top(chance, p.depreciation_prob)) & (job > self.idle)
        met = np.flatnonzero(searching & (luck < self.bottom(chance)))

        # Running sums of exponentials are uniform draws already sorted, which makes the search
        # through vacancies fast. Shuffling restores random matching.
        sums = rng.standard_exponential(len(met) + 1).cumsum()
        draws = sums[:-1] * (vacancies / sums[-1])
        firms = rng.permutation(np.searchsorted(np.cumsum(posted)[:-1], draws, "right"))
        offers = state["firm_type"].take(firms) * p.skill_points + job.take(met) - self.idle
        accepts = self.rules.matches.accepts.take(offers)
        agreed = np.flatnonzero(rng.random(len(met), np.float32) < accepts)
        hired = met.take(agreed)
        job[hired], state["firm"][hired] = offers.take(agreed), firms.take(agreed)
        state["hired"][hired] = self.t
        state["jobs_held"][hired] += 1
        self.flows |= {
            "searchers": searchers,
            "vacancies": vacancies,
            "meetings": len(met),
            "hires": len(hired),
        }


class AmberEconomy(Peer):
    """Calls the model's hooks as its `run` does, but a period at a time, for the censuses."""

    def __init__(self, p: TrainingParameters, decisions: Decisions, setup: Setup) -> None:
        super().__init__(p, decisions, setup)
        self.model, self.rng = LaborMarket(self), np.random.default_rng(setup.seed)
        self.state = self.model.init_state(np, self.size, self.rng, self.model.p)

    def step(self) -> Row:
        self.model.t += 1
        self.state = self.model.step_state(np, self.state, self.rng, self.model.p)
        return self.model.metrics(np, self.state)

    def employees(self) -> Employees:
        working = np.flatnonzero(self.state["job"] < self.model.idle)
        firm, job, born, hired, jobs_held = (
            self.state[name].take(working) for name in ("firm", "job", "born", "hired", "jobs_held")
        )
        firm_type, skill = np.divmod(job, self.p.skill_points)
        now = self.model.t
        return Employees(firm, firm_type, skill, now - born, now - hired, jobs_held)
