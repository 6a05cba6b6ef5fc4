"""Random meetings between searchers and vacancies that each stand for one job."""

import numpy as np

from abm.arrays import Array
from abm.kernels.draws import uniforms

# Purposes of draws; models number their own from 0.
_ROUNDING, _SEARCHERS, _VACANCIES = 110, 111, 112


def meet(
    searchers: Array, vacancies: Array, meetings: float, seed: int, period: int
) -> tuple[Array, Array]:
    """Who meets which vacancy: two arrays of equal length, with nobody in them twice.

    `searchers` are places in the population. `meetings` is rounded up or down at random, and
    cannot exceed the shorter side. Each searcher's luck is her own, whoever else searches.
    """
    rounded = int(meetings + uniforms(seed, period, _ROUNDING, 1)[0])
    count = min(rounded, len(searchers), len(vacancies))
    luck = uniforms(seed, period, _SEARCHERS, int(searchers.max(initial=-1)) + 1)[searchers]
    order = np.argsort(uniforms(seed, period, _VACANCIES, len(vacancies)))
    return searchers[np.argsort(luck)[:count]], vacancies[order[:count]]
