"""A scenario's exact path: each piece of news starts a new one, from wherever the economy is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from abm.declared.decisions import Decisions
from abm.declared.economy import Stated
from abm.declared.exact.balancing import balancing_tax
from abm.declared.exact.gains import Gain, Prospect, gains, lifetime_incomes
from abm.declared.exact.oracle import Equilibrium
from abm.declared.exact.paths import TOLERANCE, Leg, Lived
from abm.declared.exact.readings import Readings, read
from abm.declared.language.declaration import Balance
from abm.declared.model import DeclaredModel
from abm.engine.loop import Regime
from abm.engine.model import Row, SteadyState
from abm.errors import InputError, NoEquilibriumError
from abm.experiments.recall import recalled
from abm.inputs.reforms import Reform, changes_in, dates, last_changes
from abm.inputs.scenario import Scenario, model_of, parameters_of

# A tax is sought within so many times its size, which counts as no less than a payroll tax's.
_WIDEST_FUNDING, _SMALLEST_TAX = 10, 0.2
_ROUGH, _SHORTEST, _MEMORIES_TO_ARRIVE = 1e-4, 40, 2.5


class News(NamedTuple):
    period: int
    leg: Leg
    steady: SteadyState[Equilibrium]  # where it leads


class _Told(NamedTuple):
    leg: Leg
    period: int

    @property
    def decisions(self) -> Decisions:
        return self.leg.decisions(self.period)


@dataclass
class Foreseen:
    """news: the steady state first, as if it had been news in period 0.

    reforms: the scenario's, and one for each tax that funds another.
    rows, moments: by period, from 0 to the end of the last horizon.
    """

    news: list[News]
    usual: Row
    reforms: list[Reform] = field(default_factory=list)
    funding: list[Reform] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    moments: list[dict[str, float]] = field(default_factory=list)
    gains: list[tuple[int, Gain]] = field(default_factory=list)

    @property
    def moves(self) -> bool:
        return len(self.news) > 1

    def latest(self, period: int) -> News:
        return [news for news in self.news if news.period <= period][-1]

    def economy(self, period: int) -> Stated:
        first, leg, _ = self.latest(period)
        return leg.economy(period - first)

    def regimes(self) -> dict[int, Regime]:
        """The rules of every period in which they change."""
        regimes: dict[int, Regime] = {}
        for first, leg, _ in self.news[1:]:
            regimes = {period: one for period, one in regimes.items() if period < first}
            for period in range(leg.horizon + 1):
                told = _Told(leg, period)
                regimes[first + period] = Regime(leg.economy(period).parameters, told, passing=True)
        return regimes


def require_declared(scenario: Scenario, what: str) -> None:
    if not isinstance(model_of(scenario), DeclaredModel):
        raise InputError(
            f"{what} is not allowed for {scenario.name}: it is written by hand, so it has no exact "
            "path, and its agents are myopic. Use unified, or another declared economy."
        )


def foresee(scenario: Scenario, periods: int | None = 0, in_full: bool = False) -> Foreseen:
    """Over at least so many `periods` or, with None, until the path has all but arrived.

    `in_full` adds the moments and the gains.
    """
    require_declared(scenario, "A path under foresight")
    return _Planner(scenario, periods, in_full).path


def final_parameters(scenario: Scenario) -> Any:
    """Those in force after the last change. A tax that funds a reform takes its path to find."""
    funded = any(reform.funded_by for reform in scenario.reforms)
    reforms = foresee(scenario).reforms if funded else scenario.reforms
    return parameters_of(scenario, last_changes(reforms))


class _Planner:
    def __init__(self, scenario: Scenario, periods: int | None, in_full: bool) -> None:
        self._model, self._base = model_of(scenario), parameters_of(scenario)
        self._solved: list[tuple[Any, SteadyState[Equilibrium]]] = []
        self._days = sorted({reform.news for reform in scenario.reforms})
        before = self._steady(self._base)
        if periods is None:
            last_change = max(dates(scenario.reforms), default=0)
            periods = last_change + round(_MEMORIES_TO_ARRIVE * before.equilibrium.memory)
        self._periods, self._in_full = periods, in_full
        still = Leg.steady(before.equilibrium)
        (row,), moments, kept = read(still, 1, in_full, keep=[0])
        self._calm, self._kept = kept[0], dict[int, Lived]()
        length = max([periods, _SHORTEST, *self._days])
        self.path = Foreseen([News(0, still, before)], row)
        self.path.rows, self.path.moments = [row] * length, moments * length
        for day in self._days:
            try:
                self._learn(day, [reform for reform in scenario.reforms if reform.news == day])
            except NoEquilibriumError as error:
                raise type(error)(f"After the news of period {day}: {error}") from None

    def _learn(self, day: int, fresh: list[Reform]) -> None:
        path, last = self.path, self._kept.get(day - 1, self._calm)
        expected, path.reforms = path.reforms, [*path.reforms, *fresh]
        span = range(day, max(dates(path.reforms)) + 1)
        if all(self._in_force(t, expected) == self._in_force(t, path.reforms) for t in span):
            return
        like = None
        for reform in (reform for reform in fresh if reform.funded_by):
            tax, like = self._fund(day, last, reform)
            path.funding.append(tax)
            path.reforms.append(tax)
        leg, steady = self._leg(day, last, path.reforms, TOLERANCE, like)
        found = self._read(day, leg)
        if leg.confirm_horizon():
            found = self._read(day, leg)
        if self._in_full:
            first, old, _ = path.news[-1]
            incomes = lifetime_incomes(self._calm.economy.timing, self._calm.rules)
            changed = gains(last, _prospect(old, day - first), _prospect(leg, 0), incomes)
            path.gains += [(day, gain) for gain in changed]
        leg.forget_rules()
        path.news.append(News(day, leg, steady))
        path.rows[day:], path.moments[day:] = found.rows, found.moments
        self._kept = {day + period: one for period, one in found.kept.items()}

    def _leg(
        self, day: int, last: Lived, reforms: Sequence[Reform], tolerance: float, like: Leg | None
    ) -> tuple[Leg, SteadyState[Equilibrium]]:
        changes = [day, *(date for date in dates(reforms) if date > day)]
        after, economies = self._steady(self._in_force(changes[-1], reforms)), list[Stated]()
        for first, stop in zip(changes, [*changes[1:], changes[-1] + 1], strict=True):
            economies += [self._economy(self._in_force(first, reforms))] * (stop - first)
        leg = Leg(last.end, economies, after.equilibrium)
        leg.solve(self._periods - day, tolerance, like)
        return leg, after

    def _read(self, day: int, leg: Leg) -> Readings:
        later = [one - day for one in self._days if one > day]
        periods = max([leg.horizon, *later])
        return read(leg, periods, periods * self._in_full, keep=[one - 1 for one in later])

    def _fund(self, day: int, last: Lived, reform: Reform) -> tuple[Reform, Leg | None]:
        """The lowest rate at which the budget's present value is what it was going to be."""
        name, path, like = str(reform.funded_by), self.path, None
        discount = self._calm.economy.timing.discount
        if self._calm.economy.timing.declared._balance or discount == 1:
            raise InputError(
                f"funded_by = {name!r} is not allowed "
                + ("with interest_rate = 0" if discount == 1 else "with balanced_budget")
                + ": it keeps the present value of the budget, along the whole path."
            )
        promised = _per_period(path.rows[day:], path.news[-1].steady.equilibrium, discount)

        def taxing(rate: float) -> Reform:
            return Reform(reform.period, {name: float(rate)}, announced=reform.announced)

        def surplus(rate: float, precision: float) -> float:
            nonlocal like
            reforms = [*path.reforms, taxing(rate)]
            tolerance = min(max(precision * 100, TOLERANCE), _ROUGH)
            like, after = self._leg(day, last, reforms, tolerance, like)
            rows = read(like, like.horizon).rows
            like.forget_rules()
            return _per_period(rows, after.equilibrium, discount) - promised

        now = getattr(self._in_force(reform.period, path.reforms), name)
        reach, (low, high) = _WIDEST_FUNDING * max(abs(now), _SMALLEST_TAX), self._base._range(name)
        search = Balance(name, max(low, now - reach), min(high, now + reach))
        return taxing(balancing_tax(surplus, now, search, along_a_path=True)), like

    def _in_force(self, period: int, reforms: Sequence[Reform]) -> Any:
        return self._base.replace(**changes_in(period, reforms))

    def _economy(self, parameters: Any) -> Stated:
        """A passing shock needs no steady state of its own, unless that sets its tax."""
        calm = self._calm.economy
        economy = calm if parameters == calm.parameters else calm.at(parameters)
        calm.require_layout(economy)
        if economy.timing.declared._balance:
            return self._steady(parameters).equilibrium.decisions.economy
        return economy

    def _steady(self, parameters: Any) -> SteadyState[Equilibrium]:
        for known, steady in self._solved:
            if known == parameters:
                return steady
        nearby = self._solved[-1][1].equilibrium if self._solved else None
        self._solved.append((parameters, recalled(self._model, parameters, nearby)))
        return self._solved[-1][1]


def _prospect(leg: Leg, period: int) -> Prospect:
    survival = leg.economy(period).timing.firms.survival
    return Prospect(leg.values(period), survival * leg.worth(period))


def _per_period(rows: Sequence[Row], last: Equilibrium, discount: float) -> float:
    budgets = [row["budget"] for row in rows]
    return level_equivalent(budgets, last.row["budget"], discount, last.memory)


def level_equivalent(flows: Sequence[float], end: float, discount: float, memory: float) -> float:
    """The constant flow with the present value of these, and of a tail that fades to `end`."""
    weights, fading = (1 - discount) * discount ** np.arange(len(flows)), np.exp(-1 / memory)
    left = (flows[-1] - end) * fading * (1 - discount) / (1 - discount * fading) if flows else 0.0
    return float((weights * flows).sum() + discount ** len(flows) * (end + left))
