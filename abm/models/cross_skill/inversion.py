"""From what a survey can observe to the parameters that make it the equilibrium."""

import math
from typing import NamedTuple

from abm.models.cross_skill.decisions import Beliefs, Matches
from abm.models.cross_skill.entry import filling_rate
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.stocks import steady_stocks


class Recovered(NamedTuple):
    """The five parameters that the observables pin down."""

    unemployment_income: float
    output_simple_low: float
    output_simple_high: float
    output_complex_high: float
    vacancy_cost: float


def recover(p: CrossSkillParameters, rates: Beliefs, wage: Matches) -> Recovered:
    """For rates above 0, 0 < β < 1 and no policy. The rest of `p` is taken as known."""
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
