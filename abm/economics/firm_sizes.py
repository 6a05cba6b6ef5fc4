"""The sizes of firms that hire and lose workers one at a time, at random.

Given a firm's type and age, its headcount is Poisson. Firm sizes are a mixture of these.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled

# A Poisson count lies this many deviations from its mean less than once in 10^12 draws.
_REACH = 7.5
_MARGIN = 12


@compiled
def poisson_range(mean: float) -> tuple[int, int]:
    """The counts outside of which the probability is negligible, the last one excluded."""
    reach = _REACH * math.sqrt(mean)
    return max(0, int(mean - reach)), int(mean + reach) + _MARGIN


@compiled
def poisson_masses(mean: float, first: int, masses: Floats) -> None:
    """Fill `masses` with the probabilities of the counts from `first` on."""
    mass = math.exp(first * math.log(mean) - mean - math.lgamma(first + 1))
    for k in range(len(masses)):
        masses[k] = mass
        mass *= mean / (first + k + 1)


def age_shares(exit_rate: float, ages: int) -> Floats:
    """The share of firms at each age; the last age stands for all later ones."""
    surviving = (1 - exit_rate) ** np.arange(ages, dtype=np.float64)
    return np.append(exit_rate * surviving[:-1], surviving[-1])
