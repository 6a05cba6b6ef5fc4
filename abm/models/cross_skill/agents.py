"""The simulated economy: workers, two stocks of vacancies, and one market in which they meet."""

import math

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.economics.matching import cobb_douglas_contact_rate, cobb_douglas_tightness
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only, person_ids
from abm.kernels.beliefs import BelievedRates
from abm.kernels.blocks import Blocks
from abm.kernels.draws import uniforms
from abm.kernels.starts import ranks, steps_since
from abm.kernels.uniformization import step_length
from abm.kernels.vacancies import Vacancies
from abm.models.cross_skill import kernel, moments
from abm.models.cross_skill.decisions import Beliefs, Decisions, decide
from abm.models.cross_skill.kernel import (
    COMPLEX_HIGH,
    EVENTS,
    MEETS_COMPLEX,
    MEETS_SIMPLE,
    SEPARATES,
    SIMPLE_HIGH,
    SIMPLE_LOW,
    STATES,
    UNEMPLOYED_HIGH,
    UNEMPLOYED_LOW,
    Chances,
)
from abm.models.cross_skill.measure import count_flows, count_waiting
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.stocks import Stocks, steady_stocks

# Firms open with vacancies for these rates, whatever the parameters, and learners believe them.
OPENING = Beliefs(simple=0.016, complex=0.004)
ENTRY_SPEED = 1 / 52
BELIEF_WEEKS = 26

_STAYS = np.repeat(np.arange(STATES, dtype=np.uint8)[:, None], EVENTS, axis=1)
_OUT_OF_WORK = np.array([UNEMPLOYED_LOW, UNEMPLOYED_HIGH] * 2 + [UNEMPLOYED_HIGH], np.uint8)


class CrossSkillEconomy(Simulation):
    """Agents follow the `equilibrium`'s rules, or learn if there is none."""

    changing = ("_states", "_since", "_stocks", "_step", "_dismissed", "_vacancies", "_beliefs")

    def __init__(
        self,
        p: CrossSkillParameters,
        equilibrium: Decisions | None,
        setup: Setup,
        opening: Beliefs = OPENING,
    ) -> None:
        self._p, self._setup, self._learns = p, setup, equilibrium is None
        self._blocks = Blocks(setup.workers, setup.threads, STATES * EVENTS)
        self._step = 0
        self._states = (ranks(setup.workers) >= p.low_skill_share).astype(np.uint8)
        self._since = np.zeros(setup.workers, np.int32)
        self._dismissed = np.zeros(STATES, np.int64)
        believed = equilibrium.beliefs if equilibrium else opening
        self._beliefs = BelievedRates(np.array(believed), BELIEF_WEEKS)
        if setup.start == "stationary":
            self._settle(believed)
            opening = believed
        self._stocks = np.bincount(self._states, minlength=STATES)
        stock = _vacancies_for(p, opening) * Stocks(*self._stocks).seekers
        least = np.full(2, _vacancies_for(p, OPENING).sum())
        self._vacancies = Vacancies(stock, least, ENTRY_SPEED)

    def step(self) -> Row:
        decisions, steps = self._decisions(), self._setup.steps_per_period
        moves = _moves(decisions)
        changes = moves != _STAYS
        gains = (1 - self._p.bargaining_power) * np.array([0, 0, *decisions.surplus])
        events, posted, searched = np.zeros((STATES, EVENTS), np.int64), np.zeros(2), 0.0
        for _ in range(steps):
            stocks = Stocks(*self._stocks.tolist())
            posted += self._vacancies.stock / steps
            searched += stocks.seekers / steps
            happened = self._meet_and_separate(stocks, moves)
            earned = (happened * changes * gains[moves]).sum(axis=0)[MEETS_SIMPLE:]
            promising = self._promising(stocks, decisions)
            self._vacancies.review(earned, self._p.vacancy_cost, 1 / steps, promising)
            events += happened
        if self._learns:
            self._beliefs.observe(events[:, MEETS_SIMPLE:].sum(axis=0), searched)
        events[:, SEPARATES] += self._dismissed
        self._dismissed[:] = 0
        return self._row(count_flows(events, events * changes), posted, searched)

    def accounts(self, row: Row) -> Row:
        stocks = Stocks(*self._stocks.tolist())
        income = stocks.total(self._decisions().wage) + self._p.idle_income * stocks.unemployed
        per_head = income / self._setup.workers
        return {"income": per_head, "profits": row["profits"], "budget": row["budget"]}

    def reform(self, parameters: CrossSkillParameters, equilibrium: Decisions | None) -> None:
        before = self._decisions().surplus
        self._p = parameters
        if equilibrium:
            self._beliefs.rates = np.array(equilibrium.beliefs)
        after = self._decisions().surplus
        for job, old, new in zip(range(SIMPLE_LOW, STATES), before, after, strict=True):
            # Learners keep a job that their drifting beliefs have soured, unless this worsens it.
            if new <= 0 and new < old:
                leaving = self._states == job
                self._states[leaving], self._since[leaving] = _OUT_OF_WORK[job], self._step
                self._dismissed[job] += self._stocks[job]
        self._stocks = np.bincount(self._states, minlength=STATES)

    def census(self) -> Tallies:
        steps = self._setup.steps_per_period
        return {
            "terms": moments.terms(self._decisions()),
            "waiting": count_waiting(self._states, self._since, self._step, steps),
        }

    def measure(self, tallies: Tallies) -> Statistics:
        return moments.statistics(self._p, tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        states, since, size = self._states[rows], self._since[rows], self._setup.workers
        employed, idle_income = states >= SIMPLE_LOW, self._p.idle_income
        income = np.array([idle_income, idle_income, *self._decisions().wage])[states]
        return frame(
            worker_id=np.arange(*rows.indices(size)),
            state=labels(states, Stocks._fields),
            # A firm is one job, so it is named by who was hired and when.
            firm_id=only(employed, person_ids(rows, size, since)),
            wage=only(employed, income),
            income=income,
            duration=(self._step - since) // self._setup.steps_per_period,
            skill=labels(_OUT_OF_WORK[states], ("low", "high")),
        )

    def firms(self) -> pl.DataFrame:
        p, employed = self._p, self._states >= SIMPLE_LOW
        states, since = self._states[employed], self._since[employed]
        output = np.array([p.output_simple_low, p.output_simple_high, p.output_complex_high])
        return frame(
            firm_id=person_ids(slice(None), len(employed), self._since)[employed],
            size=np.ones(len(states), np.int64),
            job=labels(states == COMPLEX_HIGH, ("simple", "complex")),
            product=output[states - SIMPLE_LOW],
            age=(self._step - since) // self._setup.steps_per_period,
        ).sort("firm_id")

    def _decisions(self) -> Decisions:
        return decide(self._p, Beliefs(*self._beliefs.rates.tolist()))

    def _contact_rate(self, seekers: float, vacancies: float) -> float:
        p = self._p
        if not seekers:
            return 0.0
        return cobb_douglas_contact_rate(
            vacancies / seekers, p.matching_efficiency, p.matching_elasticity
        )

    def _meet_and_separate(self, stocks: Stocks, moves: Array) -> Array:
        """Live one step, and count its events by state and kind."""
        p, setup = self._p, self._setup
        simple, best = self._vacancies.stock.tolist()
        rate = self._contact_rate(stocks.seekers, simple + best)
        rates = Beliefs.of(rate, simple / (simple + best) if rate else 0)
        dt = step_length(busiest_rate(p, rate), setup.steps_per_period, "meetings and separations")
        chances = Chances(
            p.separation_rate_simple * dt, p.separation_rate_complex * dt,
            rates.simple * dt, rates.complex * dt,
        )  # fmt: skip
        self._step += 1
        totals = self._blocks.run(
            kernel.live_step, self._states, self._since, moves, chances, setup.seed, self._step
        )
        events = totals.astype(np.int64).reshape(STATES, EVENTS)
        self._stocks -= events.sum(axis=1)
        np.add.at(self._stocks, moves, events)
        return events

    def _promising(self, stocks: Stocks, decisions: Decisions) -> Array:
        """The kinds of vacancy that would pay, given who is searching and how many rivals wait."""
        p, rivals = self._p, float(self._vacancies.stock.sum())
        if not (rivals and stocks.seekers):
            return np.ones(2, np.bool_)
        filling = self._contact_rate(stocks.seekers, rivals) * stocks.seekers / rivals
        kept = filling * (1 - p.bargaining_power)
        return np.array([kept * s > p.vacancy_cost for s in stocks.prospects(decisions.surplus)])

    def _row(self, flows: moments.Flows, posted: Floats, searched: float) -> Row:
        p, size, decisions = self._p, self._setup.workers, self._decisions()
        stocks = Stocks(*self._stocks.tolist())
        simple, best = posted.tolist()
        employed, vacancies = size - stocks.unemployed, simple + best
        output, wage_bill = moments.output(p, stocks), stocks.total(decisions.wage)
        profits = output - wage_bill + moments.paid_to_firms(p, stocks, flows)
        row = {
            "population": size,
            "employed": employed,
            "unemployed": stocks.unemployed,
            **dict(zip(moments.STOCKS, stocks, strict=True)),
            **flows._asdict(),
            "vacancies": vacancies,
            "vacancies_simple": simple,
            "vacancies_complex": best,
            "unemployment_rate": stocks.unemployed / size,
            "mismatched_share": stocks.simple_high / size,
            "contact_rate": self._contact_rate(searched, vacancies),
            "simple_vacancy_share": simple / vacancies if vacancies else math.nan,
            "mean_wage": wage_bill / employed if employed else math.nan,
            "output": output,
            "profits": (profits - p.vacancy_cost * vacancies) / size,
            "budget": 0 - moments.policy_cost(p, stocks, flows) / size,
        }
        if self._learns:
            rate = decisions.beliefs.contact_rate
            row["belief_contact_rate"] = rate
            row["belief_simple_vacancy_share"] = decisions.beliefs.simple / rate
        return row

    def _settle(self, rates: Beliefs) -> None:
        """Give each person a state and a spell as the steady state would."""
        p, setup = self._p, self._setup
        shares, high = steady_stocks(p, rates), self._states == UNEMPLOYED_HIGH
        luck = uniforms(setup.seed, 0, kernel.FIRST_STATE, setup.workers)
        luck *= np.where(high, 1 - p.low_skill_share, p.low_skill_share)
        self._states[~high & (luck < shares.simple_low)] = SIMPLE_LOW
        self._states[high & (luck < shares.simple_high + shares.complex_high)] = SIMPLE_HIGH
        self._states[high & (luck < shares.complex_high)] = COMPLEX_HIGH
        ends = p.separation_rate_simple
        hazards = [rates.simple, sum(rates), ends, ends + rates.complex, p.separation_rate_complex]
        luck = uniforms(setup.seed, 0, kernel.FIRST_SPELL, setup.workers)
        self._since = steps_since(luck, np.array(hazards)[self._states], setup.steps_per_period)


def busiest_rate(p: CrossSkillParameters, contact_rate: float) -> float:
    """The highest rate at which events come to anyone."""
    return max(contact_rate + p.separation_rate_simple, p.separation_rate_complex)


def _vacancies_for(p: CrossSkillParameters, rates: Beliefs) -> Floats:
    """The vacancies of each kind, per seeker, that give these rates."""
    total = rates.contact_rate
    tightness = cobb_douglas_tightness(total, p.matching_efficiency, p.matching_elasticity)
    return np.array([tightness * rate / total for rate in rates])


def _moves(decisions: Decisions) -> Array:
    """The state that follows each state and event. A meeting without a surplus changes nothing."""
    moves, surplus = _STAYS.copy(), decisions.surplus
    moves[:, SEPARATES] = _OUT_OF_WORK
    if surplus.simple_low > 0:
        moves[UNEMPLOYED_LOW, MEETS_SIMPLE] = SIMPLE_LOW
    if surplus.simple_high > 0:
        moves[UNEMPLOYED_HIGH, MEETS_SIMPLE] = SIMPLE_HIGH
    if surplus.complex_high > 0:
        moves[UNEMPLOYED_HIGH, MEETS_COMPLEX] = COMPLEX_HIGH
    if decisions.quits:
        moves[SIMPLE_HIGH, MEETS_COMPLEX] = COMPLEX_HIGH
    return moves
