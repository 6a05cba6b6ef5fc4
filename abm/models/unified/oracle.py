"""The steady state: beliefs that the stocks bear out and, if asked, a tax that pays the bills."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from abm.arrays import Floats
from abm.economics.fixed_point import damped_fixed_point
from abm.economics.matching import bounded_contact_rates
from abm.engine.learning import Beliefs
from abm.engine.model import SteadyState
from abm.errors import NoEquilibriumError
from abm.models.unified.accounts import SEARCH
from abm.models.unified.decisions import ALL_OR_NOTHING, TOLERANCE, Decisions, Problem
from abm.models.unified.grids import build_grids
from abm.models.unified.moments import statistics
from abm.models.unified.parameters import HIGHEST_TAX, LOWEST_TAX, UnifiedParameters
from abm.models.unified.stocks import exact_tallies, exact_totals, steady_choices

_TOLERANCE, _ROUGH = 1e-10, 1e-6
_ITERATIONS = 500
_FIRST_CONTACT_RATE = 0.6
# Below this contact rate the iteration is only fading toward a market without firms.
_SHUT = 1e-7
_SECANT_STEPS, _FIRST_TAX_STEP, _LONGEST_TAX_STEP = 15, 0.02, 0.2
_TAXES_SCANNED = 26


def solve(p: UnifiedParameters) -> SteadyState[Decisions]:
    market = _Market(p)
    tax = _balancing_tax(market.budget, p.employer_tax) if p.balanced_budget else p.employer_tax
    decisions, choices, residual = market.clear(tax, _TOLERANCE)
    if decisions.beliefs.worker_contact_rate < _SHUT:
        raise NoEquilibriumError(_why_no_market(p, decisions))
    tallies = exact_tallies(p, decisions, choices)
    if p.balanced_budget:
        residual = max(residual, abs(float(tallies["budget"] / tallies["output"])))
    if not residual < _ROUGH:
        raise NoEquilibriumError(
            f"No convergence: the contracts or the budget are still off by {residual:.1e}. "
            + ALL_OR_NOTHING
        )
    return SteadyState(statistics(p, decisions, tallies, decisions.wage), residual, decisions)


class _Market:
    """The equilibrium at a given employers' tax. Each starts from the last that had firms."""

    def __init__(self, p: UnifiedParameters) -> None:
        self._p, self._grids = p, build_grids(p)
        self._problem = Problem(p, self._grids)
        weights = self._grids.type_share * self._grids.productivity
        self._guess = np.append(_FIRST_CONTACT_RATE, weights / weights.sum())
        self._gap = 1.0

    def clear(self, tax: float, tolerance: float) -> tuple[Decisions, Floats, float]:
        """The decisions, the masses of choices, and the residual."""
        self._problem.levy(tax)
        self._gap = 1e-3
        market, residual = damped_fixed_point(
            self._implied, self._guess, tolerance, _ITERATIONS,
            "the expected and the implied contact rates",
        )  # fmt: skip
        if market[0] > _ROUGH:
            self._guess = market
        residual = max(residual, self._problem.solve(market[0], market[1:]))
        beliefs, choices = self._beliefs(market)
        return self._problem.decide(beliefs), choices, residual

    def budget(self, tax: float, tolerance: float) -> float:
        decisions, choices, _ = self.clear(tax, tolerance)
        return exact_totals(self._p, decisions, choices)[0]["budget"]

    def _beliefs(self, market: Floats) -> tuple[Beliefs, Floats]:
        """All four beliefs from the first two, (φw, ψ), with the masses of choices behind them."""
        p, problem, rate, shares = self._p, self._problem, float(market[0]), market[1:]
        chances, _ = problem.choices(rate, shares)
        choices = steady_choices(p, self._grids, problem.contracts, chances, rate, shares)
        searchers = choices[..., SEARCH].sum(axis=0)
        mix = searchers / searchers.sum() if searchers.any() else self._grids.newborn
        return Beliefs(rate, p.vacancy_contact_rate(rate), shares, mix), choices

    def _implied(self, market: Floats) -> Floats:
        """The contact rate φw and the vacancy shares ψ that follow from expecting `market`."""
        p = self._p
        # Far from the fixed point, exact values would be wasted.
        self._problem.solve(market[0], market[1:], max(TOLERANCE, 1e-4 * self._gap))
        beliefs, choices = self._beliefs(market)
        vacancies, entry, _ = self._problem.hiring(
            beliefs.vacancy_contact_rate, beliefs.searcher_shares
        )
        posted = (
            p.potential_entrants * self._grids.type_share * entry / p.firm_exit_rate * vacancies
        )
        total, searchers = posted.sum(), choices[..., SEARCH].sum()
        rate, _ = bounded_contact_rates(searchers, total, p.matching_curvature)
        implied = np.append(rate, posted / total if total > 0 else market[1:])
        self._gap = min(self._gap, float(np.abs(implied - market).max()))
        return implied


def _balancing_tax(budget: Callable[[float, float], float], start: float) -> float:
    """The lowest employers' tax at which the budget is zero.

    Revenue has a peak, beyond which lies a second root. Secant steps from `start` are trusted as
    long as they stay on the rising side; otherwise every rate is scanned from the lowest up.
    """
    tax, surplus = start, budget(start, _ROUGH)
    step = -_FIRST_TAX_STEP if surplus > 0 else _FIRST_TAX_STEP
    for _ in range(_SECANT_STEPS):
        if not LOWEST_TAX <= tax + step <= HIGHEST_TAX:
            break
        after = budget(tax + step, max(_TOLERANCE, min(_ROUGH, 1e-2 * step**2)))
        slope, tax, surplus = (after - surplus) / step, tax + step, after
        if slope <= 0:
            break
        step = float(np.clip(-surplus / slope, -_LONGEST_TAX_STEP, _LONGEST_TAX_STEP))
        if abs(step) < 1e-7:
            return tax + step
    return float(brentq(budget, *_first_crossing(budget), args=(_TOLERANCE,), xtol=1e-9))


def _first_crossing(budget: Callable[[float, float], float]) -> tuple[float, float]:
    """Two rates, between which lies the lowest that balances the budget."""
    taxes, surpluses = np.linspace(LOWEST_TAX, HIGHEST_TAX, _TAXES_SCANNED), []
    for k, tax in enumerate(taxes):
        surpluses.append(budget(tax, _ROUGH))
        if k and surpluses[0] * surpluses[k] <= 0:
            return taxes[max(k - 2, 0)], tax
    # The budget may still touch zero between two of the rates scanned.
    sign, best = np.sign(surpluses[0]), int(np.argmin(np.abs(surpluses)))
    low, high = taxes[max(best - 1, 0)], taxes[min(best + 1, len(taxes) - 1)]
    nearest = minimize_scalar(
        lambda tax: sign * budget(tax, _ROUGH), bounds=(low, high), options={"xatol": 1e-3}
    )
    if nearest.fun < 0:
        return low, nearest.x
    raise NoEquilibriumError(
        f"No equilibrium with a balanced budget: every employer_tax from {LOWEST_TAX:g} to "
        f"{HIGHEST_TAX:g} leaves a {'surplus' if sign > 0 else 'deficit'}, of at least "
        f"{nearest.fun:.3g} per head (at {nearest.x:.2f}). Change government_spending, the benefit "
        "or the subsidies, or set balanced_budget = 0."
    )


def _why_no_market(p: UnifiedParameters, decisions: Decisions) -> str:
    if p.potential_entrants == 0:
        reason = "potential_entrants is 0"
    elif not decisions.contracts.hires.any():
        reason = (
            "no job leaves both sides better off than no job, given home_production, "
            "unemployment_benefit, own-account work, minimum_wage and the taxes"
        )
    elif decisions.entry.any():
        reason = (
            f"so few enter that under one searcher in {1 / _SHUT:,.0f} would meet one. Raise "
            "matching_curvature or potential_entrants, or lower the costs of entry and vacancies"
        )
    else:
        reason = "even with no rival for searchers, no type of firm expects to cover its entry cost"
    return f"No equilibrium with firms: {reason}."
