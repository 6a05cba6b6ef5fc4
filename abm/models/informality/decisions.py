"""Each type's thresholds and wages, at a given belief about the formal contact rate m.

With X(R) = E max(x − R, 0) in each sector, d = r + λ, and h_F the chance that a shock ends a
formal job, a worker's gains from one more informal or formal offer are

    G_I = β·k_I·p_I·X_I(R_I)/d          G_F = β·k_F·p_F·X_F(R_UF)/d

and her value of unemployment U and the thresholds solve

    rU   = b + α·G_I + m·G_F
    R_I  = rU/(k_I·p_I) − (λ/d)·X_I(R_I)                                   an informal job
    R_FU = (rU − λ·h_F·G_I)/(k_F·p_F) − r·s/p_F − (λ/d)·X_F(R_FU)          keeping a formal job
    R_UF = R_FU + d·s/p_F                                                  starting one
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.economics.lognormal import excess, normal_density, normal_tail, standard_score
from abm.models.informality.parameters import InformalityParameters

UNEMPLOYED, INFORMAL, NEW_HIRE, INCUMBENT = range(4)
STATES = 4
JOBS = slice(INFORMAL, STATES)

# Agents interpolate their rules between these types, given as standard scores of ln y.
SCORES = np.linspace(-6.0, 6.0, 513)

_PRECISION, _ITERATIONS = 1e-13, 200


class Decisions(NamedTuple):
    """Tables by state, and by type where they have a second axis.

    A job of productivity x goes ahead if x reaches `threshold`, pays wage_base + wage_slope·x,
    and is worth firm_slope·(x − threshold) to a firm that hires. `passes` is the chance that a
    draw reaches the threshold.
    """

    outside: Floats  # rU, by type alone
    threshold: Floats
    passes: Floats
    log_mean: Floats  # of productivity
    log_sd: Floats
    wage_base: Floats
    wage_slope: Floats
    firm_slope: Floats


class _Sector(NamedTuple):
    worth: float  # k·p: what a unit of productivity could give the worker
    log_mean: float
    log_sd: float


class _Problem(NamedTuple):
    discount: float  # r
    shock: float  # λ
    idle_income: float  # b
    power: float  # β
    informal_rate: float  # α
    formal_rate: float  # m
    severance: float  # s/p_F


def log_types(p: InformalityParameters, scores: Floats) -> Floats:
    return p.log_type_mean + p.log_type_sd * scores


def decide(p: InformalityParameters, formal_rate: float, scores: Floats = SCORES) -> Decisions:
    r, shock, power, s = p.discount_rate, p.shock_rate, p.bargaining_power, p.severance
    labor_cost = 1 + p.employer_tax
    slopes = _by_state(p.productivity_slope_informal, p.productivity_slope_formal)
    log_mean = np.outer(slopes, log_types(p, scores))
    log_sd = _by_state(p.productivity_sd_informal, p.productivity_sd_formal)
    problem = _Problem(
        r, shock, float(p.unemployment_income), float(power),
        float(p.informal_contact_rate), float(formal_rate), s / p.price_formal,
    )  # fmt: skip
    worth = (
        p.informal_take_home * p.price_informal,
        p.formal_take_home * p.price_formal / labor_cost,
    )
    threshold, passes, outside, formal_outside = _solve_types(problem, worth, log_mean, log_sd)

    wage_base = np.zeros_like(threshold)
    wage_base[INFORMAL] = (1 - power) * outside / p.informal_take_home
    wage_base[NEW_HIRE:] = (1 - power) * formal_outside / p.formal_take_home
    # A new hire pays in advance for the severance that will strengthen her hand as an incumbent.
    wage_base[NEW_HIRE] -= power * shock * s / labor_cost
    wage_base[INCUMBENT] += power * r * s / labor_cost
    return Decisions(
        outside, threshold, passes, log_mean, log_sd, wage_base,
        wage_slope=power * _by_state(p.price_informal, p.price_formal / labor_cost),
        firm_slope=(1 - power) / (r + shock) * _by_state(p.price_informal, p.price_formal),
    )  # fmt: skip


def _by_state(informal: float, formal: float) -> Floats:
    return np.array([0.0, informal, formal, formal])


@compiled
def _solve_types(
    problem: _Problem, worth: tuple[float, float], log_mean: Floats, log_sd: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Thresholds, the chances of passing them, rU, and rU less what a dismissal would bring."""
    threshold, passes = np.zeros_like(log_mean), np.zeros_like(log_mean)
    outside, formal_outside = np.zeros(log_mean.shape[1]), np.zeros(log_mean.shape[1])
    takes = keeps = 0.0
    for y in range(len(outside)):
        informal = _Sector(worth[0], log_mean[INFORMAL, y], log_sd[INFORMAL])
        formal = _Sector(worth[1], log_mean[INCUMBENT, y], log_sd[INCUMBENT])
        takes, keeps = _solve_type(problem, informal, formal, takes, keeps)
        threshold[INFORMAL, y], threshold[INCUMBENT, y] = takes, keeps
        threshold[NEW_HIRE, y] = keeps + (problem.discount + problem.shock) * problem.severance
        for job in range(INFORMAL, STATES):
            score = standard_score(threshold[job, y], log_mean[job, y], log_sd[job])
            passes[job, y] = normal_tail(score)
        gain, _ = _offer(problem, informal, takes)
        outside[y], _ = _indifferent(problem, informal, takes)
        formal_outside[y] = outside[y] - problem.shock * (1 - passes[INCUMBENT, y]) * gain
    return threshold, passes, outside, formal_outside


@compiled
def _solve_type(
    problem: _Problem, informal: _Sector, formal: _Sector, takes: float, keeps: float
) -> tuple[float, float]:
    """R_I and R_FU from guesses of them. The error in the equation of rU rises with R_I."""
    wedge = (problem.discount + problem.shock) * problem.severance
    low = _lowest_threshold(problem, informal, problem.idle_income)
    high = math.inf
    for _ in range(_ITERATIONS):
        takes = max(takes, low)
        outside, outside_slope = _indifferent(problem, informal, takes)
        gain, gain_slope = _offer(problem, informal, takes)
        keeps, stiffness, ends = _solve_formal(problem, formal, outside, gain, keeps)
        formal_gain, formal_slope = _offer(problem, formal, keeps + wedge)
        keeps_slope = (outside_slope - problem.shock * ends * gain_slope) / stiffness
        error = (
            outside - problem.idle_income
            - problem.informal_rate * gain - problem.formal_rate * formal_gain
        )  # fmt: skip
        slope = (
            outside_slope
            - problem.informal_rate * gain_slope - problem.formal_rate * formal_slope * keeps_slope
        )  # fmt: skip
        following, low, high = _newton(takes, error, slope, low, high)
        if abs(following - takes) <= _PRECISION * (abs(takes) + math.exp(informal.log_mean)):
            break
        takes, keeps = following, keeps + keeps_slope * (following - takes)
    return takes, keeps


@compiled
def _solve_formal(
    problem: _Problem, formal: _Sector, outside: float, informal_gain: float, keeps: float
) -> tuple[float, float, float]:
    """R_FU for a given rU and G_I; then the slope of its equation, and h_F."""
    target = outside - formal.worth * problem.discount * problem.severance
    fallback = problem.shock * informal_gain
    low, high = _lowest_threshold(problem, formal, target - fallback), target / formal.worth
    slope = ends = 0.0
    for _ in range(_ITERATIONS):
        keeps = min(max(keeps, low), high)
        flow, slope = _indifferent(problem, formal, keeps)
        score = standard_score(keeps, formal.log_mean, formal.log_sd)
        ends = normal_tail(-score)
        if keeps > 0:
            slope += fallback * normal_density(score) / (formal.log_sd * keeps)
        following, low, high = _newton(keeps, flow + fallback * ends - target, slope, low, high)
        if abs(following - keeps) <= _PRECISION * (abs(keeps) + math.exp(formal.log_mean)):
            break
        keeps = following
    return keeps, slope, ends


@compiled
def _newton(
    x: float, error: float, slope: float, low: float, high: float
) -> tuple[float, float, float]:
    """The next guess at the zero of a rising function, and its narrowed bracket."""
    low, high = (x, high) if error < 0 else (low, x)
    following = x - error / slope
    # A step across most of the bracket may be one half of a cycle.
    if not abs(following - x) <= 0.75 * (high - low):
        following = (low + high) / 2
    return following, low, high


@compiled
def _offer(problem: _Problem, sector: _Sector, threshold: float) -> tuple[float, float]:
    """G, the worker's gain from one draw, and its slope in the threshold."""
    above, chance = excess(threshold, sector.log_mean, sector.log_sd)
    scale = problem.power * sector.worth / (problem.discount + problem.shock)
    return scale * above, -scale * chance


@compiled
def _indifferent(problem: _Problem, sector: _Sector, threshold: float) -> tuple[float, float]:
    """The outside flow at which a job at this threshold has no surplus, and its slope."""
    above, chance = excess(threshold, sector.log_mean, sector.log_sd)
    redrawn = problem.shock / (problem.discount + problem.shock)
    return sector.worth * (threshold + redrawn * above), sector.worth * (1 - redrawn * chance)


@compiled
def _lowest_threshold(problem: _Problem, sector: _Sector, outside: float) -> float:
    """A threshold at which `_indifferent` is at most `outside`."""
    redrawn = problem.shock / (problem.discount + problem.shock)
    rest = outside / sector.worth - redrawn * math.exp(sector.log_mean + sector.log_sd**2 / 2)
    return rest if rest > 0 else rest / (1 - redrawn)
