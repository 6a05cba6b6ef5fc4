"""Every statistic, from tallies that the oracle computes and the agents count."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economics.distribution import ratio
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.cross_skill.decisions import Beliefs, Decisions, Matches
from abm.models.cross_skill.entry import thesis_entry_margin
from abm.models.cross_skill.inversion import Recovered, recover
from abm.models.cross_skill.parameters import POLICIES, CrossSkillParameters
from abm.models.cross_skill.stocks import Stocks

STOCKS = tuple(f"people_{state}" for state in Stocks._fields)
SPELL_WEEKS = np.arange(0.0, 157.0, 6.0)


class Flows(NamedTuple):
    """A week's events. Hires are out of unemployment; a quit is a hire into a complex job too."""

    meetings: float
    hires_simple_low: float
    hires_simple_high: float
    hires_complex_high: float
    quits: float
    separations_simple_low: float
    separations_simple_high: float
    separations_complex_high: float

    @property
    def hires_high(self) -> float:
        return self.hires_simple_high + self.hires_complex_high


def terms(decisions: Decisions) -> Floats:
    """The tally of what agents read from their rules: surpluses, wages, U_l and U_h."""
    idle = decisions.value_unemployed_low, decisions.value_unemployed_high
    return np.array([*decisions.surplus, *decisions.wage, *idle])


def output(p: CrossSkillParameters, stocks: Stocks) -> float:
    return stocks.total(Matches(p.output_simple_low, p.output_simple_high, p.output_complex_high))


def paid_to_firms(p: CrossSkillParameters, stocks: Stocks, flows: Flows) -> float:
    """A week's subsidies, less firing taxes."""
    return (
        p.employment_subsidy_low * stocks.simple_low
        + p.employment_subsidy_high * (stocks.simple_high + stocks.complex_high)
        + p.hiring_subsidy_low * flows.hires_simple_low
        + p.hiring_subsidy_high * (flows.hires_high + flows.quits)
        - p.firing_tax_low * flows.separations_simple_low
        - p.firing_tax_high * (flows.separations_simple_high + flows.separations_complex_high)
    )


def policy_cost(p: CrossSkillParameters, stocks: Stocks, flows: Flows) -> float:
    return paid_to_firms(p, stocks, flows) + p.unemployment_benefit * stocks.unemployed


def statistics(p: CrossSkillParameters, tallies: Tallies) -> Statistics:
    people = sum(float(tallies[name]) for name in STOCKS)
    stocks = Stocks(*(float(tallies[name]) / people for name in STOCKS))
    flows = Flows(*(float(tallies[name]) / people for name in Flows._fields))
    simple, best = (float(tallies[f"vacancies_{kind}"]) / people for kind in ("simple", "complex"))
    share = simple / (simple + best) if simple + best else math.nan
    contact_rate = ratio(flows.meetings, stocks.seekers)
    read = tallies["terms"].tolist()
    surplus, wage = Matches(*read[:3]), Matches(*read[3:6])
    high_wage = ratio(
        stocks.total(wage._replace(simple_low=0)), stocks.simple_high + stocks.complex_high
    )
    moments = {
        "contact_rate": contact_rate,
        "tightness": ratio(simple + best, stocks.seekers),
        "simple_vacancy_share": share,
        **_durations(stocks, flows),
        **_shares(stocks),
        **{f"wage_{match}": value for match, value in wage._asdict().items()},
        "skill_premium": ratio(high_wage, wage.simple_low) - 1,
        **_values(p, stocks, surplus, *read[6:]),
        "jobs_simple": stocks.simple_low + stocks.simple_high + simple,
        "jobs_complex": stocks.complex_high + best,
        "output": output(p, stocks),
        "policy_cost": policy_cost(p, stocks, flows),
        "welfare": _net_output(p, stocks, simple + best) / p.discount_rate,
        "corner": float(share in (0, 1)),
        "thesis_entry_margin": thesis_entry_margin(p),
        **_recovered(p, Beliefs.of(contact_rate, share), wage),
    }
    curves = tuple(
        Curve("spells", label, SPELL_WEEKS, waiting * ratio(1, waiting[0]))
        for label, waiting in zip(("Low-skilled", "High-skilled"), tallies["waiting"], strict=True)
    )
    return Statistics(moments, curves=curves)


def _net_output(p: CrossSkillParameters, stocks: Stocks, vacancies: float) -> float:
    """What workers, firms and the government have between them in a week."""
    at_home = p.unemployment_income * stocks.unemployed
    return output(p, stocks) + at_home - p.vacancy_cost * vacancies


def _durations(stocks: Stocks, flows: Flows) -> dict[str, float]:
    """A stock over its outflow is the mean length of a completed spell."""
    mismatches_ended = flows.separations_simple_high + flows.quits
    return {
        "job_finding_rate_low": ratio(flows.hires_simple_low, stocks.unemployed_low),
        "unemployment_duration_low": ratio(stocks.unemployed_low, flows.hires_simple_low),
        "unemployment_duration_high": ratio(stocks.unemployed_high, flows.hires_high),
        "job_duration_simple_low": ratio(stocks.simple_low, flows.separations_simple_low),
        "job_duration_simple_high": ratio(stocks.simple_high, mismatches_ended),
        "job_duration_complex_high": ratio(stocks.complex_high, flows.separations_complex_high),
    }


def _shares(stocks: Stocks) -> dict[str, float]:
    low = stocks.unemployed_low + stocks.simple_low
    return {
        "unemployment_rate": stocks.unemployed,
        "unemployed_low": stocks.unemployed_low,
        "unemployed_high": stocks.unemployed_high,
        "unemployment_rate_low": ratio(stocks.unemployed_low, low),
        "unemployment_rate_high": ratio(stocks.unemployed_high, 1 - low),
        "low_share_of_unemployed": ratio(stocks.unemployed_low, stocks.unemployed),
        "unemployed_share_of_seekers": ratio(stocks.unemployed, stocks.seekers),
        "employed_simple_low": stocks.simple_low,
        "employed_simple_high": stocks.simple_high,
        "employed_complex_high": stocks.complex_high,
    }


def _values(
    p: CrossSkillParameters, stocks: Stocks, surplus: Matches, idle_low: float, idle_high: float
) -> dict[str, float]:
    values = {"value_unemployed_low": idle_low, "value_unemployed_high": idle_high}
    for match, gain in surplus._asdict().items():
        low = match == "simple_low"
        subsidy = p.hiring_subsidy_low if low else p.hiring_subsidy_high
        values[f"value_worker_{match}"] = (
            idle_low if low else idle_high
        ) + p.bargaining_power * gain
        values[f"value_firm_{match}"] = (1 - p.bargaining_power) * gain - subsidy
    share = stocks.unemployed_low + stocks.simple_low
    values["private_value"] = share * idle_low + (1 - share) * idle_high + stocks.total(surplus)
    return values


def _recovered(p: CrossSkillParameters, rates: Beliefs, wage: Matches) -> dict[str, float]:
    """The parameters that an econometrician would infer from this economy, where she can."""
    interior = rates.simple > 0 and rates.complex > 0 and 0 < p.bargaining_power < 1
    defined = interior and not any(getattr(p, name) for name in POLICIES)
    found = recover(p, rates, wage) if defined else Recovered(*[math.nan] * len(Recovered._fields))
    return {f"recovered_{name}": value for name, value in found._asdict().items()}
