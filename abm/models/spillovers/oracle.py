"""The steady state, in whichever of its three regimes holds.

In regimes 0 (no transit) and 1 (some), high firms employ both ages, so w2/w1 = r2/r1. In regime 2
moderate firms outbid them for every trained worker, and w2 rises until the market clears.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from abm.arrays import Floats
from abm.engine.model import SteadyState
from abm.engine.statistics import Curve
from abm.errors import NoEquilibriumError
from abm.models.spillovers.decisions import (
    Industry,
    Role,
    career_gain,
    industry_at,
    starting_wage,
    transit_work_share,
    young_by_owner,
    young_moderate,
)
from abm.models.spillovers.moments import statistics
from abm.models.spillovers.parameters import SpilloversParameters

_FULL_TRANSIT = 2
_TOLERANCE = 1e-8
# No equilibrium has w1 this low: high firms would be a thousand times as cheap as the others.
_LOWEST_WAGE = 1e-4


def solve(p: SpilloversParameters) -> SteadyState[Industry]:
    industry = equilibrium(p)
    errors = residuals(p, industry)
    worst = max(errors, key=lambda name: abs(errors[name]))
    if not abs(errors[worst]) <= _TOLERANCE:
        raise NoEquilibriumError(f"No convergence: {worst} is off by {errors[worst]:.1e}.")
    found = statistics(p, industry, _headcounts(p, industry))
    outputs = {"output_moderate": industry.output_moderate, "output_high": industry.output_high}
    curves = (*found.curves, *_transit_curves(p, industry))
    exact = replace(found, moments={**found.moments, **outputs}, curves=curves)
    return SteadyState(exact, abs(errors[worst]), industry)


def equilibrium(p: SpilloversParameters) -> Industry:
    crowding = _crowding_wage(p)
    floor = max(p.minimum_wage, crowding)
    premium = p.productivity_experienced / p.productivity_young
    young = starting_wage(p, floor, premium, 0.0)
    if young <= crowding:
        raise NoEquilibriumError(
            "No equilibrium with moderate firms: the high-productivity firms alone take all of "
            f"expenditure = {p.expenditure:g}. Raise it, or lower productivity_young, "
            "fixed_cost_moderate or the number of high-productivity firms."
        )
    industry = industry_at(p, young, premium * young)
    if industry.experienced_high < 0:

        def at(experienced: float) -> Industry:
            return industry_at(p, starting_wage(p, floor, 0.0, experienced), experienced)

        # At γ + ρ no moderate firm wants a trained worker.
        top = p.transit_productivity_floor + p.transit_productivity_range
        wage = brentq(lambda w: at(w).experienced_high, premium * young, top, xtol=1e-15)
        industry = replace(at(wage), regime=_FULL_TRANSIT, experienced_high=0.0)
    if transit_work_share(p, industry.wage_experienced) >= 1:
        raise NoEquilibriumError(
            "No equilibrium with untrained workers: moderate firms would hire only trained ones, "
            f"whose wage of {industry.wage_experienced:.4g} is no more than "
            f"transit_productivity_floor = {p.transit_productivity_floor:g}. Lower that floor."
        )
    return industry


def residuals(p: SpilloversParameters, industry: Industry) -> dict[str, float]:
    """Relative errors in the equilibrium conditions. min(slack, quantity) is complementarity."""
    x, sigma = industry, p.substitution_elasticity
    revenue_moderate, revenue_high = p.markup * x.output_moderate, x.price_high * x.output_high
    bill = x.ordinary_workers + x.wage_experienced * x.transit_workers
    trained = (1 - p.self_employment_probability) * x.young_high
    marginal_revenue = x.price_high * (1 - 1 / sigma)
    return {
        "career indifference": min(
            career_gain(p, x.wage_young, x.wage_experienced), x.wage_young - p.minimum_wage
        ),
        "the demand for trained stayers": min(
            1 - marginal_revenue * p.productivity_experienced / x.wage_experienced,
            x.experienced_high / trained,
        ),
        "the demand for transit workers": min(
            1 - x.transit_productivity / x.wage_experienced, x.transit_workers / trained
        ),
        "the supply of trained workers": (x.experienced_high + x.transit_workers) / trained - 1,
        "zero profit": bill / (x.firms_moderate * revenue_moderate) - 1,
        "spending": (
            (x.firms_moderate * revenue_moderate + p.firms_high * revenue_high) / p.expenditure - 1
        ),
    }


def _crowding_wage(p: SpilloversParameters) -> float:
    """The w1 at which high firms are cheap enough to leave no room for a moderate one."""
    sigma = p.substitution_elasticity
    crowd = p.firms_high * sigma * p.fixed_cost_moderate / p.expenditure
    # The cap only keeps the exponential finite: no wage comes near it.
    wage = p.productivity_young * math.exp(min(math.log(crowd) / (sigma - 1), 50))
    return max(wage, _LOWEST_WAGE)


def _headcounts(p: SpilloversParameters, x: Industry) -> Floats:
    """People by kind of firm and role. All high firms have the same mix of ages."""
    chance, untrained = p.self_employment_probability, young_moderate(p, x)
    trainees = young_by_owner(p, x)
    staff = np.zeros((3, len(Role)))
    staff[:2, Role.YOUNG_HIGH] = trainees
    staff[:2, Role.OLD_HIGH] = trainees * x.experienced_high / x.young_high
    staff[:2, Role.SELF_EMPLOYED_TRAINED] = chance * trainees
    staff[2, Role.YOUNG_MODERATE] = untrained
    staff[2, Role.OLD_MODERATE] = (1 - chance) * untrained
    staff[2, Role.SELF_EMPLOYED_UNTRAINED] = chance * untrained
    staff[2, Role.TRANSIT] = x.transit_workers
    return staff


def _transit_curves(p: SpilloversParameters, industry: Industry) -> list[Curve]:
    """The share who transit as γ goes through the three regimes."""
    span = p.transit_productivity_range
    low = min(industry.wage_experienced - 1.2 * span, p.transit_productivity_floor)
    floors = np.linspace(
        max(low, 0), max(industry.wage_experienced, p.transit_productivity_floor), 31
    )
    shares = np.full(len(floors), np.nan)
    for k, floor in enumerate(floors):
        with suppress(NoEquilibriumError):
            other = equilibrium(p.model_copy(update={"transit_productivity_floor": floor}))
            shares[k] = other.transit_workers / other.young_high
    return [Curve("transit", "", floors, shares)]
