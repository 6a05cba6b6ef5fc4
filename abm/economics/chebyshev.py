"""Polynomials on an interval, in Chebyshev's basis."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from abm.arrays import Floats

# Points at which the basis is built at once. More would fall out of the processor's cache.
_PIECE = 4096


class Chebyshev(NamedTuple):
    """Polynomials with `size` coefficients on [low, high]. They are useless outside it."""

    size: int
    low: float
    high: float

    @property
    def nodes(self) -> Floats:
        """The zeros of the first polynomial left out, ascending."""
        angles = (2 * np.arange(self.size) + 1) * np.pi / (2 * self.size)
        nodes: Floats = self.low + (self.high - self.low) * (1 - np.cos(angles)) / 2
        return nodes

    def basis(self, points: Floats) -> Floats:
        """Each polynomial at each point: shape (*points.shape, size)."""
        scaled = 2 * (points - self.low) / (self.high - self.low) - 1
        return np.asarray(chebvander(scaled, self.size - 1), np.float64)

    def evaluate(self, points: Floats, coefficients: Floats) -> Floats:
        """The polynomials in the columns of `coefficients`: shape (*points.shape, columns)."""
        pieces = np.split(points.ravel(), range(_PIECE, points.size, _PIECE))
        values = np.concatenate([self.basis(piece) @ coefficients for piece in pieces])
        return values.reshape(*points.shape, -1)

    def interpolator(self) -> Floats:
        """The matrix that turns values at the nodes into coefficients."""
        inverse = self.basis(self.nodes).T * (2 / self.size)
        inverse[0] /= 2
        return inverse


def condense(draws: Floats, points: int) -> tuple[Floats, Floats]:
    """Fewer points, and weights with which they give the draws' plain mean of a smooth function.

    The weighted sum is the mean over the draws of the function's interpolant. It is exact for
    polynomials with up to `points` coefficients.
    """
    if len(draws) <= points:
        return draws, np.full(len(draws), 1 / len(draws))
    low, high = float(draws.min()), float(draws.max())
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        return np.full(points, low), np.full(points, 1 / points)
    span = Chebyshev(points, low, high)
    return span.nodes, span.basis(draws).mean(axis=0) @ span.interpolator()
