"""The simulated economy: workers, firms, and the market in which they meet."""

import math
from typing import ClassVar, NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.economics.hiring import mean_entry_cost, vacancy_costs
from abm.economics.matching import bounded_contact_rates
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only, person_ids
from abm.kernels.blocks import Blocks, Headcounts
from abm.kernels.draws import thresholds
from abm.kernels.firms import Firms
from abm.kernels.lottery import Lottery
from abm.models.training import kernel
from abm.models.training.decisions import Decisions
from abm.models.training.kernel import (
    ENDING,
    IN_DOUBT,
    SITTING_OUT,
    TRAINING,
    WORKING,
    Chances,
    Clock,
    People,
    Rules,
)
from abm.models.training.measure import Pay, Staff, count_careers, count_sizes, count_staff
from abm.models.training.moments import statistics
from abm.models.training.parameters import TrainingParameters
from abm.models.training.starts import grow_up, newborns


class Books(NamedTuple):
    """What goes into firms' profits, by type."""

    margin: Floats  # revenue less the wage and the expected cost of training, by skill too
    vacancy_cost: Floats
    entry_cost: Floats


class TrainingEconomy(Simulation):
    changing: ClassVar[tuple[str, ...]] = (
        "_clock", "_people", "_firms", "_jobs", "_employed", "_leaving",
    )  # fmt: skip

    def __init__(self, p: TrainingParameters, decisions: Decisions, setup: Setup) -> None:
        self._p, self._size = p, setup.workers
        self._clock = Clock(setup.seed, 0)
        self._adopt(decisions)
        self._blocks = Blocks(setup.workers, setup.threads, len(kernel.TALLIES))
        self._jobs = Headcounts(self._blocks.lanes, decisions.wage.shape)
        self._firms = Firms(len(self._entry), setup.seed)
        self._people = newborns(setup.workers, self._rules, setup.seed)
        if setup.start == "stationary":
            self._settle()
        self._employed = int(self._jobs.total.sum())
        self._leaving = self._count_leaving() if self._employed else 0

    def reform(self, parameters: TrainingParameters, equilibrium: Decisions) -> None:
        self._p = parameters
        self._switch_to(equilibrium)
        self._leaving = self._count_leaving()

    def step(self) -> Row:
        p, firms = self._p, self._firms
        self._clock = Clock(self._clock.seed, self._clock.period + 1)
        entries, exits = firms.turn_over(self._clock.period, p.firm_exit_rate, self._entry)
        vacancies = firms.post(self._decisions.vacancies)
        searchers = self._size - self._employed + self._leaving
        contact_rate, _ = bounded_contact_rates(searchers, vacancies, p.matching_curvature)

        totals = self._blocks.run(
            kernel.live_quarter, self._people, self._jobs.by_lane,
            self._rules, self._chances(contact_rate), firms.roster, firms.board, self._clock,
        )  # fmt: skip
        flows = dict(zip(kernel.TALLIES, map(int, totals), strict=True))
        self._leaving = flows.pop("leaving")
        books, counts, decisions = self._books, firms.counts, self._decisions
        wage_bill, output, margins = kernel.payroll(
            self._jobs.by_lane, decisions.wage, decisions.grids.output, books.margin, counts
        )
        self._employed += flows["hires"] - flows["separations"] - flows["retirements_from_work"]
        costs = (counts * books.vacancy_cost + firms.entrants * books.entry_cost).sum()
        return {
            "population": self._size,
            "employed": self._employed,
            "unemployed": self._size - self._employed,
            "searchers": searchers,
            **flows,
            "firms": len(firms),
            "firm_entries": entries,
            "firm_exits": exits,
            "vacancies": vacancies,
            "employment_rate": self._employed / self._size,
            "worker_contact_rate": contact_rate,
            "mean_wage": wage_bill / self._employed if self._employed else math.nan,
            "output": output,
            "output_per_capita": output / self._size,
            "profits": float(margins - costs) / self._size,
            "budget": 0.0,
        }

    def accounts(self, row: Row) -> Row:
        wages = float((self._jobs.total * self._decisions.nash_wage).sum())
        income = (wages + self._p.home_income * row["unemployed"]) / self._size
        return {"income": income, "profits": row["profits"], "budget": row["budget"]}

    def census(self) -> Tallies:
        tallies = {"jobs": self._jobs.total.astype(np.float64)}

        def careers() -> None:
            tallies.update(count_careers(self._people, self._pay, self._clock.period))

        def sizes() -> None:
            staff = self._staff()
            tallies["by_size"] = count_sizes(staff, staff.size.max(initial=0))

        self._blocks.together(careers, sizes)
        return tallies

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self._p, self._decisions, tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        people = People(*(np.ascontiguousarray(column[rows]) for column in self._people))
        decisions, period = self._decisions, self._clock.period
        employed = people.status >= WORKING
        job = people.firm_type * np.intp(self._p.skill_points) + people.skill
        nash_wage = decisions.nash_wage.take(job)
        return frame(
            worker_id=person_ids(rows, self._size, people.born),
            state=labels(employed, ("unemployed", "employed")),
            firm_id=only(employed, self._firms.ids(people.firm_slot)),
            wage=only(employed, decisions.wage.take(job)),
            nash_wage=only(employed, nash_wage),
            income=np.where(employed, nash_wage, self._p.home_income),
            skill=decisions.grids.skill.take(people.skill),
            skill_step=people.skill,
            age=period - people.born,
            duration=period - people.since,
            training=people.status == TRAINING,
            sitting_out=people.status == SITTING_OUT,
            has_worked=people.experience > 0,
        )

    def firms(self) -> pl.DataFrame:
        slots, kinds = self._firms.living()
        staff = self._staff()
        return frame(
            firm_id=self._firms.ids(slots),
            size=staff.size[slots],
            trained=staff.trained[slots],
            productivity=self._decisions.grids.productivity[kinds],
            training_cost=self._decisions.grids.training_cost[kinds],
            vacancies=self._decisions.vacancies[kinds],
            age=self._clock.period - self._firms.slots.born[slots],
        ).sort("firm_id")

    def _adopt(self, decisions: Decisions) -> None:
        self._decisions, self._rules = decisions, _rules(decisions)
        self._books = _books(self._p, decisions)
        self._pay = Pay(decisions.wage, np.log(decisions.wage))
        potential = self._size * self._p.potential_entrants * decisions.grids.type_share
        self._entry = potential * decisions.entry

    def _switch_to(self, decisions: Decisions) -> None:
        self._adopt(decisions)
        self._blocks.run(kernel.reconsider, self._people, self._rules)

    def _count_leaving(self) -> int:
        totals = self._blocks.run(
            kernel.count_leaving, self._people, self._chances(0.0), self._clock
        )
        return int(totals[kernel.TALLIES.index("leaving")])

    def _staff(self) -> Staff:
        return count_staff(self._people, self._pay, self._firms.capacity)

    def _chances(self, contact_rate: float) -> Chances:
        p = self._p
        return Chances(
            p.retirement_rate, p.firm_exit_rate, p.separation_rate,
            p.learning_prob, p.training_prob, p.depreciation_prob, contact_rate,
        )  # fmt: skip

    def _settle(self) -> None:
        firms = self._firms
        firms.settle(self._p.firm_exit_rate, self._entry)
        posted = firms.post(self._decisions.vacancies)
        chances = self._chances(self._decisions.beliefs.worker_contact_rate if posted else 0.0)
        grow_up(
            self._people, self._jobs.by_lane[0], self._rules, chances,
            firms.roster, firms.board, firms.slots.born, self._clock.seed,
        )  # fmt: skip


def _rules(decisions: Decisions) -> Rules:
    matches = decisions.matches
    accepts = thresholds(matches.accepts)
    status = np.where(accepts > 0, WORKING + matches.trains.view(np.uint8), ENDING)
    status += IN_DOUBT * (matches.accepts < 1).view(np.uint8)
    return Rules(accepts, status, Lottery.of(decisions.grids.newborn[None]))


def _books(p: TrainingParameters, decisions: Decisions) -> Books:
    grids, goes_on = decisions.grids, (1 - p.retirement_rate) * p.match_survival
    training = decisions.matches.trains * (goes_on * grids.training_cost)[:, None]
    return Books(
        grids.revenue - decisions.nash_wage - training,
        vacancy_costs(decisions.vacancies, p.vacancy_cost_scale, p.vacancy_cost_convexity),
        mean_entry_cost(decisions.entry, p.entry_cost, p.entry_cost_spread),
    )
