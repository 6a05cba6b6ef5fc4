"""Geweke's joint-distribution test of the sampler.

Drawing a few people from the unknowns and then sweeping once leaves the prior unchanged, if the
sweep is right. A long chain of such rounds is set against independent draws from the prior.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.cross_skill.mixture import FEATURES, draw_people
from abm.models.cross_skill.prior import (
    CONTACT,
    MEAN,
    UNKNOWNS,
    Known,
    Prior,
    assess,
    draw_prior,
)
from abm.models.cross_skill.sampler import sweep

_PEOPLE, _MISSING = 4, 0.16
_BATCHES, _KEPT = 100, 10_000
_LEVEL = 0.05


class Verdict(NamedTuple):
    """The largest |z| among the test functions, and Bonferroni's limit for it."""

    largest: float
    limit: float
    functions: int


def joint_distribution_test(
    prior: Prior, sampled: Prior, known: Known, rounds: int, seed: int
) -> Verdict:
    """Test whether the sampler, told that the prior is `sampled`, leaves `prior` unchanged."""
    rng = np.random.default_rng(seed)
    direct, chain = draw_prior(prior, known, _KEPT, rng), np.empty((_KEPT, UNKNOWNS))
    people = np.empty((_PEOPLE, FEATURES))
    _alternate(direct[0].copy(), people, sampled, known, rng, rounds // _KEPT, chain)
    first, second = _test_functions(direct, known), _test_functions(chain, known)
    batches = second.reshape(_BATCHES, -1, second.shape[1]).mean(axis=1)
    variance = first.var(axis=0, ddof=1) / _KEPT + batches.var(axis=0, ddof=1) / _BATCHES
    scores = (first.mean(axis=0) - second.mean(axis=0)) / np.sqrt(variance)
    limit = ndtri(1 - _LEVEL / 2 / len(scores))
    return Verdict(float(np.abs(scores).max()), float(limit), len(scores))


@compiled
def _alternate(
    x: Floats, people: Floats, prior: Prior, known: Known, rng: Generator, every: int, kept: Floats
) -> None:
    for row in range(len(kept)):
        for _ in range(every):
            draw_people(x, _MISSING, people, rng)
            sweep(x, people, prior, known, rng)
        for column in range(UNKNOWNS):
            kept[row, column] = x[column]


def _test_functions(draws: Floats, known: Known) -> Floats:
    """The unknowns, what they imply, and all products. Logs tame those with no finite variance."""
    values, tamed = assess(draws, known)[0], draws.copy()
    tamed[:, CONTACT:MEAN] = np.log(draws[:, CONTACT:MEAN])
    single = np.hstack([tamed, np.arcsinh(values[:, :1]), np.log(values[:, 1:5]), values[:, 5:]])
    left, right = np.triu_indices(single.shape[1])
    return np.hstack([single, single[:, left] * single[:, right]])
