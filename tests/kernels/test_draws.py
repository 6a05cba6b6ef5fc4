import itertools

import numpy as np
import pytest
from scipy import stats

from abm.kernels import draws

KEY = np.uint64(0x0123456789ABCDEF)
AGENTS = 200_000
LEVEL = 1e-4


def independent(one, two):
    cells = np.histogram2d(one, two, bins=30, range=[[0, 1], [0, 1]])[0]
    return LEVEL < stats.chisquare(cells.ravel()).pvalue < 1 - LEVEL


@pytest.mark.parametrize("other", [(2, 5, 0), (1, 6, 0), (1, 5, 1), "neighbor"])
def test_draws_are_uniform_and_independent_across_seeds_periods_purposes_and_agents(other):
    one = draws.uniforms(1, 5, 0, AGENTS)
    two = np.roll(one, 1) if other == "neighbor" else draws.uniforms(*other, AGENTS)
    assert independent(one, two)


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


def test_no_part_of_a_key_can_stand_in_for_another():
    parts = list(itertools.product(range(12), repeat=3))
    streams = [np.uint64(draws.stream(*one)) for one in parts]
    subkeys = [np.uint64(draws.subkey(key, index)) for key in streams for index in range(4)]
    deeper = [draws.subkey(key, index) for key in subkeys for index in range(4)]
    keys = [int(key) for key in (*streams, *subkeys, *deeper)]
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize(("one", "other"), [((3, 7, 0), (7, 3, 0)), ((3, 3, 0), (7, 7, 0))])
def test_seed_and_period_do_not_change_places_or_cancel(one, other):
    assert independent(draws.uniforms(*one, AGENTS), draws.uniforms(*other, AGENTS))


def test_the_draws_of_the_first_release_can_still_be_had():
    then = draws.uniforms(draws.first_key_seed(3), 7, 0, 2)
    assert then == pytest.approx([0.50983659, 0.18810318], abs=1e-8)
