"""Where each type of worker is when flows balance, and what she is paid there."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr

from abm.arrays import Floats
from abm.compiled import compiled
from abm.economics.lognormal import normal_tail, standard_score
from abm.models.informality.decisions import INCUMBENT, INFORMAL, NEW_HIRE, STATES, Decisions
from abm.models.informality.moments import LOG_WAGE_STEP, LOWEST_WAGE, WAGE_BINS, wage_bin
from abm.models.informality.parameters import InformalityParameters

_NEVER = 1e-100
_NODES, _WEIGHTS = leggauss(64)
# Draws lie within this many deviations of their mean, or of a threshold above it.
_REACH = 8.0


class Population(NamedTuple):
    """By state and type: a type's share in each state, and the chance that a shock ends a job."""

    shares: Floats
    ends: Floats


def steady_population(p: InformalityParameters, formal_rate: float, rules: Decisions) -> Population:
    ends = np.maximum(ndtr(_scores(rules)), _NEVER)
    ends[NEW_HIRE] = ends[INCUMBENT]
    hired = formal_rate * rules.passes[NEW_HIRE]
    # Everyone who loses a formal job draws an informal one at once.
    hired_informally = (p.informal_contact_rate + hired) * rules.passes[INFORMAL]
    masses = np.array(
        [
            np.full_like(hired, p.shock_rate),
            hired_informally / ends[INFORMAL],
            hired,
            hired * rules.passes[INCUMBENT] / ends[INCUMBENT],
        ]
    )
    return Population(masses / masses.sum(axis=0), ends)


def productivity_nodes(rules: Decisions) -> tuple[Floats, Floats]:
    """Nodes and weights, by state, type and node, for the draws that pass each threshold."""
    # Beyond 30 deviations nobody holds the job, and the weights would underflow.
    low = np.clip(_scores(rules), -_REACH, 30)[..., None]
    high = np.maximum(low, 0) + _REACH + rules.log_sd[:, None, None]
    scores = low + (high - low) * (_NODES + 1) / 2
    weights = _WEIGHTS * np.exp(-(scores**2) / 2)
    productivity = np.exp(rules.log_mean[..., None] + rules.log_sd[:, None, None] * scores)
    return productivity, weights / weights.sum(axis=-1, keepdims=True)


def _scores(rules: Decisions) -> Floats:
    logs = np.log(np.maximum(rules.threshold, 1e-300))
    return (logs - rules.log_mean) / np.maximum(rules.log_sd, _NEVER)[:, None]


@compiled
def wage_histogram(rules: Decisions, masses: Floats) -> Floats:
    """The mass in each state and wage bin, given the mass in each state and type."""
    counts = np.zeros((STATES, WAGE_BINS))
    tops = LOWEST_WAGE * np.exp(LOG_WAGE_STEP * np.arange(1, WAGE_BINS + 1))
    for job in range(INFORMAL, STATES):
        slope = rules.wage_slope[job]
        for y in range(masses.shape[1]):
            base, left = rules.wage_base[job, y], masses[job, y]
            lowest = base + slope * max(rules.threshold[job, y], 0.0)
            place = wage_bin(math.log(max(lowest, LOWEST_WAGE)))
            while left > 1e-13 and slope > 0 and place < WAGE_BINS - 1:
                needed = (tops[place] - base) / slope
                score = standard_score(needed, rules.log_mean[job, y], rules.log_sd[job])
                above = min(masses[job, y] * normal_tail(score) / rules.passes[job, y], left)
                counts[job, place] += left - above
                left, place = above, place + 1
            counts[job, place] += left
    return counts
