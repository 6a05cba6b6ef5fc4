"""Stand-ins for a normal distribution: quadrature nodes, Halton draws, and rounding to a grid."""

import numpy as np
from scipy.special import ndtr, ndtri, roots_hermitenorm

from abm.arrays import Floats


def hermite(nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes of a standard normal, and weights that sum to 1."""
    points, weights = roots_hermitenorm(nodes)
    return points, weights / weights.sum()


def halton_normals(count: int) -> Floats:
    """Standard normal quantiles of the base-2 Halton sequence 1/2, 1/4, 3/4, ..."""
    # scipy.stats has the sequence too, but importing it takes longer than a whole solve.
    digits = np.arange(count.bit_length())
    mirrored = (np.arange(1, count + 1)[:, None] >> digits & 1) @ 0.5 ** (digits + 1)
    normals: Floats = ndtri(mirrored)
    return normals


def rounded_normal(means: Floats, sd: float, grid: Floats) -> Floats:
    """For each mean, the chance that a normal draw is nearest to each point of the grid."""
    gaps = (grid[:-1] + grid[1:]) / 2 - means[:, None]
    below = ndtr(gaps / sd) if sd > 1e-100 else (gaps > 0).astype(np.float64)
    return np.diff(below, prepend=0.0, append=1.0)
