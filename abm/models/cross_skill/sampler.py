"""The Gibbs sampler of the posterior.

A proposal that leaves C is dropped and the old value kept. Drawing again until one fits would
sample another law.
"""

import math

import numpy as np
from numpy.random import Generator

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.cross_skill.mixture import (
    CLASSES,
    FEATURES,
    JOB_WEEKS,
    MEASURES,
    ONE,
    SCHOOLING,
    SEARCH_SEEN,
    SEARCH_WEEKS,
    fill_slopes,
    log_likelihood,
    normal_of,
)
from abm.models.cross_skill.prior import (
    CONTACT,
    EDUCATION,
    ENDS_COMPLEX,
    ENDS_SIMPLE,
    LEVELS,
    LOW_SHARE,
    MEAN,
    NORMALS,
    POWER,
    PRECISION,
    RATE_SHAPE,
    SHARE_SHAPE,
    SIMPLE_SHARE,
    UNKNOWNS,
    Known,
    Prior,
    admissible,
    draw_prior,
)

_PILOTS, _PILOT_SWEEPS, _FIRST_PEOPLE = 6, 30, 4


@compiled
def sweep(x: Floats, people: Floats, prior: Prior, known: Known, rng: Generator) -> None:
    """Move the unknowns x, in place, by one pass through them all."""
    sums = _classify(x, people, rng)
    _draw_normals(x, sums, prior, known, rng)
    _draw_rates(x, sums, prior, known, rng)
    _draw_shares(x, sums, known, rng)
    _draw_education(x, sums, rng)


@compiled
def run_chain(
    x: Floats, people: Floats, prior: Prior, known: Known, rng: Generator, every: int, kept: Floats
) -> None:
    """Fill each row of `kept` with x after `every` more sweeps."""
    for row in range(len(kept)):
        for _ in range(every):
            sweep(x, people, prior, known, rng)
        for column in range(UNKNOWNS):
            kept[row, column] = x[column]


def find_start(people: Floats, prior: Prior, known: Known, rng: Generator) -> Floats:
    """The likeliest end of a few short chains that start from the prior.

    Faced with all the data at once, a chain far from them has every proposal fall outside C. So
    each pilot meets a few people, and then half as many again, until it has met everyone.
    """
    pilots, last = draw_prior(prior, known, _PILOTS, rng), np.empty((1, UNKNOWNS))
    for x in pilots:
        # C is the same in any currency.
        x[MEAN : MEAN + 3] += people[:, MEASURES].mean() - x[MEAN : MEAN + 3].mean()
        shuffled, size = rng.permutation(people), _FIRST_PEOPLE
        while size < 2 * len(people):
            run_chain(x, shuffled[:size], prior, known, rng, _PILOT_SWEEPS, last)
            size += size // 2
    best: Floats = max(pilots, key=lambda x: log_likelihood(x, people))
    return best


@compiled
def _classify(x: Floats, people: Floats, rng: Generator) -> Floats:
    """Draw each person's class, and sum the features by class."""
    slopes, sums = np.empty((CLASSES, FEATURES)), np.empty((CLASSES, FEATURES))
    fill_slopes(x, slopes)
    for feature in range(FEATURES):
        slopes[1, feature] -= slopes[0, feature]
        slopes[2, feature] -= slopes[0, feature]
        sums[0, feature] = sums[1, feature] = sums[2, feature] = 0.0
    for person in range(len(people)):
        high = best = 0.0
        for feature in range(FEATURES):
            high += slopes[1, feature] * people[person, feature]
            best += slopes[2, feature] * people[person, feature]
        top = max(0.0, high, best)
        low, high, best = math.exp(-top), math.exp(high - top), math.exp(best - top)
        draw = rng.random() * (low + high + best)
        match = (draw >= low) + (draw >= low + high)
        for feature in range(FEATURES):
            sums[match, feature] += people[person, feature]
    return sums


@compiled
def _draw_normals(x: Floats, sums: Floats, prior: Prior, known: Known, rng: Generator) -> None:
    for law in range(NORMALS):
        count = total = squares = 0.0
        for match in range(CLASSES):
            for measure in range(3):
                if normal_of(match, measure) == law:
                    count += sums[match, ONE]
                    total += sums[match, MEASURES + 2 * measure]
                    squares += sums[match, MEASURES + 2 * measure + 1]
        sureness = 1 + count * x[PRECISION + law]
        center = (prior.means[law] + x[PRECISION + law] * total) / sureness
        _propose(x, MEAN + law, center + rng.standard_normal() / math.sqrt(sureness), known)
        mean = x[MEAN + law]
        spread = squares - 2 * mean * total + count * mean * mean
        x[PRECISION + law] = _gamma(1 + count / 2, prior.precision_rates[law] + spread / 2, rng)


@compiled
def _draw_rates(x: Floats, sums: Floats, prior: Prior, known: Known, rng: Generator) -> None:
    """f, δs and δc. Each has a gamma law once we draw which mismatched jobs ended in a quit."""
    low, high, best, simple = sums[0], sums[1], sums[2], x[SIMPLE_SHARE]
    quitting, quits = (1 - simple) * x[CONTACT], 0.0
    for _ in range(int(high[ONE])):
        quits += rng.random() * (x[ENDS_SIMPLE] + quitting) < quitting

    offers = low[SEARCH_SEEN] + high[SEARCH_SEEN] + best[SEARCH_SEEN] + quits
    weeks = simple * low[SEARCH_WEEKS] + high[SEARCH_WEEKS] + best[SEARCH_WEEKS]
    weeks += (1 - simple) * high[JOB_WEEKS]
    _propose(x, CONTACT, _gamma(RATE_SHAPE + offers, prior.contact_rate + weeks, rng), known)

    losses, weeks = low[ONE] + high[ONE] - quits, low[JOB_WEEKS] + high[JOB_WEEKS]
    _propose(x, ENDS_SIMPLE, _gamma(RATE_SHAPE + losses, prior.separation_rate + weeks, rng), known)
    losses, weeks = best[ONE], best[JOB_WEEKS]
    _propose(
        x, ENDS_COMPLEX, _gamma(RATE_SHAPE + losses, prior.separation_rate + weeks, rng), known
    )


@compiled
def _draw_shares(x: Floats, sums: Floats, known: Known, rng: Generator) -> None:
    """η by Metropolis and Hastings, then μ, then β, of which the data say nothing but through C."""
    low, high, best = sums[0], sums[1], sums[2]
    old, new, rate = x[SIMPLE_SHARE], _beta(high[ONE], best[ONE], rng), x[CONTACT]
    ends_old, ends_new = x[ENDS_SIMPLE] + (1 - old) * rate, x[ENDS_SIMPLE] + (1 - new) * rate
    log_ratio = (
        low[SEARCH_SEEN] * math.log(new / old)
        + high[ONE] * math.log(ends_new / ends_old)
        - (new - old) * rate * (low[SEARCH_WEEKS] - high[JOB_WEEKS])
    )
    if math.log(rng.random()) < log_ratio:
        _propose(x, SIMPLE_SHARE, new, known)
    _propose(x, LOW_SHARE, _beta(low[ONE], high[ONE] + best[ONE], rng), known)
    _propose(x, POWER, _beta(0.0, 0.0, rng), known)


@compiled
def _draw_education(x: Floats, sums: Floats, rng: Generator) -> None:
    for skill in range(2):
        first, total = EDUCATION + LEVELS * skill, 0.0
        for level in range(LEVELS):
            column = SCHOOLING + level
            count = sums[1, column] + sums[2, column] if skill else sums[0, column]
            x[first + level] = _gamma(SHARE_SHAPE + count, 1.0, rng)
            total += x[first + level]
        for level in range(LEVELS):
            x[first + level] /= total


@compiled
def _propose(x: Floats, place: int, value: float, known: Known) -> None:
    old, x[place] = x[place], value
    if not admissible(x, known):
        x[place] = old


@compiled
def _gamma(shape: float, rate: float, rng: Generator) -> float:
    return rng.standard_gamma(shape) / rate


@compiled
def _beta(successes: float, failures: float, rng: Generator) -> float:
    """A share's prior, updated by these counts."""
    part = _gamma(SHARE_SHAPE + successes, 1.0, rng)
    return part / (part + _gamma(SHARE_SHAPE + failures, 1.0, rng))
