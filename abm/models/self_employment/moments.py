"""Moments from tallies, whether the oracle computed them or the agents were counted.

The tallies are the columns of the time series and, by skill:
    businesses      owners by kind and bin of their draw, with the top draws last
    pool            pool members at or below the taste threshold, and above it
    keen            people above the taste threshold
    low_skill_jobs  low-skill employees, by their employer's skill
    planned_jobs    the sum of n(z), by the owner's skill
and `beliefs`: both job-finding rates and the tax, from which every price follows.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.economics.distribution import Distribution, ratio
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.self_employment.decisions import Beliefs, Decisions, decide, tightness
from abm.models.self_employment.entry import HIGH_TECH, LOW_TECH
from abm.models.self_employment.glossary import FIRM_MOMENTS
from abm.models.self_employment.ledger import public_surplus
from abm.models.self_employment.parameters import HIGH, LOW, SKILLS, SelfEmploymentParameters
from abm.models.self_employment.tastes import entrants

# Bins of the standard normal behind log z. The end bins also hold the tails.
DRAW_EDGES = np.linspace(-6, 8, 701)
_DRAW_MIDDLES = (DRAW_EDGES[:-1] + DRAW_EDGES[1:]) / 2
_PLOTTED_SIZES = np.linspace(0, 40, 161)[1:]
_SHARES_OF_FIRMS = ("firms_under_", "top_firm_share_", "high_owners_low_tech_share")

Moments = dict[str, float]


class Sizes:
    """The sizes n(z) of the employers whose owners have one skill."""

    def __init__(self, decisions: Decisions, skill: int, businesses: Floats) -> None:
        kinds = [LOW_TECH, HIGH_TECH] if skill == HIGH else [LOW_TECH]
        outlook = decisions.outlooks[skill]
        log_z = np.append(outlook.log_mean + outlook.log_sd * DRAW_EDGES, outlook.log_top)
        sizes = decisions.size[skill, kinds, None] * np.exp(decisions.power[kinds, None] * log_z)
        self._edges, self._top_sizes = sizes[:, :-1], sizes[:, -1]
        self._below = np.pad(businesses[kinds, :-1].cumsum(axis=1), [(0, 0), (1, 0)])
        self._tops = businesses[kinds, -1]
        self.firms = float(businesses[kinds].sum())
        self.top_share = ratio(self._tops.sum(), self.firms)

    def share_below(self, limits: Floats) -> Floats:
        """The share strictly below each limit, interpolating within a bin."""
        ordinary = sum(np.interp(limits, *k) for k in zip(self._edges, self._below, strict=True))
        top = (limits[:, None] > self._top_sizes) @ self._tops
        return np.asarray((ordinary + top) * ratio(1, self.firms))

    @property
    def median(self) -> float:
        just_above = np.nextafter(self._top_sizes, math.inf)
        corners = np.unique(np.concatenate([self._edges.ravel(), self._top_sizes, just_above]))
        shares = self.share_below(corners)
        return float(np.interp(0.5, shares, corners)) if shares[-1] > 0 else math.nan


def statistics(p: SelfEmploymentParameters, tallies: Tallies) -> Statistics:
    beliefs, businesses = tallies["beliefs"], tallies["businesses"]
    decisions = decide(p, Beliefs(beliefs[:2], float(beliefs[2])))
    people = tallies["population"]
    moments: Moments = {}
    cases: Moments = {}
    distributions, curves = {}, []
    for k, skill in enumerate(SKILLS):
        sizes = Sizes(decisions, k, businesses[k])
        own = _stocks(p, tallies, k) | _prices(p, decisions, k) | _firms(tallies, k, sizes)
        moments |= {f"{name}_{skill}": value for name, value in own.items()}
        cases |= {f"{name}_{skill}": ratio(sizes.firms, people) for name in FIRM_MOMENTS}
        productivity = np.exp(log_productivities(decisions, k))
        variable = f"productivity_{skill}"
        distributions[variable] = Distribution.of(productivity, businesses[k].sum(axis=0))
        cases[variable] = ratio(businesses[k].sum(), people)
        below = sizes.share_below(_PLOTTED_SIZES)
        curves.append(Curve("firm_sizes", f"{skill}-skill owners", _PLOTTED_SIZES, below))
    high_owners, low_skill_jobs = businesses[HIGH, LOW_TECH:].sum(axis=1), tallies["low_skill_jobs"]
    payoff = ratio(tallies["payoff_low"] + tallies["payoff_high"], people)
    moments |= {
        "skill_premium": float(decisions.wage[HIGH] / decisions.wage[LOW]),
        "high_owners_low_tech_share": ratio(high_owners[0], high_owners.sum()),
        "low_workers_low_owner_share": ratio(low_skill_jobs[LOW], low_skill_jobs.sum()),
        "private_output": ratio(tallies["output"], people),
        "mean_payoff": payoff,
        "welfare": payoff + public_surplus(p, decisions.beliefs.payroll_tax, tallies),
        "payroll_tax_rate": decisions.beliefs.payroll_tax,
        "budget_balance": float(tallies["budget"]),
    }
    cases["high_owners_low_tech_share"] = ratio(high_owners.sum(), people)
    for name in cases:
        # A share rests on the firms of its rarer side.
        if name.startswith(_SHARES_OF_FIRMS):
            cases[name] *= min(moments[name], 1 - moments[name])
    return Statistics(moments, distributions, tuple(curves), cases)


def log_productivities(decisions: Decisions, skill: int) -> Floats:
    """Log z in each bin of the tally `businesses`."""
    outlook = decisions.outlooks[skill]
    return np.append(outlook.log_mean + outlook.log_sd * _DRAW_MIDDLES, outlook.log_top)


def _stocks(p: SelfEmploymentParameters, tallies: Tallies, k: int) -> Moments:
    def count(name: str) -> float:
        return float(tallies[f"{name}_{SKILLS[k]}"])

    people, pool = count("population"), count("unemployed") + count("casual")
    employed = people - count("unemployed")
    finding = ratio(count("hires"), count("searchers"))
    leavers = count("hires") + count("openings") + count("government_hires")
    return {
        "tightness": float(tightness(p, np.asarray(finding))),
        "job_finding_rate": finding,
        "unemployment_rate": ratio(count("unemployed"), people),
        "unemployment_outflow_rate": ratio(leavers, pool),
        "employee_share": ratio(count("employees"), employed),
        "own_account_share": ratio(count("own_account"), employed),
        "employer_share": ratio(count("employers"), employed),
        "casual_share": ratio(count("casual"), employed),
        "government_share": ratio(count("government"), employed),
        "entry_rate": ratio(tallies["pool"][k, 1], tallies["pool"][k].sum()),
        "entrepreneur_type_share": ratio(tallies["keen"][k], people),
        "labor_demand_ratio": ratio(count("labor_demand"), count("employees")),
        "welfare": ratio(count("payoff"), people),
    }


def _prices(p: SelfEmploymentParameters, decisions: Decisions, k: int) -> Moments:
    wage, kind, keen = decisions.wage[k], LOW_TECH + k, entrants(p, decisions, k)
    searchers_value = keen.searcher_share * decisions.outlooks[k].reservation
    prices = {
        "wage": wage,
        "effective_labor_cost": decisions.labor_cost[k],
        "hiring_cost_in_wages": decisions.hiring_cost[k] / wage,
        "replacement_ratio": decisions.pool_income[k] / wage,
        "government_wage_ratio": p.pair("government_wage")[k] / wage,
        "labor_share": wage * decisions.size[HIGH, kind] / decisions.output[HIGH, kind],
        "taste_threshold": decisions.thresholds[k],
        "newborn_flow_value": searchers_value + keen.share @ keen.flow_value,
    }
    return {name: float(value) for name, value in prices.items()}


def _firms(tallies: Tallies, k: int, sizes: Sizes) -> Moments:
    under_5, under_20 = sizes.share_below(np.array([5.0, 20.0])).tolist()
    return {
        "mean_firm_size": ratio(tallies["planned_jobs"][k], sizes.firms),
        "median_firm_size": sizes.median,
        "firms_under_5": under_5,
        "firms_under_20": under_20,
        "top_firm_share": sizes.top_share,
    }
