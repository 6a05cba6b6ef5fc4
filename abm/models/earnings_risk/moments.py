"""The statistics of a cohort, from the tallies that the oracle and the agents both supply.

yearly      for each year of the panel, the sums named in Year
choices     person-years by education and option
years       people by their number of years self-employed
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economics.distribution import Distribution, deviation, ratio
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.earnings_risk.decisions import OPTIONS
from abm.models.earnings_risk.education import EDUCATIONS


class Year(NamedTuple):
    """Sums over people in one year of the panel."""

    people: float
    self_employed: float
    entries: float
    exits: float
    if_not_before: float  # those who would be self-employed had they not been last year
    if_before: float
    log_earnings: float
    log_earnings_squared: float
    stayers: float  # those with earnings both this year and last; year 0 has none
    growth: float
    growth_squared: float


def statistics(tallies: Tallies) -> Statistics:
    yearly, choices, years = tallies["yearly"], tallies["choices"], tallies["years"]
    total = Year(*yearly.sum(axis=0))
    moments = {
        "self_employed_share": ratio(total.self_employed, total.people),
        "entry_rate": ratio(total.entries, total.people - _before(total)),
        "exit_rate": ratio(total.exits, _before(total)),
        "probability_if_not_before": ratio(total.if_not_before, total.people),
        "probability_if_before": ratio(total.if_before, total.people),
        "ever_self_employed_share": ratio(years[1:].sum(), years.sum()),
        "mean_log_earnings": ratio(total.log_earnings, total.self_employed),
        "sd_log_earnings": deviation(
            total.self_employed, total.log_earnings, total.log_earnings_squared
        ),
        "sd_earnings_growth": deviation(total.stayers, total.growth, total.growth_squared),
    }
    ever = years[1:].sum()
    cases = {
        **dict.fromkeys(("self_employed_share", "ever_self_employed_share"), ever),
        **dict.fromkeys(("mean_log_earnings", "sd_log_earnings"), ever),
        "entry_rate": total.entries,
        "exit_rate": total.exits,
        "probability_if_not_before": total.if_not_before,
        "sd_earnings_growth": min(total.stayers, ever),
    }
    for option, chosen in zip(OPTIONS, choices.sum(axis=0), strict=True):
        name = f"choice_share_{option}"
        moments[name], cases[name] = ratio(chosen, choices.sum()), chosen
    for education, chosen in zip(EDUCATIONS, choices, strict=True):
        name = f"choice_share_self_employed_{education}"
        moments[name], cases[name] = ratio(chosen[0], chosen.sum()), chosen[0]
    return Statistics(
        moments,
        {"years_self_employed": Distribution.of(np.arange(len(years)), years)},
        _curves(yearly),
        {name: ratio(count, years.sum()) for name, count in cases.items()},
    )


def _before(year: Year) -> float:
    """Those who were self-employed the year before."""
    return year.self_employed - year.entries + year.exits


def _curves(yearly: Floats) -> tuple[Curve, ...]:
    years = [Year(*row) for row in yearly]
    lines = {
        "share_by_year": [ratio(year.self_employed, year.people) for year in years],
        "exit_by_year": [ratio(year.exits, _before(year)) for year in years],
        "earnings_by_year": [ratio(year.log_earnings, year.self_employed) for year in years],
    }
    dates = np.arange(1.0, len(years) + 1)
    return tuple(Curve(name, "All", dates, np.array(line)) for name, line in lines.items())
