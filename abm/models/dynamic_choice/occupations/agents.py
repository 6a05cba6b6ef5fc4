"""The simulated people. They never interact, and all begin as newcomers."""

import numpy as np
import polars as pl

from abm.economics.dynamic_logit import DynamicLogit
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only, person_ids
from abm.kernels.blocks import Blocks
from abm.kernels.draws import thresholds
from abm.kernels.lottery import Lottery
from abm.models.dynamic_choice.mixing import SCORE_CHANCES, SCORES, draw_ranks, scores_to_solve
from abm.models.dynamic_choice.occupations import kernel, measure
from abm.models.dynamic_choice.occupations.decisions import (
    OCCUPATIONS,
    SELF_EMPLOYED,
    WAGE_WORK,
    decide,
    experience_grid,
    learning_chances,
    log_earnings,
)
from abm.models.dynamic_choice.occupations.kernel import Clock, People, Rules
from abm.models.dynamic_choice.occupations.moments import statistics
from abm.models.dynamic_choice.occupations.parameters import OccupationParameters

# Thirteen bytes of state, and room to draw the ranks.
BYTES_PER_PERSON = 30


class Careers(Simulation):
    changing = ("_people", "_years")

    def __init__(self, p: OccupationParameters, problem: DynamicLogit, setup: Setup) -> None:
        self._size, self._seed, self._years = setup.workers, setup.seed, 0
        self._p, self._grid, self._rules = p, experience_grid(p), _rules(p, problem)
        self._blocks = Blocks(setup.workers, setup.threads, len(kernel.TALLIES))
        self._people = People(
            occupation=np.full(self._size, WAGE_WORK, np.uint8),
            experience=np.zeros(self._size, np.uint16),
            rank=draw_ranks(setup.seed, kernel.TASTE, self._size),
            born=np.zeros(self._size, np.int32),
            since=np.zeros(self._size, np.int32),
            last_spell=np.zeros(self._size, np.uint8),
        )

    def step(self) -> Row:
        totals = self._blocks.run(
            kernel.live_year, self._people, self._rules, Clock(self._seed, self._years)
        )
        self._years += 1
        sums = dict(zip(kernel.TALLIES, totals.tolist(), strict=True))
        own = int(sums["self_employed"])
        return {
            "population": self._size,
            "self_employed": own,
            "wage_workers": self._size - own,
            **{flow: int(sums[flow]) for flow in kernel.FLOWS},
            "self_employed_share": own / self._size,
            "mean_experience": sums["experience"] * self._p.experience_step / self._size,
            "mean_log_earnings": sums["log_earnings"] / self._size,
        }

    def census(self) -> Tallies:
        counts = measure.count_people(self._people, len(self._grid), SCORES, self._year)
        return dict(zip(measure.TALLIES, counts, strict=True))

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self._p, tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        p, people = self._p, People(*(column[rows] for column in self._people))
        ids = person_ids(rows, self._size, people.born)
        earnings = np.exp(self._rules.log_earnings)[people.occupation, people.experience]
        return frame(
            worker_id=ids,
            state=labels(people.occupation, OCCUPATIONS),
            firm_id=only(np.zeros(len(ids), bool), ids),
            wage=only(people.occupation == WAGE_WORK, earnings),
            income=earnings,
            duration=self._year - people.since,
            age=self._year - people.born,
            experience=self._grid[people.experience],
            taste=p.taste_mean + p.taste_sd * SCORES[people.rank],
        )

    @property
    def _year(self) -> int:
        """The last year lived."""
        return max(self._years - 1, 0)


def _rules(p: OccupationParameters, problem: DynamicLogit) -> Rules:
    grid = experience_grid(p)
    chances = decide(p, problem, scores_to_solve(p.taste_sd)).chances(grid)
    return Rules(
        chooses=np.ascontiguousarray(thresholds(chances[..., SELF_EMPLOYED])),
        learning=Lottery.of(learning_chances(p).reshape(-1, len(grid))),
        tastes=Lottery.of(SCORE_CHANCES[None]),
        log_earnings=log_earnings(p, grid),
        retirement=p.retirement_rate,
    )
