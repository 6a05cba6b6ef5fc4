"""The sizes of firms that hire and lose workers one at a time, at random.

Given a firm's type and age, its headcount is Poisson. Firm sizes are a mixture of these.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.errors import NoEquilibriumError

# A Poisson count lies this many deviations from its mean less than once in 10^12 draws.
_REACH = 7.5
_MARGIN = 12
# Firms are followed until this share of their first hires' jobs is left.
_LAST_JOBS = 1e-9
_LARGEST_FIRM = 2_000_000


def classes(*names: str) -> dict[str, slice]:
    """From names such as 10_24 and 250_plus to the whole numbers that they cover."""
    ends = (name.split("_") for name in names)
    return {f"{a}_{b}": slice(int(a), None if b == "plus" else int(b) + 1) for a, b in ends}


def in_words(name: str) -> str:
    return name.replace("_plus", " or more").replace("_", " to ")


SIZE_CLASSES = classes("1_9", "10_24", "25_49", "50_99", "100_249", "250_plus")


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


def ages_to_follow(job_survival: float) -> int:
    """The ages after which a firm has stopped growing, if a job lasts a period with this chance."""
    return 2 + (int(math.log(_LAST_JOBS) / math.log(job_survival)) if job_survival else 0)


def sizes_to_count(largest_mean: float) -> int:
    """The rows of a table by headcount that holds every firm."""
    if largest_mean > _LARGEST_FIRM:
        raise NoEquilibriumError(
            f"The largest firms would grow to {largest_mean:,.0f} workers, beyond the "
            f"{_LARGEST_FIRM:,} that the solver counts. Raise vacancy_cost_convexity or "
            "potential_entrants."
        )
    return poisson_range(largest_mean)[1] + 1


@compiled
def add_poisson(counts: Floats, means: Floats, weights: Floats) -> None:
    """Add to the `counts` by headcount these masses of firms, each with its mean size."""
    masses = np.zeros(len(counts))
    for k in range(len(means)):
        if means[k] > 0:
            first, stop = poisson_range(means[k])
            poisson_masses(means[k], first, masses[: stop - first])
            for headcount in range(first, stop):
                counts[headcount] += weights[k] * masses[headcount - first]
