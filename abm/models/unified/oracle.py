"""The steady state: beliefs that the stocks bear out and, if asked, a tax that pays the bills."""

import numpy as np

from abm.arrays import Floats
from abm.economics.fixed_point import damped_fixed_point
from abm.economics.matching import bounded_contact_rates
from abm.engine.model import SteadyState
from abm.errors import NoEquilibriumError
from abm.kernels.learning import Beliefs
from abm.models.unified.accounts import SEARCH
from abm.models.unified.balancing import EXACT, ROUGH, balancing_tax
from abm.models.unified.decisions import ALL_OR_NOTHING, TOLERANCE, Decisions, Problem
from abm.models.unified.grids import build_grids
from abm.models.unified.moments import statistics
from abm.models.unified.parameters import UnifiedParameters
from abm.models.unified.stocks import exact_tallies, exact_totals, steady_choices

_ITERATIONS = 500
_TRIAL_STEPS, _MOST_STALLS = 25, 20
_FIRST_CONTACT_RATE = 0.6
# Below this contact rate the iteration is only fading toward a market without firms.
_SHUT = 1e-7


def solve(p: UnifiedParameters) -> SteadyState[Decisions]:
    market = _Market(p)
    tax = balancing_tax(market.budget, p.employer_tax) if p.balanced_budget else p.employer_tax
    decisions, choices, residual = market.clear(tax, EXACT)
    if decisions.beliefs.worker_contact_rate < _SHUT:
        raise NoEquilibriumError(_why_no_market(p, market.without_rivals(decisions.beliefs)))
    tallies = exact_tallies(p, decisions, choices)
    if p.balanced_budget:
        residual = max(residual, abs(float(tallies["budget"] / tallies["output"])))
    if not residual < ROUGH:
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
        self._gap, self._stalls = 1.0, 0

    def clear(self, tax: float, tolerance: float) -> tuple[Decisions, Floats, float]:
        """The decisions, the masses of choices, and the residual."""
        self._problem.levy(tax)
        self._gap, self._stalls = 1e-3, 0
        market, residual = damped_fixed_point(
            self._implied, self._guess, tolerance, _ITERATIONS,
            "the expected and the implied contact rates",
        )  # fmt: skip
        if market[0] > ROUGH:
            self._guess = market
        residual = max(residual, self._problem.solve(market[0], market[1:]))
        if self._stalls:
            residual = max(residual, float(np.abs(self._implied(market) - market).max()))
        beliefs, choices = self._beliefs(market)
        return self._problem.decide(beliefs), choices, residual

    def budget(self, tax: float, tolerance: float) -> float:
        decisions, choices, _ = self.clear(tax, tolerance)
        return exact_totals(self._p, decisions, choices)[0]["budget"]

    def without_rivals(self, beliefs: Beliefs) -> Decisions:
        """What a first firm would do, whose every vacancy meets someone."""
        return self._problem.decide(beliefs._replace(vacancy_contact_rate=1.0))

    def _beliefs(self, market: Floats) -> tuple[Beliefs, Floats]:
        """All four beliefs from the first two, (φw, ψ), with the masses of choices behind them."""
        p, problem, rate, shares = self._p, self._problem, float(market[0]), market[1:]
        chances, _ = problem.choices(rate, shares)
        choices = steady_choices(p, self._grids, problem.contracts, chances, rate, shares)
        searchers = choices[..., SEARCH].sum(axis=0)
        mix = searchers / searchers.sum() if searchers.any() else self._grids.newborn
        return Beliefs(rate, p.vacancy_contact_rate(rate), shares, mix), choices

    def _value(self, rate: float, shares: Floats) -> None:
        # Far from the fixed point, exact values would be wasted.
        tolerance = max(TOLERANCE, 1e-4 * self._gap)
        # Where choices jump, some beliefs on the way have no exact values. Only the last must.
        if self._stalls == _MOST_STALLS:
            self._problem.solve(rate, shares, tolerance)
        elif not self._problem.approach(rate, shares, tolerance, _TRIAL_STEPS) < tolerance:
            self._stalls += 1

    def _implied(self, market: Floats) -> Floats:
        """The contact rate φw and the vacancy shares ψ that follow from expecting `market`."""
        p = self._p
        self._value(float(market[0]), market[1:])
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


def _why_no_market(p: UnifiedParameters, decisions: Decisions) -> str:
    if p.potential_entrants == 0:
        reason = "potential_entrants is 0"
    elif not decisions.contracts.hires.any():
        reason = (
            "no job leaves both sides better off than no job, given home_production, "
            "unemployment_benefit, own-account work, minimum_wage and the taxes"
        )
    elif decisions.grids.type_share @ decisions.entry > 0:
        reason = (
            f"so few enter that under one searcher in {1 / _SHUT:,.0f} would meet one. Raise "
            "matching_curvature or potential_entrants, or lower the costs of entry and vacancies"
        )
    else:
        reason = "even with no rival for searchers, no type of firm expects to cover its entry cost"
    return f"No equilibrium with firms: {reason}."
