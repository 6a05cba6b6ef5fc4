"""What a vacancy earns: the pieces that free entry, the inversion and the thesis's margin share."""

import math
from collections.abc import Callable
from functools import lru_cache

from scipy.optimize import brentq

from abm.models.cross_skill.decisions import Beliefs, surpluses
from abm.models.cross_skill.parameters import CrossSkillParameters

LOWEST_RATE, HIGHEST_RATE = 1e-11, 1e5


def filling_rate(p: CrossSkillParameters, contact_rate: float) -> float:
    """q = f/θ, the rate at which a vacancy meets seekers."""
    efficiency, elasticity = p.matching_efficiency, p.matching_elasticity
    return float(efficiency * (efficiency / contact_rate) ** (elasticity / (1 - elasticity)))


def break_even_rate(p: CrossSkillParameters, surplus: Callable[[float], float]) -> float:
    """The contact rate f at which q·(1 − β)·surplus(f) = κ, or the end of the range nearest it."""

    def log_return(log_rate: float) -> float:
        rate = math.exp(log_rate)
        earned = filling_rate(p, rate) * (1 - p.bargaining_power) * surplus(rate)
        return math.log(max(earned / p.vacancy_cost, 1e-300))

    low, high = math.log(LOWEST_RATE), math.log(HIGHEST_RATE)
    if log_return(low) <= 0:
        return LOWEST_RATE
    if log_return(high) >= 0:
        return HIGHEST_RATE
    return math.exp(brentq(log_return, low, high, xtol=1e-14))


@lru_cache(maxsize=16)
def thesis_entry_margin(p: CrossSkillParameters) -> float:
    """M of the thesis's condition (2.35): positive if a first complex vacancy would pay.

    It supposes that nobody searches on the job while all vacancies are simple, so its sign does
    not tell where the corner begins. NaN if simple vacancies alone could not pay.
    """
    share = p.low_skill_share

    def from_the_unemployed(rate: float) -> float:
        surplus = surpluses(p, Beliefs(rate, 0))
        return share * surplus.simple_low + (1 - share) * surplus.simple_high

    rate = break_even_rate(p, from_the_unemployed)
    if rate in (LOWEST_RATE, HIGHEST_RATE):
        return math.nan
    low, high, best = surpluses(p, Beliefs(rate, 0))
    return (p.discount_rate + p.separation_rate_complex) * (best - high - low * share / (1 - share))
