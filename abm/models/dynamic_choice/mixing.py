"""How the agents of both applications hold their permanent random coefficient.

Each draws a standard normal score, kept to the nearest 0.05 so that its decisions can be looked
up in a table. These are not the oracle's few types, so the agents check its quadrature too.
"""

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.normal_law import rounded_normal
from abm.kernels.draws import uniforms

# Standard errors compare groups of agents. Agent k is in group k % GROUPS.
GROUPS = 64

SCORES = np.linspace(-5.0, 5.0, 201)
SCORE_CHANCES = rounded_normal(np.zeros(1), 1.0, SCORES)[0]


def scores_to_solve(sd: float) -> Floats:
    """The rows of a table of decisions. One serves everybody if nobody differs."""
    return SCORES if sd else np.zeros(1)


def draw_ranks(seed: int, purpose: int, agents: int) -> Array:
    """Each founding agent's place in SCORES."""
    cuts = np.cumsum(SCORE_CHANCES)[:-1]
    return np.searchsorted(cuts, uniforms(seed, 0, purpose, agents)).astype(np.uint8)
