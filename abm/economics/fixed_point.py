"""Fixed points of maps that have kinks and small jumps, where Newton's method cycles."""

from collections.abc import Callable

import numpy as np

from abm.arrays import Floats
from abm.errors import NoEquilibriumError

_FIRST_STEP, _LONGEST_STEP = 0.5, 0.7


def damped_fixed_point(
    implied: Callable[[Floats], Floats], guess: Floats, tolerance: float, iterations: int, what: str
) -> tuple[Floats, float]:
    """A point x with implied(x) = x, and the largest gap left there.

    The step toward implied(x) halves when the direction reverses, and otherwise grows.
    """
    step, previous = _FIRST_STEP, np.zeros_like(guess)
    closest = np.inf
    for _ in range(iterations):
        gap = implied(guess) - guess
        residual = float(np.abs(gap).max())
        if residual <= tolerance:
            return guess, residual
        closest = min(closest, residual)
        step = step / 2 if (gap * previous).sum() < 0 else min(step * 1.2, _LONGEST_STEP)
        guess, previous = guess + step * gap, gap
    raise NoEquilibriumError(
        f"No convergence: after {iterations} iterations {what} still differ by {closest:.1e}, "
        f"against a tolerance of {tolerance:.0e}."
    )
