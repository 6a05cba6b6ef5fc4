"""The simulated fleet: buses that never interact, each with its own cost of replacement."""

import numpy as np
import polars as pl

from abm.economics.dynamic_logit import DynamicLogit
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only
from abm.kernels.blocks import Blocks
from abm.kernels.draws import thresholds
from abm.kernels.lottery import Lottery
from abm.models.dynamic_choice import kernel
from abm.models.dynamic_choice.decisions import decide, increment_chances, mileage_grid
from abm.models.dynamic_choice.kernel import Buses, Rules
from abm.models.dynamic_choice.measure import count_buses
from abm.models.dynamic_choice.mixing import GROUPS, SCORES, draw_ranks, scores_to_solve
from abm.models.dynamic_choice.moments import probe, statistics
from abm.models.dynamic_choice.parameters import BusParameters

# Eight bytes of state, and room to draw the ranks.
BYTES_PER_BUS = 24


class BusFleet(Simulation):
    changing = ("_buses", "_months", "_panel")

    def __init__(self, p: BusParameters, problem: DynamicLogit, setup: Setup) -> None:
        self._p, self._problem, self._grid = p, problem, mileage_grid(p)
        self._size, self._seed, self._months = setup.workers, setup.seed, 0
        self._blocks = Blocks(setup.workers, setup.threads, len(kernel.TALLIES))
        self._buses = Buses(
            mileage=np.zeros(self._size, np.uint16),
            replaced=np.zeros(self._size, np.uint8),
            rank=draw_ranks(setup.seed, kernel.COST, self._size),
            since=np.zeros(self._size, np.int32),
        )
        self._panel = np.zeros((GROUPS, 2, len(self._grid)), np.int64)

        decisions = decide(p, problem, scores_to_solve(p.replacement_cost_sd))
        self._rules = Rules(
            replaces=np.ascontiguousarray(thresholds(decisions.replace_chance(self._grid))),
            driving=Lottery.of(increment_chances(p)[None]),
        )
        by_rank = probe(p, decisions)
        ranks = (self._buses.rank[group::GROUPS] for group in range(GROUPS))
        self._probes = np.array([by_rank.take(r, axis=0, mode="clip").sum(axis=0) for r in ranks])

    def step(self) -> Row:
        replacements, mileage = self._blocks.run(
            kernel.live_month, self._buses, self._rules, self._seed, self._months
        )
        if self._months < self._p.panel_months:
            count_buses(self._buses, self._panel)
        self._months += 1
        return {
            "population": self._size,
            "replacements": int(replacements),
            "replacement_rate": replacements / self._size,
            "mean_mileage": mileage * self._p.mileage_step / self._size,
        }

    def census(self) -> Tallies:
        fleet = np.zeros_like(self._panel)
        count_buses(self._buses, fleet)
        # Part of a panel would be measured against the oracle's whole one.
        panel = self._panel * float(self._months >= self._p.panel_months)
        return {"fleet": fleet.astype(np.float64), "panel": panel, "probes": self._probes}

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self._p, self._problem, tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        p, buses = self._p, Buses(*(column[rows] for column in self._buses))
        ids = np.arange(*rows.indices(self._size))
        nobody = np.zeros(len(ids), bool)
        return frame(
            worker_id=ids,
            state=labels(buses.replaced, ("kept", "replaced")),
            firm_id=only(nobody, ids),
            wage=only(nobody, np.zeros(len(ids))),
            duration=max(self._months - 1, 0) - buses.since,
            mileage=self._grid[buses.mileage],
            replacement_cost=p.replacement_cost + p.replacement_cost_sd * SCORES[buses.rank],
        )
