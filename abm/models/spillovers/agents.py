"""The simulated industry: workers who live two periods, in firms that last.

The model's firms have two or three workers each, so an agent is a small fraction of one worker.
"""

import math

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.economics.distribution import ratio
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only, person_ids
from abm.kernels.blocks import Blocks
from abm.models.spillovers import kernel
from abm.models.spillovers.decisions import (
    EMPLOYEES,
    OLD_TRAINED,
    Industry,
    Role,
    earnings,
    take_home,
    young_by_owner,
    young_moderate,
)
from abm.models.spillovers.kernel import KINDS, ROLES, Clock, People, Rules
from abm.models.spillovers.measure import count_firms, count_groups
from abm.models.spillovers.moments import Employers, kinds_of_firm, output, statistics
from abm.models.spillovers.parameters import SpilloversParameters

BYTES_PER_WORKER = 5


class Careers(Simulation):
    changing = ("_people", "_clock")

    def __init__(self, p: SpilloversParameters, industry: Industry, setup: Setup) -> None:
        self._p, self._industry, self._size = p, industry, setup.workers
        self._kinds = kinds_of_firm(p, industry)
        self._firms = _one_by_one(self._kinds)
        hires = np.append(young_by_owner(p, industry), young_moderate(p, industry))
        self._workers_in_model = 2 * float(hires.sum())
        trained = industry.transit_workers + industry.experienced_high
        self._rules = Rules(
            firms=tuple(self._kinds.firms.tolist()),
            hire_shares=tuple((hires / hires.sum()).tolist()),
            self_employment=p.self_employment_probability,
            transit=industry.transit_workers / trained,
        )
        self._gross = earnings(p, industry.wage_young, industry.wage_experienced)
        self._net = take_home(p, industry.wage_young, industry.wage_experienced)
        self._blocks = Blocks(setup.workers, setup.threads, KINDS * ROLES)
        self._people = People(
            *(np.zeros(setup.workers, t) for t in (np.uint8, np.uint16, np.uint16))
        )
        # Two periods fill the places of both generations.
        self._clock = Clock(setup.seed, -1)
        self._advance()
        self._advance()

    def step(self) -> Row:
        p, x, counts = self._p, self._industry, self._advance()
        people, worker = counts.sum(axis=0), self._workers_in_model / self._size
        employed, bills = (
            counts[:, EMPLOYEES].sum(axis=1),
            counts[:, EMPLOYEES] @ self._gross[EMPLOYEES],
        )
        foreign = self._kinds.foreign
        prices = np.where(self._kinds.high, x.price_high, p.markup)
        revenue = float(prices @ output(p, x, self._kinds, worker * counts))
        hires = int(people[Role.YOUNG_HIGH] + people[Role.YOUNG_MODERATE])
        return {
            "population": self._size,
            "employed": int(employed.sum()),
            "self_employed_people": self._size - int(employed.sum()),
            "hires": hires,
            "hires_high": int(people[Role.YOUNG_HIGH]),
            "movers": int(people[Role.TRANSIT]),
            "retirements": hires,
            "self_employed": worker * (self._size - employed.sum()),
            "transit_share": ratio(people[Role.TRANSIT], people[Role.YOUNG_HIGH]),
            "mean_wage": ratio(bills.sum(), employed.sum()),
            "mean_wage_domestic": ratio(bills[~foreign].sum(), employed[~foreign].sum()),
            "mean_wage_foreign": ratio(bills[foreign].sum(), employed[foreign].sum()),
            "revenue": revenue,
            "profits": (revenue / worker - bills.sum()) / self._size,
            "budget": float(people @ (self._gross - self._net)) / self._size,
        }

    def census(self) -> Tallies:
        return {"staff": count_groups(self._people, self._rules)}

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self._p, self._industry, self._in_workers(tallies["staff"]))

    def workers(self, rows: slice) -> pl.DataFrame:
        role, firm, first_firm = (column[rows] for column in self._people)
        employed, age = role < EMPLOYEES.stop, (role > Role.YOUNG_MODERATE).astype(np.int64)
        return frame(
            worker_id=person_ids(rows, self._size, self._clock.period - age),
            state=labels(employed, ("self_employed", "employed")),
            firm_id=only(employed, firm),
            wage=only(employed, self._gross[role]),
            earnings=self._gross[role],
            income=self._net[role],
            role=labels(role, [member.name.lower() for member in Role]),
            age=age,
            duration=np.isin(role, (Role.OLD_HIGH, Role.OLD_MODERATE)).astype(np.int64),
            trained=np.isin(role, OLD_TRAINED),
            first_firm_id=first_firm,
            first_wage=np.where(self._firms.high[first_firm], self._industry.wage_young, 1.0),
        )

    def firms(self) -> pl.DataFrame:
        firms = self._firms
        counts = count_firms(self._people, len(firms.firms))
        staff = self._in_workers(counts)
        return frame(
            firm_id=np.arange(len(counts)),
            size=counts[:, EMPLOYEES].sum(axis=1).astype(np.int64),
            high_productivity=firms.high,
            foreign=firms.foreign,
            scale=firms.firms,
            staff=staff[:, EMPLOYEES].sum(axis=1) / firms.firms,
            output=output(self._p, self._industry, firms, staff) / firms.firms,
        )

    def _advance(self) -> Floats:
        """Live a period, and return the people by kind of firm and role."""
        self._clock = Clock(self._clock.seed, self._clock.period + 1)
        row = self._blocks.run(kernel.live_period, self._people, self._rules, self._clock)
        return row.reshape(KINDS, ROLES)

    def _in_workers(self, counts: Floats) -> Floats:
        return counts * ratio(self._workers_in_model, counts.sum())


def _one_by_one(kinds: Employers) -> Employers:
    """A row for each firm. Free entry gives no whole number, so the last is a fraction of one."""
    total = float(kinds.firms.sum())
    whole = np.ceil(kinds.firms).astype(np.int64)
    scale = np.minimum(total - np.arange(math.ceil(total)), 1)
    high, foreign = (flags.repeat(whole)[: len(scale)] for flags in (kinds.high, kinds.foreign))
    return Employers(scale, high, foreign)
