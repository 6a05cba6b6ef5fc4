"""Every statistic, from tallies that the oracle computes and the agents count.

sums:    by state, the sums of SUMS over its people
wages:   by state, people in each bin of the log wage
deciles: by state, people in each tenth of the types
"""

import math
from typing import NamedTuple

import numpy as np

from abm.compiled import compiled
from abm.economics.distribution import Distribution, ratio
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.informality.decisions import INFORMAL, JOBS, NEW_HIRE, UNEMPLOYED

SUMS = ("people", "type", "productivity", "wage", "log_wage", "log_wage_squared")
DECILES = 10

# Severance can push a new hire's wage below zero, so logs take it as at least this.
LOWEST_WAGE = 1e-6
LOG_WAGE_STEP, WAGE_BINS = 0.02, 2000
_WAGES = LOWEST_WAGE * np.exp(LOG_WAGE_STEP * (np.arange(WAGE_BINS) + 0.5))


class Flows(NamedTuple):
    """A quarter's events. Hires are out of unemployment, and separations include the movers."""

    formal_meetings: float
    formal_hires: float
    informal_hires: float
    formal_separations: float
    informal_separations: float
    formal_to_informal: float


class _Group(NamedTuple):
    """The number of people in some states, and their means of the other SUMS."""

    people: float
    type: float
    productivity: float
    wage: float
    log_wage: float
    log_wage_squared: float

    @classmethod
    def of(cls, tallies: Tallies, states: slice) -> "_Group":
        people, *sums = tallies["sums"][states].sum(axis=0).tolist()
        return cls(people, *(ratio(total, people) for total in sums))

    @property
    def variance(self) -> float:
        """Of log wages. What rounding leaves of none at all counts as none."""
        variance = self.log_wage_squared - self.log_wage**2
        return 0.0 if variance < 1e-10 else variance


@compiled
def wage_bin(log_wage: float) -> int:
    return min(int((log_wage - math.log(LOWEST_WAGE)) / LOG_WAGE_STEP), WAGE_BINS - 1)


def statistics(tallies: Tallies) -> Statistics:
    states = {
        "unemployed": slice(UNEMPLOYED, INFORMAL),
        "formal": slice(NEW_HIRE, None),
        "informal": slice(INFORMAL, NEW_HIRE),
    }
    groups = {name: _Group.of(tallies, rows) for name, rows in states.items()}
    moments = {
        **_market(tallies),
        "new_hire_share_formal": ratio(tallies["sums"][NEW_HIRE, 0], groups["formal"].people),
        **{f"mean_type_{name}": group.type for name, group in groups.items()},
        **_pay(groups["formal"], groups["informal"], _Group.of(tallies, JOBS)),
    }
    paid = {"wage": JOBS, "wage_formal": states["formal"], "wage_informal": states["informal"]}
    distributions = {
        name: Distribution.of(_WAGES, tallies["wages"][rows].sum(axis=0))
        for name, rows in paid.items()
    }
    everyone = tallies["deciles"].sum(axis=0)
    shares = tallies["deciles"] / np.where(everyone > 0, everyone, np.nan)
    curves = tuple(
        Curve("sorting", name.capitalize(), np.arange(1.0, DECILES + 1), shares[rows].sum(axis=0))
        for name, rows in states.items()
    )
    return Statistics(moments, distributions, curves, _cases(tallies))


def _cases(tallies: Tallies) -> dict[str, float]:
    """The people, per head, behind the moments that can rest on few of them."""
    _, informal, new, incumbent = (tallies["sums"][:, 0] / tallies["sums"][:, 0].sum()).tolist()
    cases = {"new_hire_share_formal": min(new, incumbent)}
    for sector, people in (("formal", new + incumbent), ("informal", informal)):
        for name in ("mean_type", "mean_productivity", "mean_wage", "wage"):
            cases[f"{name}_{sector}"] = people
        cases[f"{sector}_duration_years"] = people
    for name in ("log_wage_gap", "log_wage_sd_ratio", "log_wage_variance_between"):
        cases[name] = min(new + incumbent, informal)
    moving = ratio(tallies["formal_to_informal"], tallies["formal_separations"])
    cases["formal_to_informal_rate"] = (new + incumbent) * moving
    return cases


def _market(tallies: Tallies) -> dict[str, float]:
    """A stock over its outflow is the mean length of a completed spell."""
    unemployed, formal, informal = (float(tallies[n]) for n in ("unemployed", "formal", "informal"))
    flows = Flows(*(float(tallies[name]) for name in Flows._fields))
    people = unemployed + formal + informal
    return {
        "unemployment_rate": unemployed / people,
        "formal_employment": formal / people,
        "informal_employment": informal / people,
        "informality_rate": ratio(informal, formal + informal),
        "tightness_formal": ratio(tallies["vacancies_formal"], unemployed),
        "tightness_informal": ratio(tallies["vacancies_informal"], unemployed + formal),
        "formal_contact_rate": ratio(flows.formal_meetings, unemployed),
        "unemployment_duration_quarters": ratio(
            unemployed, flows.formal_hires + flows.informal_hires
        ),
        "formal_duration_years": ratio(formal, flows.formal_separations) / 4,
        "informal_duration_years": ratio(informal, flows.informal_separations) / 4,
        "formal_to_informal_rate": ratio(flows.formal_to_informal, formal),
    }


def _pay(formal: _Group, informal: _Group, employed: _Group) -> dict[str, float]:
    sectors = [group for group in (formal, informal) if not math.isnan(group.wage)]
    within = ratio(sum(group.people * group.variance for group in sectors), employed.people)
    gaps = sum(group.people * (group.log_wage - employed.log_wage) ** 2 for group in sectors)
    between = ratio(gaps, employed.people)
    return {
        "mean_productivity_formal": formal.productivity,
        "mean_productivity_informal": informal.productivity,
        "mean_wage_formal": formal.wage,
        "mean_wage_informal": informal.wage,
        "mean_wage": employed.wage,
        "log_wage_gap": formal.log_wage - informal.log_wage,
        "log_wage_sd_ratio": math.sqrt(ratio(informal.variance, formal.variance)),
        "log_wage_variance_within": within,
        "log_wage_variance_between": between,
        "log_wage_variance": within + between,
    }
