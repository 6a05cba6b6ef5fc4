"""Moments from headcounts, whether the oracle computed them or a census counted them.

`staff` has a row for each kind of firm and a column for each role, in the model's workers. The
self-employed are in the row of the firm at which they started.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.distribution import Distribution, ratio
from abm.engine.statistics import Curve, Statistics
from abm.models.spillovers.decisions import (
    EMPLOYEES,
    OLD_TRAINED,
    Industry,
    Role,
    earnings,
    take_home,
)
from abm.models.spillovers.parameters import SpilloversParameters

# Regressors whose covariance matrix has an eigenvalue this small are collinear.
_COLLINEAR = 1e-12


class Employers(NamedTuple):
    """Rows of like firms. `firms` is how many a row stands for, and can be a fraction."""

    firms: Floats
    high: Array
    foreign: Array

    def fixed_cost(self, p: SpilloversParameters) -> Floats:
        if_high = np.where(self.foreign, p.fixed_cost_foreign, p.fixed_cost_domestic)
        return np.where(self.high, if_high, p.fixed_cost_moderate)


def kinds_of_firm(p: SpilloversParameters, x: Industry) -> Employers:
    """Domestic high firms, foreign firms and moderate firms."""
    return Employers(
        firms=np.array([p.firms_high_domestic, p.firms_high_foreign, x.firms_moderate]),
        high=np.array([True, True, False]),
        foreign=np.array([False, True, False]),
    )


def output(p: SpilloversParameters, x: Industry, employers: Employers, staff: Floats) -> Floats:
    """What each row has left to sell, once its staff have covered the fixed costs."""
    products = [p.productivity_young, 1, p.productivity_experienced, 1, x.transit_productivity]
    made: Floats = staff[:, EMPLOYEES] @ np.array(products)
    return made - employers.firms * employers.fixed_cost(p)


def statistics(p: SpilloversParameters, x: Industry, staff: Floats) -> Statistics:
    employers = kinds_of_firm(p, x)
    gross = earnings(p, x.wage_young, x.wage_experienced)
    net = take_home(p, x.wage_young, x.wage_experienced)
    people, employees, wages = staff.sum(axis=0), staff[:, EMPLOYEES], gross[EMPLOYEES]
    high, foreign, sold = employers.high, employers.foreign, output(p, x, employers, staff)
    # The chapter's later tables leave out the staff who cover fixed costs.
    planned = np.where(high, x.output_high, x.output_moderate)
    producers = employees * (planned / (planned + employers.fixed_cost(p)))[:, None]
    movers, stayers = producers[:, [Role.TRANSIT, Role.OLD_HIGH]].sum(axis=0)

    def mean_wage(among: Floats) -> float:
        return ratio(among.sum(axis=0) @ wages, among.sum())

    moments = {
        "regime": float(x.regime),
        "wage_young": x.wage_young,
        "wage_experienced": x.wage_experienced,
        "wage_growth": x.wage_experienced / x.wage_young - 1,
        "take_home_wage_growth": net[Role.OLD_HIGH] / net[Role.YOUNG_HIGH] - 1,
        "transit_productivity": x.transit_productivity,
        "price_high": x.price_high,
        "firms_moderate": x.firms_moderate,
        "output_moderate": ratio(sold[~high].sum(), x.firms_moderate),
        "output_high": ratio(sold[high].sum(), p.firms_high),
        "young_high": people[Role.YOUNG_HIGH],
        "experienced_high": people[Role.OLD_HIGH],
        "transit_workers": people[Role.TRANSIT],
        "ordinary_workers": people[Role.YOUNG_MODERATE] + people[Role.OLD_MODERATE],
        "self_employed": people[EMPLOYEES.stop :].sum(),
        "mean_wage_foreign": mean_wage(employees[foreign]),
        "mean_wage_domestic": mean_wage(employees[~foreign]),
        "mean_wage_domestic_production": mean_wage(producers[~foreign]),
        "transit_share": ratio(people[Role.TRANSIT], people[Role.YOUNG_HIGH]),
        "transit_share_production": ratio(movers, movers + stayers),
        **_premia(employers, employees, np.log(wages)),
    }
    return Statistics(
        {name: float(value) for name, value in moments.items()},
        {"earnings": Distribution.of(gross, people)},
        _careers(people, gross),
        _cases([*moments, "earnings"], employers, staff),
    )


def _cases(names: list[str], employers: Employers, staff: Floats) -> dict[str, float]:
    """The share of people behind each moment; unless named, those of the rarest kind of firm."""
    shares = staff * ratio(1, staff.sum())
    by_role, by_kind = shares.sum(axis=0), shares[:, EMPLOYEES].sum(axis=1)
    movers, stayers = by_role[Role.TRANSIT], by_role[Role.OLD_HIGH]
    rarest = by_kind[employers.firms > 0].min()
    # The slope on size divides by the gap in size between the two kinds of domestic firm.
    high, _, moderate = map(ratio, by_kind, employers.firms)
    contrast = rarest * ratio(high - moderate, max(high, moderate)) ** 2
    return dict.fromkeys(names, rarest) | {
        "self_employed": by_role[EMPLOYEES.stop :].sum(),
        "experienced_high": stayers,
        "transit_workers": movers,
        "transit_share": movers,
        "transit_share_production": min(movers, stayers),
        "foreign_premium_given_size": contrast,
        "size_elasticity": contrast,
    }


def _premia(employers: Employers, employees: Floats, log_wages: Floats) -> dict[str, float]:
    """Slopes over all employees, from the mean log wage in each kind of firm.

    Size is the kind's mean staff. A single firm's also holds the luck of hiring, which would bias
    the slope toward zero.
    """
    staffed = employees.any(axis=1)
    weights = employees[staffed].sum(axis=1)
    outcome = employees[staffed] @ log_wages / weights
    foreign, log_size = employers.foreign[staffed], np.log(weights / employers.firms[staffed])
    (premium,) = _slopes(outcome, weights, foreign)
    given_size, size = _slopes(outcome, weights, foreign, log_size)
    return {
        "foreign_premium": premium,
        "foreign_premium_given_size": given_size,
        "size_elasticity": size,
    }


def _slopes(outcome: Floats, weights: Floats, *regressors: Array) -> Floats:
    """Weighted least squares with a constant; NaN if the slopes are not identified."""
    if len(weights) > len(regressors):
        spread = np.cov(np.vstack([outcome, *regressors]), aweights=weights, bias=True)
        if np.linalg.eigvalsh(spread[1:, 1:])[0] > _COLLINEAR:
            return np.asarray(np.linalg.solve(spread[1:, 1:], spread[1:, 0]), np.float64)
    return np.full(len(regressors), math.nan)


def _careers(people: Floats, gross: Floats) -> tuple[Curve, ...]:
    """Mean earnings at each age, self-employment included, by first employer."""
    careers = {
        "Started in a high firm": ([Role.YOUNG_HIGH], OLD_TRAINED),
        "Started in a moderate firm": (
            [Role.YOUNG_MODERATE],
            [Role.OLD_MODERATE, Role.SELF_EMPLOYED_UNTRAINED],
        ),
    }
    curves = []
    for label, ages in careers.items():
        means = [ratio(people[roles] @ gross[roles], people[roles].sum()) for roles in ages]
        curves.append(Curve("careers", label, np.array([1.0, 2.0]), np.array(means)))
    return tuple(curves)
