"""The simulated economy: people, formal and informal firms, and the market in which they meet."""

from functools import partial
from typing import ClassVar

import numpy as np
import polars as pl

from abm.economics.matching import bounded_contact_rates
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only, person_ids
from abm.kernels.blocks import Blocks, Headcounts
from abm.kernels.draws import thresholds
from abm.kernels.firms import Firms
from abm.kernels.lottery import Lottery
from abm.models.unified import kernel
from abm.models.unified.accounts import SEARCH, Counts, account, open_books
from abm.models.unified.decisions import Decisions
from abm.models.unified.grids import formal_law
from abm.models.unified.kernel import (
    EMPLOYED,
    OWN_ACCOUNT,
    SITTING_OUT,
    Chances,
    Clock,
    People,
    Rules,
)
from abm.models.unified.measure import count_sizes, headcounts
from abm.models.unified.moments import job_tallies, statistics
from abm.models.unified.parameters import UnifiedParameters
from abm.models.unified.starts import grow_up, newborns

STATES = ("unemployed", "own_account", "informal", "formal")


class UnifiedEconomy(Simulation):
    changing: ClassVar[tuple[str, ...]] = ("_clock", "_people", "_firms", "_jobs", "_choices")

    def __init__(self, p: UnifiedParameters, decisions: Decisions, setup: Setup) -> None:
        self._p, self._size = p, setup.workers
        self._clock = Clock(setup.seed, 0)
        self._adopt(decisions)
        self._blocks = Blocks(setup.workers, setup.threads, len(kernel.TALLIES))
        self._choices = np.zeros((2, p.skill_points, 2), np.int64)
        self._jobs = Headcounts(self._blocks.lanes, decisions.wage.shape)
        self._lane_choices = np.zeros((self._blocks.lanes, *self._choices.shape), np.int64)
        self._firms = Firms(len(self._entry), setup.seed)
        self._people = newborns(setup.workers, self._rules, setup.seed)
        if setup.start == "stationary":
            self._settle()

    def reform(self, parameters: UnifiedParameters, equilibrium: Decisions) -> None:
        self._p = parameters
        self._switch_to(equilibrium)

    def step(self) -> Row:
        p, firms, rules, chances = self._p, self._firms, self._rules, self._chances()
        self._clock = Clock(self._clock.seed, self._clock.period + 1)
        self._lane_choices[:] = 0
        firms_before = len(firms)
        totals = self._blocks.run(
            kernel.shocks_and_choices, self._people, self._jobs.by_lane, self._lane_choices,
            rules, chances, self._clock,
            meanwhile=partial(firms.turn_over, self._clock.period, p.firm_exit_rate, self._entry),
        )  # fmt: skip
        exits = firms_before + int(firms.entrants.sum()) - len(firms)
        vacancies = firms.post(self._decisions.vacancies)
        self._choices = self._lane_choices.sum(axis=0)
        searchers = int(self._choices[..., SEARCH].sum())
        contact_rate, _ = bounded_contact_rates(searchers, vacancies, p.matching_curvature)
        totals += self._blocks.run(
            kernel.search_and_produce, self._people, self._jobs.by_lane, contact_rate,
            rules, chances, firms.roster, firms.board, self._clock,
        )  # fmt: skip

        flows = dict(zip(kernel.TALLIES[:-1], map(int, totals), strict=False))
        counts = Counts(
            self._size, self._jobs.total, self._choices, firms.counts, firms.entrants,
            flows["hires"], flows["formal_hires"], flows["dismissals"], float(totals[-1]),
        )  # fmt: skip
        row = account(p, self._decisions, self._books, counts)
        return {**row, **flows, "firm_exits": exits, "worker_contact_rate": contact_rate}

    def census(self) -> Tallies:
        by_size = count_sizes(self._people, self._firms, self._rules.formal_types)
        return job_tallies(self._p, self._decisions, self._jobs.total, self._choices) | {
            "by_size": by_size
        }

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self._p, self._decisions, tallies, self._decisions.wage)

    def workers(self, rows: slice) -> pl.DataFrame:
        people = People(*(np.ascontiguousarray(column[rows]) for column in self._people))
        decisions, grids, period = self._decisions, self._decisions.grids, self._clock.period
        employed, owner = people.status >= EMPLOYED, people.status == OWN_ACCOUNT
        formal = employed & (people.firm_type < grids.formal_types)
        job = people.firm_type, people.skill, people.node
        wage = decisions.contracts.wage[job]
        take_home = wage * np.where(
            formal, formal_law(self._p, decisions.employer_tax).wage_value, 1
        )
        otherwise = np.where(owner, grids.own_account_income[people.skill], self._p.jobless_income)
        places = np.arange(*rows.indices(self._size))
        return frame(
            worker_id=person_ids(rows, self._size, people.born),
            state=labels(owner + 2 * employed + formal, STATES),
            firm_id=only(employed, self._firms.ids(people.firm_slot)),
            wage=only(employed, decisions.wage[job]),
            nash_wage=only(employed, wage),
            income=np.where(employed, take_home, otherwise),
            skill=grids.skill[people.skill],
            skill_step=people.skill,
            match_quality=only(employed, grids.quality[people.node]),
            age=period - people.born,
            duration=period - people.since,
            training=kernel.in_training(people, places, self._rules, self._clock),
            sitting_out=people.status == SITTING_OUT,
        )

    def firms(self) -> pl.DataFrame:
        (slots, kinds), grids = self._firms.living(), self._decisions.grids
        return frame(
            firm_id=self._firms.ids(slots),
            size=headcounts(self._people, self._firms),
            sector=labels(kinds < grids.formal_types, STATES[2:]),
            productivity=grids.productivity[kinds],
            training_cost=grids.training_cost[kinds],
            vacancies=self._decisions.vacancies[kinds],
            age=self._clock.period - self._firms.slots.born[slots],
        ).sort("firm_id")

    def _adopt(self, decisions: Decisions) -> None:
        grids, contracts = decisions.grids, decisions.contracts
        self._decisions, self._books = decisions, open_books(self._p, decisions)
        self._rules = Rules(
            hires=thresholds(contracts.hires),
            goes_on=thresholds(contracts.goes_on),
            trains=thresholds(contracts.training),
            chooses_business=thresholds(decisions.chooses_business),
            nodes=Lottery.of(grids.node_share[None]),
            newborn=Lottery.of(grids.newborn[None]),
            formal_types=grids.formal_types,
        )
        self._entry = self._size * self._p.potential_entrants * grids.type_share * decisions.entry

    def _switch_to(self, decisions: Decisions) -> None:
        self._adopt(decisions)
        self._blocks.run(kernel.reconsider, self._people, self._rules)

    def _chances(self) -> Chances:
        p = self._p
        return Chances(
            p.retirement_rate, p.firm_exit_rate, p.separation_rate, p.own_account_exit_rate,
            p.learning_prob, p.training_prob, p.match_shock_rate, p.depreciation_prob,
        )  # fmt: skip

    def _settle(self) -> None:
        firms = self._firms
        firms.settle(self._p.firm_exit_rate, self._entry)
        posted = firms.post(self._decisions.vacancies)
        grow_up(
            self._people, self._jobs.by_lane[0],
            self._decisions.beliefs.worker_contact_rate if posted else 0.0,
            self._rules, self._chances(),
            firms.roster, firms.board, firms.slots.born, self._clock.seed,
        )  # fmt: skip
