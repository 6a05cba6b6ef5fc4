"""The simulated economy: workers, the two sectors' vacancies, and the formal market."""

import math

import numpy as np
import polars as pl
from scipy.special import ndtr

from abm.arrays import Array, Floats
from abm.economics.matching import cobb_douglas_contact_rate, cobb_douglas_tightness
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only, person_ids
from abm.kernels.beliefs import BelievedRates
from abm.kernels.blocks import Blocks
from abm.kernels.uniformization import step_length
from abm.kernels.vacancies import Vacancies
from abm.models.informality import kernel
from abm.models.informality.decisions import (
    INCUMBENT,
    INFORMAL,
    NEW_HIRE,
    STATES,
    UNEMPLOYED,
    Decisions,
    decide,
    log_types,
)
from abm.models.informality.kernel import Chances
from abm.models.informality.measure import (
    PAYROLL,
    count_payroll,
    count_people,
    rule_of_each,
    scores_of,
)
from abm.models.informality.moments import Flows, statistics
from abm.models.informality.parameters import InformalityParameters
from abm.models.informality.starts import all_unemployed, settle

# Formal firms open with vacancies for this contact rate, and learners begin by believing it.
OPENING_RATE = 0.5
ENTRY_SPEED = 0.1
BELIEF_QUARTERS = 4

# Two solutions of the same economy give thresholds this close.
_ROUNDING = 1e-9
_FLOWS = len(Flows._fields)
_SECTORS = ("unemployed", "informal", "formal", "formal")


class InformalityEconomy(Simulation):
    """Agents expect the `equilibrium`'s formal contact rate, or learn if there is none."""

    changing = ("_people", "_rules", "_step", "_employed", "_dismissed", "_vacancies", "_beliefs")

    def __init__(
        self,
        p: InformalityParameters,
        equilibrium: float | None,
        setup: Setup,
        opening_rate: float = OPENING_RATE,
    ) -> None:
        self._p, self._setup, self._learns = p, setup, equilibrium is None
        self._blocks = Blocks(setup.workers, setup.threads, len(kernel.TALLIES))
        self._payroll = Blocks(setup.workers, setup.threads, PAYROLL)
        believed = opening_rate if equilibrium is None else equilibrium
        self._beliefs = BelievedRates(np.array([believed]), BELIEF_QUARTERS)
        self._rules = decide(p, believed)
        self._people, self._step = all_unemployed(setup.workers), 0
        if setup.start == "stationary":
            settle(self._people, p, believed, self._rules, setup)
            opening_rate = believed
        # These two, like the vacancies, list the formal sector and then the informal.
        self._employed = _by_sector(self._people.state)
        self._dismissed = np.zeros(2, np.int64)
        formal = self._tightness(opening_rate) * self._unemployed
        least = np.array([self._tightness(OPENING_RATE), 0])
        self._vacancies = Vacancies(np.array([formal, 0]), least, ENTRY_SPEED)

    def step(self) -> Row:
        steps = self._setup.steps_per_period
        events, posted, searched = np.zeros(_FLOWS), np.zeros(2), 0.0
        for _ in range(steps):
            posted += self._vacancies.stock / steps
            searched += self._unemployed / steps
            totals = self._meet_and_redraw()
            self._vacancies.review(totals[_FLOWS:], self._p.vacancy_cost, 1 / steps)
            events += totals[:_FLOWS]
        flows = self._with_dismissals(Flows(*map(int, events)))
        if not self._learns:
            return self._row(flows, posted, searched)
        self._beliefs.observe(np.array([flows.formal_meetings]), searched)
        believed = float(self._beliefs.rates[0])
        self._rules = decide(self._p, believed)
        return self._row(flows, posted, searched) | {"belief_formal_contact_rate": believed}

    def accounts(self, row: Row) -> Row:
        p, (_, bills) = self._p, self._made_and_paid()
        pay = p.formal_take_home * bills[NEW_HIRE:].sum() + p.informal_take_home * bills[INFORMAL]
        income = float(pay + p.unemployment_income * self._unemployed) / self._setup.workers
        return {"income": income, "profits": row["profits"], "budget": row["budget"]}

    def reform(self, parameters: InformalityParameters, equilibrium: float | None) -> None:
        if equilibrium is not None:
            self._beliefs.rates = np.array([equilibrium])
        before, people = self._rules, self._people
        self._p, self._rules = parameters, decide(parameters, self._beliefs.rates[0])
        # Severance protects a job from its first day, so a new hire whose wage no longer beats
        # unemployment bargains as an incumbent before she leaves.
        people.state[(people.state == NEW_HIRE) & self._soured(before)] = INCUMBENT
        ending = (people.state != NEW_HIRE) & self._soured(before)
        self._dismissed += _by_sector(people.state[ending])
        people.state[ending], people.productivity[ending] = UNEMPLOYED, 0
        people.since[ending] = self._step
        self._employed = _by_sector(people.state)

    def census(self) -> Tallies:
        p = self._p
        counts = count_people(self._people, self._rules, p.log_type_mean, p.log_type_sd)
        return dict(zip(("sums", "wages", "deciles"), counts, strict=True))

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        p, rules, size = self._p, self._rules, self._setup.workers
        state, place, productivity, since = (column[rows] for column in self._people)
        employed, scores = state != UNEMPLOYED, scores_of(place)
        wage = rule_of_each(rules.wage_base, state, place) + rules.wage_slope[state] * productivity
        take_home = np.where(state == INFORMAL, p.informal_take_home, p.formal_take_home)
        return frame(
            worker_id=np.arange(*rows.indices(size)),
            state=labels(state, _SECTORS),
            # A firm is one job, so it is named by who was hired and when.
            firm_id=only(employed, person_ids(rows, size, since)),
            wage=only(employed, wage),
            income=np.where(employed, take_home * wage, p.unemployment_income),
            duration=(self._step - since) // self._setup.steps_per_period,
            type=np.exp(log_types(p, scores)),
            type_quintile=(5 * ndtr(scores)).astype(np.int64) + 1,
            productivity=only(employed, productivity.astype(np.float64)),
            new_hire=state == NEW_HIRE,
        )

    def firms(self) -> pl.DataFrame:
        employed = self._people.state != UNEMPLOYED
        state, _, productivity, since = (column[employed] for column in self._people)
        return frame(
            firm_id=person_ids(slice(None), len(employed), self._people.since)[employed],
            size=np.ones(len(state), np.int64),
            sector=labels(state, _SECTORS),
            productivity=productivity.astype(np.float64),
            age=(self._step - since) // self._setup.steps_per_period,
        ).sort("firm_id")

    @property
    def _unemployed(self) -> int:
        return self._setup.workers - int(self._employed.sum())

    def _tightness(self, rate: float) -> float:
        return cobb_douglas_tightness(
            rate, self._p.matching_efficiency, self._p.matching_elasticity
        )

    def _meet_and_redraw(self) -> Floats:
        """Live one step, and return its `kernel.TALLIES`."""
        p, setup, unemployed = self._p, self._setup, self._unemployed
        tightness = self._vacancies.stock[0] / unemployed if unemployed else 0.0
        rate = cobb_douglas_contact_rate(tightness, p.matching_efficiency, p.matching_elasticity)
        dt = step_length(busiest_rate(p, rate), setup.steps_per_period, "meetings or shocks")
        chances = Chances(p.shock_rate * dt, p.informal_contact_rate * dt, rate * dt)
        self._step += 1
        totals = self._blocks.run(
            kernel.live_step, self._people, self._rules, chances, setup.seed, self._step
        )
        flows = Flows(*map(int, totals[:_FLOWS]))
        self._employed += (
            flows.formal_hires - flows.formal_separations,
            flows.informal_hires + flows.formal_to_informal - flows.informal_separations,
        )
        return totals

    def _soured(self, before: Decisions) -> Array:
        """Who is below her job's threshold, which has risen since `before`.

        Learners keep a job that their drifting beliefs have soured, unless a reform worsens it.
        """
        state, place, productivity, _ = self._people
        old, new = (rule_of_each(each.threshold, state, place) for each in (before, self._rules))
        soured: Array = (productivity < new) & (new > old + _ROUNDING * np.abs(old))
        return soured

    def _with_dismissals(self, flows: Flows) -> Flows:
        """The jobs that a reform ended count among the next quarter's separations."""
        formal, informal = self._dismissed.tolist()
        self._dismissed[:] = 0
        return flows._replace(
            formal_separations=flows.formal_separations + formal,
            informal_separations=flows.informal_separations + informal,
        )

    def _made_and_paid(self) -> tuple[Floats, Floats]:
        """The sums of productivity and of wages, by state."""
        rules = self._rules
        made, base = self._payroll.run(count_payroll, self._people, rules.wage_base).reshape(2, -1)
        return made, base + rules.wage_slope * made

    def _row(self, flows: Flows, posted: Floats, searched: float) -> Row:
        p, size, (made, bills) = self._p, self._setup.workers, self._made_and_paid()
        formal, informal = self._employed.tolist()
        formal_bill, informal_bill = float(bills[NEW_HIRE:].sum()), float(bills[INFORMAL])
        output = float(p.price_formal * made[NEW_HIRE:].sum() + p.price_informal * made[INFORMAL])
        severance, vacancies = p.severance * flows.formal_separations, float(posted.sum())
        costs = (1 + p.employer_tax) * formal_bill + informal_bill + p.vacancy_cost * vacancies
        # The valued part of the taxes is spent on her, and is in her income already.
        kept = (1 - p.social_security_valuation) * (p.employer_tax + p.employee_tax)
        taxes = kept * formal_bill + severance
        return {
            "population": size,
            "employed": formal + informal,
            "unemployed": self._unemployed,
            "formal": formal,
            "informal": informal,
            **flows._asdict(),
            "vacancies": vacancies,
            "vacancies_formal": float(posted[0]),
            "vacancies_informal": float(posted[1]),
            "unemployment_rate": self._unemployed / size,
            "formal_employment": formal / size,
            "tightness_formal": float(posted[0]) / searched if searched else math.nan,
            "formal_contact_rate": flows.formal_meetings / searched if searched else math.nan,
            "mean_wage": float(bills.sum()) / (formal + informal)
            if formal + informal
            else math.nan,
            "output": output,
            "profits": (output - costs - severance) / size,
            "budget": (taxes - p.health_subsidy * informal_bill) / size,
        }


def busiest_rate(p: InformalityParameters, formal_rate: float) -> float:
    """The highest rate at which events come to anyone."""
    return max(p.informal_contact_rate + formal_rate, p.shock_rate)


def _by_sector(states: Array) -> Array:
    counts = np.bincount(states, minlength=STATES)
    return np.array([counts[NEW_HIRE:].sum(), counts[INFORMAL]])
