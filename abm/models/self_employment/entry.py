"""An entrant's problem: what to make of a productivity draw, and whether to pay for one.

With taste τ and productivity z, each kind of business yields a flow (τ·reward − setup)·z^power,
and the pool yields a fallback R. In log z all of these are straight lines, so each kind is best
on one interval, and every expectation is a difference of normal tails.
"""

import math
from typing import NamedTuple

from abm.compiled import compiled

# Kinds of business. An employer's kind is 1 + the skill that it hires.
OWN_ACCOUNT, LOW_TECH, HIGH_TECH, NO_BUSINESS = range(4)
KINDS = 3

_LOG_TASTE_BOUND = 60.0

ByKind = tuple[float, float, float]


class Outlook(NamedTuple):
    """All that someone of one skill needs to know to decide on a business."""

    reward: ByKind  # ζa or π₁; 0 for a technology that she cannot run
    setup: ByKind  # the first hiring bill as a flow, D·c·n₁
    power: ByKind
    log_mean: float
    log_sd: float
    top_chance: float
    log_top: float
    entry_cost: float
    reservation: float  # R, a searcher's flow value
    search_gain: float  # X
    idle_flow: float  # B
    offer_weight: float  # g
    free_chance: float  # m
    discount: float  # β
    business_discount: float  # D
    forward_looking: bool


@compiled
def unit_flow(outlook: Outlook, taste: float, kind: int) -> float:
    """The flow of a business with z = 1, net of its first hiring bill."""
    return taste * outlook.reward[kind] - outlook.setup[kind]


@compiled
def choose(outlook: Outlook, taste: float, fallback: float, log_productivity: float) -> int:
    """The kind of business to open with this draw, if any."""
    choice, best = NO_BUSINESS, fallback
    for kind in range(KINDS):
        unit = unit_flow(outlook, taste, kind)
        flow = unit * math.exp(outlook.power[kind] * log_productivity) if unit > 0 else 0.0
        if flow > best:
            choice, best = kind, flow
    return choice


@compiled
def winning_draws(
    outlook: Outlook, taste: float, fallback: float, kind: int
) -> tuple[float, float]:
    """The interval of standard normal draws on which `choose` picks this kind."""
    unit = unit_flow(outlook, taste, kind)
    if unit <= 0:
        return 0.0, 0.0
    lower, upper = math.log(fallback / unit) / outlook.power[kind], math.inf
    for rival in range(KINDS):
        other = unit_flow(outlook, taste, rival)
        if rival == kind or other <= 0:
            continue
        steeper = outlook.power[kind] - outlook.power[rival]
        if steeper > 0:
            lower = max(lower, math.log(other / unit) / steeper)
        elif steeper < 0:
            upper = min(upper, math.log(other / unit) / steeper)
        elif other > unit or (other == unit and rival < kind):
            return 0.0, 0.0
    if upper <= lower:
        return 0.0, 0.0
    return (lower - outlook.log_mean) / outlook.log_sd, (upper - outlook.log_mean) / outlook.log_sd


@compiled
def normal_mass(lower: float, upper: float) -> float:
    """The chance of a standard normal between two bounds, accurate far out in either tail."""
    if upper < 0:
        lower, upper = -upper, -lower
    return 0.5 * (math.erfc(lower / math.sqrt(2)) - math.erfc(upper / math.sqrt(2)))


@compiled
def outcome(
    outlook: Outlook, taste: float, fallback: float, kind: int, top_choice: int
) -> tuple[float, float]:
    """The chance that a draw leads to this kind, and E[z^power] over those draws alone."""
    power, chance, scale = outlook.power[kind], 0.0, 0.0
    lower, upper = winning_draws(outlook, taste, fallback, kind)
    if lower < upper:
        tilt, ordinary = power * outlook.log_sd, 1 - outlook.top_chance
        mean = math.exp(power * outlook.log_mean + tilt**2 / 2)
        chance = ordinary * normal_mass(lower, upper)
        scale = ordinary * mean * normal_mass(lower - tilt, upper - tilt)
    if kind == top_choice:
        chance += outlook.top_chance
        scale += outlook.top_chance * math.exp(power * outlook.log_top)
    return chance, scale


@compiled
def prospects(outlook: Outlook, taste: float, fallback: float) -> tuple[float, float]:
    """The chance P of keeping a draw, and the flow Σ that a draw is expected to add."""
    top_choice = choose(outlook, taste, fallback, outlook.log_top)
    kept, gain = 0.0, 0.0
    for kind in range(KINDS):
        chance, scale = outcome(outlook, taste, fallback, kind, top_choice)
        kept += chance
        gain += unit_flow(outlook, taste, kind) * scale - fallback * chance
    return kept, gain


@compiled
def attempt_gain(outlook: Outlook, gain: float) -> float:
    """What a month spent preparing a business is worth, β(Σ/D − kf)."""
    return outlook.discount * (gain / outlook.business_discount - outlook.entry_cost)


@compiled
def taste_threshold(outlook: Outlook) -> float:
    """The taste τ̄ above which preparing a business beats a month of search."""
    lower, upper = -_LOG_TASTE_BOUND, _LOG_TASTE_BOUND
    for _ in range(56):
        middle = (lower + upper) / 2
        gain = prospects(outlook, math.exp(middle), outlook.reservation)[1]
        if attempt_gain(outlook, gain) < outlook.search_gain:
            lower = middle
        else:
            upper = middle
    return math.exp(upper)


@compiled
def fallback_flow(outlook: Outlook, taste: float) -> float:
    """The flow that a draw must beat: a searcher's, or with foresight that of drawing again."""
    flow = outlook.reservation
    if not outlook.forward_looking:
        return flow
    patience = outlook.free_chance * outlook.discount / outlook.business_discount
    for _ in range(200):
        # The gap is convex and falls in the flow, so Newton's steps climb to its root.
        kept, gain = prospects(outlook, taste, flow)
        promised = outlook.idle_flow + outlook.free_chance * attempt_gain(outlook, gain)
        gap = promised - (1 + outlook.offer_weight) * flow
        step = gap / (1 + outlook.offer_weight + patience * kept)
        if not step > 1e-14 * flow:
            break
        flow += step
    return flow
