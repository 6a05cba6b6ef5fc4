"""The steady state: the contact rate f and the share η of simple vacancies that free entry gives.

Both kinds of vacancy break even, or only one is posted and the other would not pay.
"""

import numpy as np
from scipy.optimize import brentq

from abm.economics.matching import cobb_douglas_tightness
from abm.engine.model import SteadyState
from abm.engine.statistics import Tallies
from abm.errors import NoEquilibriumError
from abm.models.cross_skill.decisions import Beliefs, Decisions, decide, surpluses
from abm.models.cross_skill.entry import HIGHEST_RATE, LOWEST_RATE, break_even_rate, filling_rate
from abm.models.cross_skill.moments import SPELL_WEEKS, STOCKS, Flows, statistics, terms
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.stocks import steady_stocks

_TOLERANCE = 1e-8


def solve(p: CrossSkillParameters) -> SteadyState[Decisions]:
    share = _simple_share(p)
    if share < 1 and not _decisions_at(p, share).quits and _simple_jobs_alone_hold(p):
        share = 1.0
    rate = _contact_rate(p, share)
    decisions = decide(p, Beliefs.of(rate, share))
    _require_a_market(p, rate)
    _require_every_match(decisions)
    simple, best = (each - 1 for each in returns(p, decisions.beliefs))
    residual = max(abs(simple) if share > 0 else simple, abs(best) if share < 1 else best)
    if not residual < _TOLERANCE:
        raise NoEquilibriumError(
            f"No convergence: at a contact rate of {rate:.4g} and a share {share:.4g} of simple "
            f"vacancies, their return still misses their cost by {residual:.1e} of it."
        )
    return SteadyState(statistics(p, _exact_tallies(p, decisions)), residual, decisions)


def returns(p: CrossSkillParameters, rates: Beliefs) -> tuple[float, float]:
    """P_s/κ and P_c/κ: what each kind of vacancy earns for a dollar of cost."""
    simple, best = steady_stocks(p, rates).prospects(surpluses(p, rates))
    scale = filling_rate(p, rates.contact_rate) * (1 - p.bargaining_power) / p.vacancy_cost
    return scale * simple, scale * best


def _prospects(p: CrossSkillParameters, rates: Beliefs) -> tuple[float, float]:
    """As if every quit went ahead, which keeps them continuous; the solution is checked for it."""
    stocks, surplus = steady_stocks(p, rates), surpluses(p, rates)
    willing = (stocks.unemployed_high + stocks.simple_high) / stocks.seekers
    return stocks.prospects(surplus)[0], willing * max(surplus.complex_high, 0)


def _contact_rate(p: CrossSkillParameters, share: float) -> float:
    """The f at which this mix of vacancies breaks even as a whole."""

    def surplus(rate: float) -> float:
        simple, best = _prospects(p, Beliefs.of(rate, share))
        return share * simple + (1 - share) * best

    return break_even_rate(p, surplus)


def _simple_share(p: CrossSkillParameters) -> float:
    def advantage(share: float) -> float:
        simple, best = _prospects(p, _decisions_at(p, share).beliefs)
        return simple - best

    if advantage(1) >= 0:
        return 1.0
    if advantage(0) <= 0:
        return 0.0
    return float(brentq(advantage, 0, 1, xtol=1e-15, disp=False))


def _decisions_at(p: CrossSkillParameters, share: float) -> Decisions:
    return decide(p, Beliefs.of(_contact_rate(p, share), share))


def _simple_jobs_alone_hold(p: CrossSkillParameters) -> bool:
    """A complex vacancy that would pay if it drew workers from simple jobs may draw none."""
    simple, best = returns(p, _decisions_at(p, 1.0).beliefs)
    return best <= simple


def _require_a_market(p: CrossSkillParameters, rate: float) -> None:
    if rate == HIGHEST_RATE:
        raise NoEquilibriumError(
            "No equilibrium at a plausible contact rate: vacancies still pay when a seeker meets "
            f"{HIGHEST_RATE:,.0f} a week. Raise vacancy_cost, or lower the hiring subsidies."
        )
    if rate > LOWEST_RATE:
        return
    if p.bargaining_power == 1:
        reason = "with bargaining_power = 1 workers take the whole surplus"
    elif max(surpluses(p, Beliefs(0, 0))) <= 0:
        reason = f"no match yields more than the {p.idle_income:g} that the unemployed receive"
    else:
        reason = (
            f"vacancy_cost = {p.vacancy_cost:g} is more than it earns, even with so few rivals "
            f"that a seeker meets {LOWEST_RATE:g} a week"
        )
    raise NoEquilibriumError(f"No equilibrium with firms: no vacancy can pay, because {reason}.")


def _require_every_match(decisions: Decisions) -> None:
    beliefs, surplus = decisions.beliefs, decisions.surplus
    if beliefs.simple > 0 and surplus.simple_low <= 0:
        refusal = "the low-skilled would refuse simple jobs, which yield less than unemployment"
    elif beliefs.simple > 0 and surplus.simple_high <= 0:
        refusal = "the high-skilled would refuse simple jobs, which yield less than unemployment"
    elif beliefs.complex > 0 and not decisions.quits:
        refusal = "the high-skilled would not leave a simple job for a complex one"
    else:
        return
    raise NoEquilibriumError(
        f"No equilibrium with cross-skill matching: {refusal}. The surpluses are "
        + ", ".join(f"{value:,.4g} ({name})" for name, value in surplus._asdict().items())
        + ". Such an economy is outside this model."
    )


def _exact_tallies(p: CrossSkillParameters, decisions: Decisions) -> Tallies:
    """What the agents would count in a week, per head of an endless population."""
    rates = decisions.beliefs
    stocks = steady_stocks(p, rates)
    tightness = cobb_douglas_tightness(
        rates.contact_rate, p.matching_efficiency, p.matching_elasticity
    )
    flows = Flows(
        meetings=rates.contact_rate * stocks.seekers,
        hires_simple_low=rates.simple * stocks.unemployed_low,
        hires_simple_high=rates.simple * stocks.unemployed_high,
        hires_complex_high=rates.complex * stocks.unemployed_high,
        quits=rates.complex * stocks.simple_high,
        separations_simple_low=p.separation_rate_simple * stocks.simple_low,
        separations_simple_high=p.separation_rate_simple * stocks.simple_high,
        separations_complex_high=p.separation_rate_complex * stocks.complex_high,
    )
    for_each_meeting = tightness * stocks.seekers / rates.contact_rate
    counts = {
        **dict(zip(STOCKS, stocks, strict=True)),
        **flows._asdict(),
        "vacancies_simple": for_each_meeting * rates.simple,
        "vacancies_complex": for_each_meeting * rates.complex,
    }
    lasting = np.exp(-np.outer([rates.simple, rates.contact_rate], SPELL_WEEKS))
    return {
        **{name: np.asarray(count) for name, count in counts.items()},
        "terms": terms(decisions),
        "waiting": lasting * np.array([[stocks.unemployed_low], [stocks.unemployed_high]]),
    }
