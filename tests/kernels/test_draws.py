import numpy as np
import pytest
from scipy import stats

from abm.kernels import draws

KEY = np.uint64(0x0123456789ABCDEF)
AGENTS = 200_000
LEVEL = 1e-4


@pytest.mark.parametrize("other", [(2, 5, 0), (1, 6, 0), (1, 5, 1), "neighbor"])
def test_draws_are_uniform_and_independent_across_seeds_periods_purposes_and_agents(other):
    one = draws.uniforms(1, 5, 0, AGENTS)
    two = np.roll(one, 1) if other == "neighbor" else draws.uniforms(*other, AGENTS)
    cells = np.histogram2d(one, two, bins=30, range=[[0, 1], [0, 1]])[0]
    assert LEVEL < stats.chisquare(cells.ravel()).pvalue < 1 - LEVEL


def test_counts_of_a_rare_event_vary_as_a_binomial_does():
    """Draws spread too evenly over agents would make every standard error too small."""
    counts = np.array(
        [(draws.uniforms(3, period, 0, 20_000) < 0.01).sum() for period in range(1500)]
    )
    spread = ((counts - 200) ** 2 / (200 * 0.99)).sum()
    assert LEVEL < stats.chi2.cdf(spread, len(counts)) < 1 - LEVEL


@pytest.mark.parametrize("mean", [0.3, 5.0, 900.0])
def test_poisson_counts_have_their_mean_and_variance(mean):
    counts = np.array([draws.poisson(KEY, agent, mean) for agent in range(10_000)])
    assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / len(counts))
    assert abs(counts.var() - mean) < 4 * np.sqrt((mean + 2 * mean**2) / len(counts))


def test_normal_draws_are_normal():
    assert stats.kstest([draws.normal(KEY, k) for k in range(20_000)], "norm").pvalue > LEVEL
