"""From what a survey can observe to the parameters that make it the equilibrium."""

import math
from typing import Any, NamedTuple

from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError, NoEquilibriumError
from abm.models.cross_skill.decisions import Beliefs, Matches
from abm.models.cross_skill.entry import filling_rate
from abm.models.cross_skill.parameters import POLICIES, CrossSkillParameters
from abm.models.cross_skill.stocks import steady_stocks

_WAGE: dict[str, Any] = {"unit": "dollars a week", "gt": 0, "le": 1e9}


class Observables(Parameters):
    """The defaults are the thesis's posterior means."""

    noun = "observable"

    contact_rate: float = parameter(0.046, "meetings of a seeker", "f", "a week", ge=1e-6, le=1e3)
    simple_vacancy_share: float = parameter(0.464, "share of simple vacancies", "η", gt=0, lt=1)
    wage_simple_low: float = parameter(191.165, "wage of the low-skilled", "w_sl", **_WAGE)
    wage_simple_high: float = parameter(247.411, "wage of the mismatched", "w_sh", **_WAGE)
    wage_complex_high: float = parameter(323.422, "wage in a complex job", "w_ch", **_WAGE)


class Recovered(NamedTuple):
    """The five parameters that the observables pin down."""

    unemployment_income: float
    output_simple_low: float
    output_simple_high: float
    output_complex_high: float
    vacancy_cost: float


def invert(base: CrossSkillParameters | None = None, /, **observed: float) -> CrossSkillParameters:
    """`base` with the five parameters at which the `Observables` named are its equilibrium.

    The rest of `base` (μ, β, δs, δc, r and the matching function) is taken as known.
    """
    p, seen = base or CrossSkillParameters(), Observables.build(observed)
    for name in POLICIES:
        if getattr(p, name):
            raise InputError(
                f"{name} = {getattr(p, name)} is not allowed: it must be 0, because the inversion "
                "is that of an economy without policy."
            )
    if not 0 < p.bargaining_power < 1:
        raise InputError(
            f"bargaining_power = {p.bargaining_power} is not allowed: it must be above 0 and below "
            "1, or wages say nothing about output."
        )
    rates = Beliefs.of(seen.contact_rate, seen.simple_vacancy_share)
    wage = Matches(seen.wage_simple_low, seen.wage_simple_high, seen.wage_complex_high)
    recovered = recover(p, rates, wage)
    low, high, best = _gains(p, rates, wage, recovered.unemployment_income)
    if not (low > 0 and 0 < high < best):
        raise NoEquilibriumError(
            "No equilibrium has these wages and this mix of vacancies: both kinds break even only "
            f"at unemployment_income = {recovered.unemployment_income:.6g}, where someone would "
            "refuse a job or a move to a complex one."
        )
    return p.replace(**recovered._asdict())


def recover(p: CrossSkillParameters, rates: Beliefs, wage: Matches) -> Recovered:
    """The inversion unchecked, for rates above 0, 0 < β < 1 and no policy."""
    stocks = steady_stocks(p, rates)
    willing = stocks.unemployed_high + stocks.simple_high

    def advantage(idle_income: float) -> float:
        """What a simple vacancy earns over a complex one, up to a factor. It is linear in b."""
        low, high, best = _gains(p, rates, wage, idle_income)
        return stocks.unemployed_low * low + stocks.unemployed_high * high - willing * best

    scale = max(map(abs, wage))
    slope = advantage(0) - advantage(scale)
    idle_income = scale * advantage(0) / slope if slope else math.nan
    odds = (1 - p.bargaining_power) / p.bargaining_power
    low, high, best = (odds * gain for gain in _gains(p, rates, wage, idle_income))
    simple = p.discount_rate + p.separation_rate_simple
    return Recovered(
        idle_income,
        wage.simple_low + simple * low,
        wage.simple_high + (simple + rates.complex) * high,
        wage.complex_high + (p.discount_rate + p.separation_rate_complex) * best,
        filling_rate(p, rates.contact_rate) * best * willing / stocks.seekers,
    )


def _gains(p: CrossSkillParameters, rates: Beliefs, wage: Matches, idle_income: float) -> Matches:
    """W − U in each match, from the workers' value equations alone."""
    simple = p.discount_rate + p.separation_rate_simple
    high = (wage.simple_high - idle_income) / (simple + rates.contact_rate)
    return Matches(
        (wage.simple_low - idle_income) / (simple + rates.simple),
        high,
        (wage.complex_high - idle_income - rates.simple * high)
        / (p.discount_rate + p.separation_rate_complex + rates.complex),
    )
