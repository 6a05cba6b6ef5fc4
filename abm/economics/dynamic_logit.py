"""Dynamic logit choice with a continuous state, solved by Chebyshev collocation.

A person in branch j (a discrete state, such as her last occupation) arrives at the continuous
state x and takes the option k with the highest value plus a standard Gumbel shock:

    v_k(j, x) = features(j, x, k) · θ + β EV_b(s)
    EV_j(s)   = E log Σ_k exp v_k(j, x'),   x' drawn given j and s

Option k leads to branch b and leaves the state at s = x, or restarts it. Each EV_j is a
polynomial, and its equation holds at the Chebyshev nodes, with a plain mean over given draws.

EV grows like 1 / (1 - β), and a constant in it changes no choice. The unknowns are therefore the
coefficients of EV less the constant term c of the first branch, whose place holds g = (1 - β) c.
That system stays well conditioned as β nears 1.

The method is from chapter 4 of Bertel Schjerning (2008), "Dynamic Aspects of Entrepreneurial
Behavior".
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economics.chebyshev import Chebyshev, condense
from abm.errors import NoEquilibriumError

_TOLERANCE = 1e-11
_NEWTON_STEPS = 30
# Newton's method can diverge from zero, so plain sweeps lead the way: first a few, then many.
_SWEEPS = (100, 3000)
_FEWEST_POINTS = 64
_LARGEST_RESIDUAL = 1e-6


class Option(NamedTuple):
    """Where a choice leads: its branch, and the state from which it restarts, if it does."""

    branch: int
    restart: float | None = None


class Solution(NamedTuple):
    """The payoff's coefficients θ and the unknowns that solve for them.

    Either both are vectors, or both have one column for each of several types of people.
    """

    theta: Floats
    unknowns: Floats


class DynamicLogit:
    """One choice problem, ready to be solved for any θ.

    arrivals: draws of x' from each node of each branch, of shape (branches, nodes, draws).
    features: from states of shape (branches, n) to an array (branches, n, options, len(θ)).
    """

    def __init__(
        self,
        polynomials: Chebyshev,
        arrivals: Floats,
        options: Sequence[Option],
        features: Callable[[Floats], Floats],
        discount: float,
    ) -> None:
        self.polynomials, self.discount = polynomials, discount
        self._arrivals, self._options, self._features = arrivals, options, features
        self._branches, nodes, draws = arrivals.shape
        self._size = self._branches * nodes

        # Thousands of draws a node cost no more than a few dozen points with the same mean.
        rules = [condense(row, max(_FEWEST_POINTS, nodes)) for row in arrivals.reshape(-1, draws)]
        points, self._weights = (np.array(part) for part in zip(*rules, strict=True))
        states, shape = points.reshape(self._branches, -1), (*points.shape, len(options), -1)
        self._payoffs = features(states).reshape(shape)
        self._futures = self._future(states, np.eye(self._size)).reshape(shape)
        self._left = np.kron(np.eye(self._branches), polynomials.basis(polynomials.nodes))
        self._left[:, 0] = 1.0

    def solve(self, theta: Floats, near: Solution | None = None) -> Solution:
        """The solution for one θ, sought first from a `near` one if there is any."""
        payoffs = self._payoffs @ theta
        # A diverging attempt overflows, and is then abandoned.
        with np.errstate(all="ignore"):
            found = None if near is None else self._newton(payoffs, near.unknowns)
            for sweeps in _SWEEPS:
                if found is None:
                    found = self._newton(payoffs, self._sweep(payoffs, sweeps))
        if found is None:
            raise NoEquilibriumError(
                f"No convergence: no polynomial with {self.polynomials.size} coefficients was "
                "found that solves the value equation. The choice may turn too sharply for it "
                "to follow; try other chebyshev_nodes."
            )
        return Solution(theta, found)

    def solve_types(self, theta: Floats, random: int, shifts: Floats) -> Solution:
        """One solution for each permanent shift of the coefficient θ[random]."""
        solved, center = {}, self.solve(theta)
        # Walk outward from the center, so that each type starts from its neighbor.
        for side in (shifts[shifts >= 0], shifts[shifts < 0]):
            near = center
            for shift in sorted(side, key=abs):
                shifted = theta + shift * (np.arange(len(theta)) == random)
                near = solved[shift] = self.solve(shifted, near)
        columns = zip(*(solved[shift] for shift in shifts), strict=True)
        return Solution(*(np.column_stack(part) for part in columns))

    def values(self, states: Floats, solution: Solution) -> Floats:
        """v, up to a common constant, at states (branches, n): (branches, n, options, types)."""
        theta, unknowns = (part.reshape(len(part), -1) for part in solution)
        return self._features(states) @ theta + self._future(states, unknowns)

    def log_odds(self, states: Floats, solution: Solution) -> Floats:
        """Of option 1 against option 0, at the same states in each branch: (types, branches, n)."""
        values = self.values(np.tile(states, (self._branches, 1)), solution)
        return np.moveaxis(values[:, :, 1] - values[:, :, 0], -1, 0)

    def slopes(self, solution: Solution) -> Solution:
        """The derivatives of one solution, a column for each coefficient of θ.

        `values` and `log_odds` are linear in a solution, so given this they return derivatives.
        """
        _, chances = self._expect(self._payoffs @ solution.theta, solution.unknowns)
        direct = _mean(chances, self._payoffs)
        jacobian = self._left - _mean(chances, self._futures)
        slopes = np.asarray(np.linalg.solve(jacobian, direct), np.float64)
        return Solution(np.eye(len(solution.theta)), slopes)

    def residual(self, solution: Solution) -> float:
        """The largest error of the equations at the nodes, with the plain mean over all draws."""
        left = self._left @ solution.unknowns.reshape(self._size, -1)
        left = left.reshape(self._branches, self.polynomials.size, -1)
        worst = 0.0
        for node in range(self.polynomials.size):
            best, _ = _log_sum(self.values(self._arrivals[:, node], solution))
            worst = max(worst, float(np.abs(best.mean(axis=1) - left[:, node]).max()))
        if worst > _LARGEST_RESIDUAL:
            raise NoEquilibriumError(
                f"No convergence: the value equation is off by {worst:.1e}, against a tolerance "
                f"of {_LARGEST_RESIDUAL:.0e}. The choice turns too sharply within one period's "
                f"change of the state; with halton_draws of {_FEWEST_POINTS} or fewer, every "
                "draw is used as it is."
            )
        return worst

    def _future(self, states: Floats, unknowns: Floats) -> Floats:
        """β EV after each option, for each column of unknowns."""
        coefficients = self.discount * unknowns.reshape(self._branches, self.polynomials.size, -1)
        coefficients[0, 0] = 0.0
        future = np.empty((*states.shape, len(self._options), coefficients.shape[-1]))
        for k, (branch, restart) in enumerate(self._options):
            after = states if restart is None else np.array([restart])
            future[:, :, k] = self.polynomials.evaluate(after, coefficients[branch])
        return future

    def _expect(self, payoffs: Floats, unknowns: Floats) -> tuple[Floats, Floats]:
        """The right side at each node, and the weighted chance of each point and option."""
        future = self._futures.reshape(-1, self._size) @ unknowns
        best, chances = _log_sum(payoffs + future.reshape(payoffs.shape))
        return (self._weights * best).sum(axis=1), self._weights[..., None] * chances

    def _sweep(self, payoffs: Floats, sweeps: int) -> Floats:
        unknowns, inverse = np.zeros(self._size), np.linalg.inv(self._left)
        for _ in range(sweeps):
            unknowns = inverse @ self._expect(payoffs, unknowns)[0]
        return unknowns

    def _newton(self, payoffs: Floats, unknowns: Floats) -> Floats | None:
        """Newton-Kantorovich steps, or None if they do not converge."""
        tolerance = _TOLERANCE * max(1.0, float(np.abs(payoffs).max()))
        for _ in range(_NEWTON_STEPS):
            right, chances = self._expect(payoffs, unknowns)
            gap = self._left @ unknowns - right
            if not np.isfinite(gap).all():
                return None
            try:
                step = np.linalg.solve(self._left - _mean(chances, self._futures), gap)
            except np.linalg.LinAlgError:
                return None
            # Taking the last step too keeps a likelihood smooth down to rounding.
            unknowns = unknowns - step
            if np.abs(gap).max() <= tolerance:
                return unknowns
        return None


def _log_sum(values: Floats) -> tuple[Floats, Floats]:
    """log Σ exp over the options, which lie along axis 2, and each option's logit chance."""
    # numpy reduces slowly along a short axis, so the options go first.
    by_option = np.ascontiguousarray(np.moveaxis(values, 2, 0))
    top = by_option.max(axis=0)
    odds = np.exp(by_option - top)
    total = odds.sum(axis=0)
    return top + np.log(total), np.moveaxis(odds / total, 0, 2)


def _mean(chances: Floats, columns: Floats) -> Floats:
    """For each node, the mean of each column over its points and options."""
    nodes = len(chances)
    means: Floats = chances.reshape(nodes, 1, -1) @ columns.reshape(nodes, -1, columns.shape[-1])
    return means[:, 0]
