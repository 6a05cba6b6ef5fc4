"""Sums over everything that ranks above a limit, for many limits at once."""

import numpy as np

from abm.arrays import Floats


class Ranking:
    """Rows of weighted values."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        order = values.argsort(axis=1, kind="stable")
        self._values = np.take_along_axis(values, order, 1)
        terms = np.take_along_axis(weights, order, 1)
        self._tails = np.zeros((3, len(values), values.shape[1] + 1))
        for tail in self._tails:
            tail[:, -2::-1], terms = terms[:, ::-1].cumsum(axis=1), terms * self._values

    def above(self, limits: Floats) -> tuple[Floats, Floats, Floats]:
        """Σ weight·(value - limit)^n over the row's values above each limit, for n = 0, 1, 2."""
        rows = zip(self._values, limits, strict=True)
        first = np.array([values.searchsorted(some, "right") for values, some in rows])
        mass, mean, square = (np.take_along_axis(tail, first, 1) for tail in self._tails)
        return mass, mean - limits * mass, square - limits * (2 * mean - limits * mass)
