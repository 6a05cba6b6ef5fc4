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


class Anderson:
    """Anderson's method: the mix of the last few steps that would have left the least to do."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self.forget()

    @property
    def begun(self) -> bool:
        return self._last is not None

    @property
    def full(self) -> bool:
        return len(self._lessons) >= self._depth

    def forget(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._lessons: list[tuple[Floats, Floats]] = []  # how a step changed, and its end

    def next(self, x: Floats, step: Floats) -> Floats:
        """Where to go from x, in place of x + step."""
        end = x + step
        if self._last:
            lesson = step - self._last[0], end - self._last[1]
            self._lessons = [*self._lessons, lesson][-self._depth :]
        self._last = step, end
        if not self._lessons:
            return end
        turns, moves = map(np.array, zip(*self._lessons, strict=True))
        # einsum, unlike a library's product, adds in one order on any number of threads.
        gram, pull = np.einsum("ik,jk->ij", turns, turns), np.einsum("ik,k->i", turns, step)
        sizes = np.sqrt(gram.diagonal()) + 1e-300
        scaled = gram / sizes / sizes[:, None] + 1e-12 * np.eye(len(sizes))
        weights = np.linalg.solve(scaled, pull / sizes) / sizes
        mixed: Floats = end - np.einsum("i,ik->k", weights, moves)
        return mixed
