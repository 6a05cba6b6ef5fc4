"""The steady state: the formal contact rate m at which a formal vacancy just covers its cost.

Informal vacancies enter until they do too, but feed back into nothing, because α is fixed.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from abm.arrays import Floats
from abm.economics.grids import normal_weights
from abm.economics.matching import cobb_douglas_tightness
from abm.economics.normal_law import hermite
from abm.engine.model import SteadyState
from abm.engine.statistics import Tallies
from abm.errors import NoEquilibriumError
from abm.models.informality.decisions import (
    INFORMAL,
    NEW_HIRE,
    SCORES,
    UNEMPLOYED,
    Decisions,
    decide,
    log_types,
)
from abm.models.informality.moments import DECILES, LOWEST_WAGE, Flows, statistics
from abm.models.informality.parameters import InformalityParameters
from abm.models.informality.stocks import productivity_nodes, steady_population, wage_histogram

_TOLERANCE = 1e-8
_LOWEST_RATE, _HIGHEST_RATE = 1e-9, 1e6
_NOBODY = 1e-9


def solve(p: InformalityParameters) -> SteadyState[float]:
    """The equilibrium is m alone: agents work out their own rules from it."""
    low, high = math.log(_LOWEST_RATE), math.log(_HIGHEST_RATE)
    if not _log_return(low, p) > 0:
        raise NoEquilibriumError(_why_no_formal_firms(p))
    if not _log_return(high, p) < 0:
        raise NoEquilibriumError(
            "No equilibrium at a plausible contact rate: formal vacancies still pay when the "
            f"unemployed meet {_HIGHEST_RATE:,.0f} a quarter. Raise vacancy_cost."
        )
    log_rate = brentq(_log_return, low, high, args=(p,), xtol=1e-13, disp=False)
    rate = math.exp(log_rate)
    tallies = _exact_tallies(p, rate)
    if not tallies["unemployed"] > _NOBODY:
        raise NoEquilibriumError(
            "No equilibrium with turnover: no shock is bad enough to end a job, so unemployment "
            "vanishes and the sectors' sizes depend on where the economy began. Raise "
            "unemployment_income, or lower severance."
        )
    residual = max(abs(_log_return(log_rate, p)), _value_error(p, rate))
    if not residual < _TOLERANCE:
        raise NoEquilibriumError(
            f"No convergence: at a formal contact rate of {rate:.4g}, free entry and the value of "
            f"unemployment still miss by {residual:.1e}, against a tolerance of {_TOLERANCE:.0e}."
        )
    return SteadyState(statistics(tallies), residual, rate)


def _firm_gain(rules: Decisions, job: int) -> Floats:
    """What a firm expects from meeting a worker of each type: E max(J, 0)."""
    threshold, log_mean, log_sd = rules.threshold[job], rules.log_mean[job], rules.log_sd[job]
    score = (np.log(np.maximum(threshold, 1e-300)) - log_mean) / log_sd
    above = np.exp(log_mean + log_sd**2 / 2) * ndtr(log_sd - score) - threshold * rules.passes[job]
    gain: Floats = rules.firm_slope[job] * above
    return gain


def _log_return(log_rate: float, p: InformalityParameters) -> float:
    """The log of what a formal vacancy earns over what it costs."""
    rate = math.exp(log_rate)
    scores, weights = hermite(p.type_nodes)
    rules = decide(p, rate, scores)
    unemployed = weights * steady_population(p, rate, rules).shares[UNEMPLOYED]
    gain = unemployed @ _firm_gain(rules, NEW_HIRE) / unemployed.sum()
    log_tightness = (log_rate - math.log(p.matching_efficiency)) / (1 - p.matching_elasticity)
    if not gain > 0:
        return -1e3
    return math.log(gain) + log_rate - log_tightness - math.log(p.vacancy_cost)


def _value_error(p: InformalityParameters, rate: float) -> float:
    """The largest error in rU = b + α·G_I + m·G_F, relative to its terms."""
    rules = decide(p, rate, hermite(p.type_nodes)[0])
    informal = p.informal_contact_rate * p.informal_take_home * _firm_gain(rules, INFORMAL)
    formal = rate * p.formal_take_home / (1 + p.employer_tax) * _firm_gain(rules, NEW_HIRE)
    search = p.bargaining_power / (1 - p.bargaining_power) * (informal + formal)
    scale = (
        abs(p.unemployment_income) + search + p.price_informal * np.exp(rules.log_mean[INFORMAL])
    )
    return float((np.abs(p.unemployment_income + search - rules.outside) / scale).max())


def _exact_tallies(p: InformalityParameters, rate: float) -> Tallies:
    """What the agents would count in a quarter, per head of an endless population."""
    scores, weights = hermite(p.type_nodes)
    rules = decide(p, rate, scores)
    shares, ends = steady_population(p, rate, rules)
    masses = shares * weights
    unemployed, informal, formal = masses[UNEMPLOYED], masses[INFORMAL], masses[NEW_HIRE:].sum(0)
    dismissed = p.shock_rate * ends[NEW_HIRE] * formal
    flows = Flows(
        formal_meetings=rate * unemployed.sum(),
        formal_hires=rate * unemployed @ rules.passes[NEW_HIRE],
        informal_hires=p.informal_contact_rate * unemployed @ rules.passes[INFORMAL],
        formal_separations=dismissed.sum(),
        informal_separations=p.shock_rate * ends[INFORMAL] @ informal,
        formal_to_informal=dismissed @ rules.passes[INFORMAL],
    )
    tightness = cobb_douglas_tightness(rate, p.matching_efficiency, p.matching_elasticity)
    meeting_informally = p.informal_contact_rate * unemployed + dismissed
    counts = {
        "unemployed": unemployed.sum(),
        "formal": formal.sum(),
        "informal": informal.sum(),
        "vacancies_formal": tightness * unemployed.sum(),
        "vacancies_informal": meeting_informally @ _firm_gain(rules, INFORMAL) / p.vacancy_cost,
        **flows._asdict(),
    }
    return {
        **{name: np.asarray(count) for name, count in counts.items()},
        "sums": _sums(rules, masses, np.exp(log_types(p, scores))),
        **_distributions(p, rate),
    }


def _sums(rules: Decisions, masses: Floats, types: Floats) -> Floats:
    productivity, weights = productivity_nodes(rules)
    wage = rules.wage_base[..., None] + rules.wage_slope[:, None, None] * productivity
    log_wage = np.log(np.maximum(wage, LOWEST_WAGE))
    means = [(weights * each).sum(axis=-1) for each in (productivity, wage, log_wage, log_wage**2)]
    return np.stack([(masses * each).sum(axis=1) for each in (np.ones(1), types, *means)], axis=1)


def _distributions(p: InformalityParameters, rate: float) -> Tallies:
    """Shares below a limit have kinks in y, so these need far more types than the means do."""
    rules = decide(p, rate)
    masses = steady_population(p, rate, rules).shares * normal_weights(SCORES, 1.0)
    tops = SCORES + (SCORES[1] - SCORES[0]) / 2
    limits = ndtri(np.arange(DECILES + 1) / DECILES)
    below = [np.interp(limits, tops, np.cumsum(state), left=0) for state in masses]
    return {"wages": wage_histogram(rules, masses), "deciles": np.diff(below)}


def _why_no_formal_firms(p: InformalityParameters) -> str:
    if p.bargaining_power == 1:
        reason = "with bargaining_power = 1 workers take the whole surplus"
    else:
        reason = (
            f"it earns less than vacancy_cost = {p.vacancy_cost:g}, even with so few rivals that "
            f"the unemployed meet {_LOWEST_RATE:g} a quarter. Lower that cost, the taxes or the "
            "severance, or make formal work more productive beside the alternatives"
        )
    return f"No equilibrium with a formal sector: no formal vacancy can pay, because {reason}."
