"""What workers earn over a career, and what firms do at given wages.

A high-productivity firm ("high") pays w1 to the young and w2 to those it has trained. A
moderate firm pays 1 to the untrained and w2 to trained workers who move to it ("transit").
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.optimize import brentq

from abm.arrays import Floats
from abm.models.spillovers.parameters import SpilloversParameters

# Below this share of moderate firms' work, transit is rounding error.
_NO_TRANSIT = 1e-12


class Role(IntEnum):
    """What a person does in one period. The first five are employees."""

    YOUNG_HIGH = 0
    YOUNG_MODERATE = 1
    OLD_HIGH = 2
    OLD_MODERATE = 3
    TRANSIT = 4
    SELF_EMPLOYED_TRAINED = 5
    SELF_EMPLOYED_UNTRAINED = 6


EMPLOYEES = slice(Role.SELF_EMPLOYED_TRAINED)
OLD_TRAINED = [Role.OLD_HIGH, Role.TRANSIT, Role.SELF_EMPLOYED_TRAINED]


@dataclass(frozen=True)
class Industry:
    """Prices, firms and staff at a pair of wages, under the names of the moments."""

    regime: int
    wage_young: float
    wage_experienced: float
    price_high: float
    output_moderate: float
    output_high: float
    firms_moderate: float
    transit_productivity: float
    young_high: float
    experienced_high: float
    transit_workers: float
    ordinary_workers: float


def earnings(p: SpilloversParameters, young: float, experienced: float) -> Floats:
    """Income before tax, by role."""
    multiplier = p.self_employment_multiplier
    return np.array([young, 1, experienced, 1, experienced, multiplier * experienced, multiplier])


def take_home(p: SpilloversParameters, young: float, experienced: float) -> Floats:
    """Income after tax, by role."""
    income = earnings(p, young, experienced)
    if p.tax_whole_wage:
        income[OLD_TRAINED] /= 1 + p.tax_rate
        return income
    return income - p.tax_rate * np.maximum(income - 1, 0)


def career_gain(p: SpilloversParameters, young: float, experienced: float) -> float:
    """The discounted gain from starting in a high firm instead of a moderate one."""
    net, chance = take_home(p, young, experienced), p.self_employment_probability
    employed = net[Role.OLD_HIGH] - net[Role.OLD_MODERATE]
    self_employed = net[Role.SELF_EMPLOYED_TRAINED] - net[Role.SELF_EMPLOYED_UNTRAINED]
    later = (1 - chance) * employed + chance * self_employed
    return float(net[Role.YOUNG_HIGH] - net[Role.YOUNG_MODERATE] + p.discount_factor * later)


def starting_wage(p: SpilloversParameters, floor: float, premium: float, pay: float) -> float:
    """The least w1, from `floor` up, that draws the young when w2 = pay + premium·w1."""

    def gain(young: float) -> float:
        return career_gain(p, young, pay + premium * young)

    if gain(floor) >= 0:
        return floor
    # w2 is at least 1 once w1 is, and then the tax takes under half of the later earnings.
    enough = 2 + p.discount_factor * p.self_employment_multiplier
    return float(brentq(gain, floor, enough, xtol=1e-15))


def transit_work_share(p: SpilloversParameters, experienced: float) -> float:
    """s: moderate firms hire trained workers until their product has fallen to their wage."""
    share = 1 - (experienced - p.transit_productivity_floor) / p.transit_productivity_range
    return share if share > _NO_TRANSIT else 0.0


def industry_at(p: SpilloversParameters, young: float, experienced: float) -> Industry:
    """Firms' choices and free entry. Staff of high firms follow from stationarity.

    Away from the equilibrium, `experienced_high` and `firms_moderate` can be negative.
    """
    sigma, stays = p.substitution_elasticity, 1 - p.self_employment_probability
    advantage = p.productivity_young / young
    output_moderate = (sigma - 1) * p.fixed_cost_moderate
    output_high = output_moderate * advantage**sigma
    work_moderate = sigma * p.fixed_cost_moderate
    firms = p.expenditure / work_moderate - p.firms_high * advantage ** (sigma - 1)

    share = transit_work_share(p, experienced)
    transit = firms * work_moderate * share / experienced
    work_high = (
        p.firms_high * output_high
        + p.firms_high_domestic * p.fixed_cost_domestic
        + p.firms_high_foreign * p.fixed_cost_foreign
    )
    career_output = p.productivity_young + stays * p.productivity_experienced
    hires = (work_high + p.productivity_experienced * transit) / career_output
    return Industry(
        regime=int(share > 0),
        wage_young=young,
        wage_experienced=experienced,
        price_high=p.markup / advantage,
        output_moderate=output_moderate,
        output_high=output_high,
        firms_moderate=firms,
        transit_productivity=p.transit_productivity_floor
        + p.transit_productivity_range * (1 - share),
        young_high=hires,
        experienced_high=stays * hires - transit,
        transit_workers=transit,
        ordinary_workers=firms * work_moderate * (1 - share),
    )


def young_by_owner(p: SpilloversParameters, industry: Industry) -> Floats:
    """The hires of domestic high firms and of foreign ones, in proportion to X + F."""
    work: Floats = industry.output_high + np.array([p.fixed_cost_domestic, p.fixed_cost_foreign])
    work *= p.firms_high_domestic, p.firms_high_foreign
    return industry.young_high * work / float(work.sum())


def young_moderate(p: SpilloversParameters, industry: Industry) -> float:
    """The hires that keep the untrained staff of moderate firms steady."""
    return industry.ordinary_workers / (2 - p.self_employment_probability)
