"""The people who prefer a business to search, as nodes of a quadrature over their tastes.

The top draw is an atom, so what an entrant does with it jumps at some tastes. Panels end exactly
there: on a plain grid labor demand would jump with prices, and markets might never clear.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.models.self_employment.decisions import Decisions
from abm.models.self_employment.entry import (
    KINDS,
    Outlook,
    attempt_gain,
    choose,
    fallback_flow,
    normal_mass,
    outcome,
    unit_flow,
    winning_draws,
)
from abm.models.self_employment.parameters import SelfEmploymentParameters

PANELS = 400
_REACH = 8.0  # standard deviations of log taste
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Entrants(NamedTuple):
    """One skill group. Every array has a row for each node; some have a column for each kind."""

    searcher_share: float  # T(τ̄)
    taste: Floats
    share: Floats  # dT
    chance: Floats  # that a draw leads to each kind
    scale: Floats  # E[z^power] over the draws that do
    bounds: Floats  # the ordinary draws that do, as standard normals
    top_choice: Array
    flow_value: Floats  # (1−β)U


def log_taste_mean(p: SelfEmploymentParameters) -> float:
    return math.log(p.taste_mean) - p.taste_sd**2 / 2


def entrants(
    p: SelfEmploymentParameters, decisions: Decisions, skill: int, panels: int = PANELS
) -> Entrants:
    outlook, mean, sd = decisions.outlooks[skill], log_taste_mean(p), p.taste_sd
    threshold = (math.log(decisions.thresholds[skill]) - mean) / sd
    first = max(threshold, -_REACH)
    last = max(_REACH + sd, first + 1)
    # Panels are narrowest at the threshold, where the chance of keeping a draw changes fastest.
    edges = mean + sd * (first + (last - first) * (np.arange(panels + 1) / panels) ** 2)
    edges = np.union1d(edges, _switches(outlook, edges))
    half = np.diff(edges)[:, None] / 2
    log_taste = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    density = np.exp(-0.5 * ((log_taste - mean) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))
    taste, share = np.exp(log_taste), density * (half * _WEIGHTS).ravel()
    return Entrants(normal_mass(-math.inf, threshold), taste, share, *_outcomes(outlook, taste))


@compiled
def _top_choice(outlook: Outlook, log_taste: float) -> int:
    taste = math.exp(log_taste)
    return choose(outlook, taste, fallback_flow(outlook, taste), outlook.log_top)


@compiled
def _switches(outlook: Outlook, edges: Floats) -> Floats:
    """The log tastes at which the use of a top draw changes."""
    found, count = np.empty(2 * KINDS), 0
    lower, choice = edges[0], _top_choice(outlook, edges[0])
    for edge in edges[1:]:
        while count < len(found) and _top_choice(outlook, edge) != choice:
            upper = edge
            for _ in range(50):
                middle = (lower + upper) / 2
                if _top_choice(outlook, middle) == choice:
                    lower = middle
                else:
                    upper = middle
            found[count] = lower = upper
            choice, count = _top_choice(outlook, upper), count + 1
        lower = edge
    return found[:count]


@compiled
def _outcomes(outlook: Outlook, tastes: Floats) -> tuple[Floats, Floats, Floats, Array, Floats]:
    nodes = len(tastes)
    chance, scale = np.empty((nodes, KINDS)), np.empty((nodes, KINDS))
    bounds, top_choice = np.empty((nodes, KINDS, 2)), np.empty(nodes, np.int64)
    flow_value = np.empty(nodes)
    patience = outlook.free_chance * outlook.discount / outlook.business_discount
    for i in range(nodes):
        taste, kept, flow = tastes[i], 0.0, 0.0
        fallback = fallback_flow(outlook, taste)
        top_choice[i] = choose(outlook, taste, fallback, outlook.log_top)
        for kind in range(KINDS):
            chance[i, kind], scale[i, kind] = outcome(outlook, taste, fallback, kind, top_choice[i])
            bounds[i, kind, 0], bounds[i, kind, 1] = winning_draws(outlook, taste, fallback, kind)
            kept += chance[i, kind]
            flow += unit_flow(outlook, taste, kind) * scale[i, kind]
        promised = outlook.idle_flow + outlook.free_chance * attempt_gain(outlook, flow)
        flow_value[i] = promised / (1 + outlook.offer_weight + patience * kept)
    return chance, scale, bounds, top_choice, flow_value
