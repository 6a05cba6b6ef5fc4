"""The wage and the training that a worker and a firm agree, given the value W of being jobless.

The worker gains g over W_i from a job, and the firm q over dismissing her. With p = pe + pt·t,

    g = θ·w - (1-D)·W_i + c·[p·((1-λ)·ĝ' + λ·ḡ' + W_{i+1} - W_i) + (1-p)·((1-λ)·g + λ·ḡ)]
    q = R - (1+τf)·w + F·(1 - D·(1-δf))
        + c·[p·((1-λ)·q̂' + λ·q̄') + (1-p)·((1-λ)·q + λ·q̄) - (1-st)·ξ·t·(1 - s·(1-t))]

A hat marks the gain expected on arriving at a state, a bar its mean over nodes, and a prime the
next skill. The wage is the larger of the minimum and Nash's, and the firm picks t at that wage.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.economics.bargaining import two_sided_agreement
from abm.models.unified.grids import Law

_TOLERANCE = 1e-13
_NEWTON_STEPS, _MOST_STEPS = 12, 300
# Types this rare are left out of Newton's derivative, which need not be exact.
_RARE = 1e-9
WORKER, FIRM = 0, 1


class Contracts(NamedTuple):
    """Each is by type, skill and node, but the last two have the side for a last index."""

    worker_gain: Floats  # g
    firm_gain: Floats  # q
    wage: Floats  # w
    training: Floats  # t
    step_chance: Floats  # p
    goes_on: Floats  # a, on arriving within a job
    hires: Floats  # a⁰, at a meeting
    constrained: Array  # whether the minimum wage gives the worker more than her share
    redraw_gain: Floats  # ḡ and q̄
    meeting_gain: Floats  # Mw and Mf


class Terms(NamedTuple):
    discount: float  # D
    match_discount: float  # c
    firm_discount: float  # D·(1-δf)
    learning: float  # pe
    training: float  # pt
    cost_spread: float  # s
    shock: float  # λ
    power: float  # β
    highest_match_cost: float  # m


class _Gains(NamedTuple):
    """In a job that trains with chance t and pays nothing, g = G(t)/L(t) and q = Q(t)/L(t)."""

    g0: float  # G = g0 + g1·t
    g1: float
    q0: float  # Q = q0 + q1·t - q2·t²
    q1: float
    q2: float
    l0: float  # L = l0 + l1·t
    l1: float


def blank_contracts(types: int, skills: int, nodes: int) -> Contracts:
    g, q, w, t, p, a, hires = (np.zeros((types, skills, nodes)) for _ in range(7))
    redraw, meeting = np.zeros((types, skills, 2)), np.zeros((types, skills, 2))
    return Contracts(g, q, w, t, p, a, hires, np.zeros(g.shape, np.bool_), redraw, meeting)


@compiled
def sign_contracts(
    signed: Contracts, out_of_work: Floats, revenue: Floats, training_cost: Floats,
    node_share: Floats, law: Law, terms: Terms,
) -> float:  # fmt: skip
    """Fill in one sector's contracts, from the top skill down. Returns the relative error left.

    A redraw leads back to the same skill, so (ḡ, q̄) is a small fixed point. It starts from the
    last answer, and an answer that still holds is left exactly as it was.
    """
    types, skills, nodes = revenue.shape
    c, shock, power, cost = terms.match_discount, terms.shock, terms.power, terms.highest_match_cost
    rate = law.wage_cost / law.wage_value
    postponed_tax = law.firing_tax * (1 - terms.firm_discount)
    arrival, after_step = np.zeros((nodes, 2)), np.zeros((nodes, 2))
    worst = 0.0
    for j in range(types):
        for i in range(skills - 1, -1, -1):
            top = i == skills - 1
            plain, extra = (0.0, 0.0) if top else (terms.learning, terms.training)
            price = c * (1 - law.training_subsidy) * training_cost[j]
            forgone = (1 - terms.discount) * out_of_work[i]
            l0, l1 = 1 - c * (1 - plain) * (1 - shock), c * extra * (1 - shock)
            g_bar, q_bar = signed.redraw_gain[j, i, WORKER], signed.redraw_gain[j, i, FIRM]
            error = 0.0
            for attempt in range(_MOST_STEPS):
                g_mean = q_mean = shared = apart = 0.0
                for n in range(nodes):
                    g_up = c * (after_step[n, WORKER] - shock * g_bar)
                    q_up = c * (after_step[n, FIRM] - shock * q_bar)
                    gains = _Gains(
                        c * shock * g_bar + plain * g_up - forgone, extra * g_up,
                        c * shock * q_bar + plain * q_up + revenue[j, i, n] + postponed_tax,
                        extra * q_up - price * (1 - terms.cost_spread), price * terms.cost_spread,
                        l0, l1,
                    )  # fmt: skip
                    wage, t, constrained = _contract(gains, law, rate, power)
                    length, p = 1 / (l0 + l1 * t), plain + extra * t
                    g = (gains.g0 + gains.g1 * t + law.wage_value * wage) * length
                    q = (gains.q0 + (gains.q1 - gains.q2 * t) * t - law.wage_cost * wage) * length
                    a, g_hat, q_hat = two_sided_agreement(g, q, power, cost)
                    signed.worker_gain[j, i, n], signed.firm_gain[j, i, n] = g, q
                    signed.wage[j, i, n], signed.training[j, i, n] = wage, t
                    signed.step_chance[j, i, n], signed.goes_on[j, i, n] = p, a
                    signed.constrained[j, i, n] = constrained
                    arrival[n, WORKER], arrival[n, FIRM] = g_hat, q_hat
                    g_mean += node_share[n] * g_hat
                    q_mean += node_share[n] * q_hat
                    echo = node_share[n] * a * c * (1 - p) * shock * length
                    shared, apart = shared + echo * (not constrained), apart + echo * constrained
                g_gap, q_gap = g_mean - g_bar, q_mean - q_bar
                error = (abs(g_gap) + abs(q_gap)) / (abs(out_of_work[i]) + g_mean + q_mean)
                if error < _TOLERANCE or shock == 0:
                    break
                if attempt < _NEWTON_STEPS:
                    # What the pair gains together comes back to each side in its Nash share.
                    joint = shared * (rate * g_gap + q_gap) / (1 - shared - apart)
                    g_gap = (g_gap + power * joint / rate) / (1 - apart)
                    q_gap = (q_gap + (1 - power) * joint) / (1 - apart)
                g_bar, q_bar = g_bar + g_gap, q_bar + q_gap
            if shock == 0:
                g_bar, q_bar, error = g_mean, q_mean, 0.0
            worst = max(worst, error)
            signed.redraw_gain[j, i, WORKER], signed.redraw_gain[j, i, FIRM] = g_bar, q_bar
            rise = out_of_work[i] - out_of_work[max(i - 1, 0)]
            for n in range(nodes):
                after_step[n, WORKER] = (1 - shock) * arrival[n, WORKER] + shock * g_bar + rise
                after_step[n, FIRM] = (1 - shock) * arrival[n, FIRM] + shock * q_bar
    _meet(signed, node_share, law, terms)
    return worst


@compiled
def _contract(gains: _Gains, law: Law, rate: float, power: float) -> tuple[float, float, bool]:
    """The wage, the chance of training, and whether the wage is above Nash's."""
    g0, g1, q0, q1, q2, l0, l1 = gains
    # The Nash wage costs the firm w0 + w1·t - w2·t².
    w0, w1 = power * q0 - (1 - power) * rate * g0, power * q1 - (1 - power) * rate * g1
    w2, least = power * q2, law.wage_cost * law.minimum_wage
    joint = _best_training(q0 + rate * g0, q1 + rate * g1, q2, l0, l1)
    nash = w0 + (w1 - w2 * joint) * joint
    if nash >= least:
        return nash / law.wage_cost, joint, False
    own = _best_training(q0 - least, q1, q2, l0, l1)
    if w0 + (w1 - w2 * own) * own <= least:
        return law.minimum_wage, own, True
    # The best t lies between the two, where the Nash wage just reaches the minimum.
    root = math.copysign(math.sqrt(max(w1 * w1 + 4 * w2 * (w0 - least), 0.0)), own - joint)
    kink = 2 * (least - w0) / (w1 + root) if w1 * root > 0 else (w1 - root) / (2 * w2)
    return law.minimum_wage, min(max(kink, min(own, joint)), max(own, joint)), False


@compiled
def _best_training(a0: float, a1: float, a2: float, l0: float, l1: float) -> float:
    """The t in [0, 1] that maximizes (a0 + a1·t - a2·t²) / (l0 + l1·t)."""
    rise = a1 * l0 - a0 * l1
    if rise <= 0:
        return 0.0
    if rise >= a2 * (2 * l0 + l1):
        return 1.0
    return rise / (a2 * l0 + math.sqrt(a2 * (a2 * l0 * l0 + l1 * rise)))


@compiled
def _meet(signed: Contracts, node_share: Floats, law: Law, terms: Terms) -> None:
    """At a meeting the firm owes no firing tax yet, and a hire earns it the subsidy."""
    net_tax = law.firing_tax - law.hiring_subsidy
    # A subsidy above the tax draws vacancies, but no firm hires someone whom it would dismiss.
    hurdle = max(net_tax, 0.0)
    types, skills, nodes = signed.wage.shape
    for j in range(types):
        for i in range(skills):
            worker = firm = 0.0
            for n in range(nodes):
                a, g_hat, q_hat = two_sided_agreement(
                    signed.worker_gain[j, i, n], signed.firm_gain[j, i, n] - hurdle,
                    terms.power, terms.highest_match_cost,
                )  # fmt: skip
                signed.hires[j, i, n] = a
                worker += node_share[n] * g_hat
                firm += node_share[n] * (q_hat + a * (hurdle - net_tax))
            signed.meeting_gain[j, i, WORKER], signed.meeting_gain[j, i, FIRM] = worker, firm


@compiled
def gain_slope(
    signed: Contracts, vacancy_shares: Floats, node_share: Floats, terms: Terms
) -> Floats:
    """Nearly the derivative of Σ_j ψ_j·Mw_ij (row i) with respect to W (column)."""
    types, skills, nodes = signed.wage.shape
    c, shock = terms.match_discount, terms.shock
    slope = np.zeros((skills, skills))
    rows, mean, above = np.zeros((nodes, skills + 1)), np.zeros(skills + 1), np.zeros(skills + 1)
    echo = np.zeros(nodes)
    for j in range(types):
        if vacancy_shares[j] < _RARE:
            continue
        rows[:], mean[:] = 0, 0
        for i in range(skills - 1, -1, -1):
            # `rows` holds the slopes of ĝ by node, and `mean` that of ḡ, at the skill above.
            above, mean, loop = mean, above, 0.0
            mean[:] = 0
            later = range(np.uint64(i), np.uint64(skills))
            for n in range(nodes):
                p, weight = signed.step_chance[j, i, n], node_share[n] * signed.goes_on[j, i, n]
                length = 1 / (1 - c * (1 - p) * (1 - shock))
                borne = length * (1.0 if signed.constrained[j, i, n] else terms.power)
                for k in later:
                    rows[n, k] = length * c * p * ((1 - shock) * rows[n, k] + shock * above[k])
                rows[n, i] -= borne * (1 - terms.discount + c * p)
                rows[n, i + 1] += borne * c * p
                for k in later:
                    mean[k] += weight * rows[n, k]
                echo[n] = length * c * (1 - p) * shock
                loop += weight * echo[n]
            loop = 1 / (1 - loop)
            for k in later:
                mean[k] *= loop
            for n in range(nodes):
                hired = vacancy_shares[j] * node_share[n] * signed.hires[j, i, n]
                goes_on, back = signed.goes_on[j, i, n], echo[n]
                for k in later:
                    gain = rows[n, k] + back * mean[k]
                    slope[i, k] += hired * gain
                    rows[n, k] = goes_on * gain
    return slope
