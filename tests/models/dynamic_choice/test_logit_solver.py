"""The solver and its numerical parts, against slow and obvious versions."""

import numpy as np
import pytest
from scipy.special import logsumexp, ndtr
from scipy.stats import qmc

from abm.economics.chebyshev import Chebyshev, condense
from abm.economics.dynamic_logit import DynamicLogit, Option
from abm.economics.normal_law import halton_normals, rounded_normal
from abm.errors import NoEquilibriumError
from abm.kernels.lottery import Lottery, outcome

POLYNOMIALS = Chebyshev(14, 0.0, 1.0)
THETA = np.array([1.0, -0.4])
SHOCKS = np.array([0.0, 0.05, 0.2])


def features(x):
    """Two branches and three options: stay in 0, stay in 1, or restart in 1."""
    first = np.stack([x, 1 - x**2, 0 * x], axis=-1)
    return np.stack([first, np.broadcast_to(np.eye(2, 3)[:, None], first.shape)], axis=-1)


def toy(discount):
    arrivals = np.array([0.8, 0.5])[:, None, None] * POLYNOMIALS.nodes[:, None] + SHOCKS
    options = Option(0), Option(1), Option(1, restart=0.3)
    return DynamicLogit(POLYNOMIALS, arrivals, options, features, discount)


def test_three_options_match_value_iteration_on_a_fine_grid():
    grid, ev = np.linspace(0, 1, 1001), np.zeros((2, 1001))

    def values(x):
        future = [np.interp(x, grid, ev[0]), np.interp(x, grid, ev[1]), 0 * x + ev[1, 300]]
        return features(x) @ THETA + 0.8 * np.stack(future, axis=-1)

    for _ in range(90):
        arrivals = [np.outer([0.8, 0.5], grid) + shock for shock in SHOCKS]
        ev = np.mean([logsumexp(values(x), axis=-1) for x in arrivals], axis=0)
    states, problem = np.array([grid, grid]), toy(0.8)
    gaps = problem.values(states, problem.solve(THETA))[..., 0] - values(states)
    assert np.ptp(gaps) < 1e-5


def test_slopes_are_the_derivatives_of_the_log_odds():
    problem, x = toy(0.999), np.linspace(0, 1, 7)
    slopes = problem.log_odds(x, problem.slopes(problem.solve(THETA)))
    for slope, step in zip(slopes, 1e-5 * np.eye(2), strict=True):
        up, down = (problem.log_odds(x, problem.solve(THETA + s))[0] for s in (step, -step))
        assert slope == pytest.approx((up - down) / 2e-5, abs=1e-7)


def test_types_are_solved_as_each_would_be_alone():
    problem, shifts = toy(0.95), np.array([1.0, -2.0, 0.0, 1.0])
    types = problem.solve_types(THETA, 1, shifts)
    for column, shift in zip(types.unknowns.T, shifts, strict=True):
        assert column == pytest.approx(problem.solve(THETA + np.array([0, shift])).unknowns)


def test_the_residual_refuses_a_wrong_solution():
    problem = toy(0.9)
    solution = problem.solve(THETA)
    assert problem.residual(solution) < 1e-12
    with pytest.raises(NoEquilibriumError, match="off by"):
        problem.residual(solution._replace(unknowns=solution.unknowns * 1.001))


def test_halton_draws_are_scipys_without_the_zero():
    expected = qmc.Halton(1, scramble=False).random(1025)[1:, 0]
    assert ndtr(halton_normals(1024)) == pytest.approx(expected)


@pytest.mark.parametrize("sd", [0.0, 1.4])
def test_a_condensed_rule_keeps_the_mean(sd):
    draws = np.maximum(3.3 + sd * halton_normals(5000), 0)
    points, weights = condense(draws, 40)
    assert len(points) == 40
    assert weights @ np.sqrt(1 + points) == pytest.approx(np.sqrt(1 + draws).mean(), abs=1e-12)


def test_rounded_normal_matches_rounded_draws():
    draws = np.random.default_rng(1).normal(1.2, 1.5, 400_000)
    seen = np.bincount(np.rint(draws.clip(0, 4) * 2).astype(int)) / len(draws)
    exact = rounded_normal(np.array([1.2]), 1.5, np.arange(9) / 2)[0]
    assert (np.abs(seen - exact) < 4 * np.sqrt(exact / len(draws))).all()


def test_a_lottery_inverts_its_distribution():
    chances = np.array([[0, 0.25, 0, 1e-5, 0.75 - 1e-5, 0], [1, 0, 0, 0, 0, 0]])
    lottery = Lottery.of(chances)
    edges = [0, 2**30 - 1, 2**30, 2**30 + 40_000, 2**30 + 50_000, 2**32 - 1]
    assert [outcome(lottery, 0, np.uint32(draw)) for draw in edges] == [1, 1, 3, 3, 4, 4]
    assert {outcome(lottery, 1, np.uint32(draw)) for draw in edges} == {0}
