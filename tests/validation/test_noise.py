import numpy as np
import pytest
from scipy import signal, stats

from abm.engine.loop import average
from abm.engine.model import Plan
from abm.validation.noise import Noise, critical_value, leave_one_out

SERIES, BATCHES = 2000, 40


def misses(noise, batches):
    """How many of the 95% intervals leave out the true mean, which is zero."""
    half_widths = critical_value(noise.freedom) * noise.std_errors(batches)
    return int((np.abs(batches.mean(axis=0)) > half_widths).sum())


def slow_series(periods, memory):
    decay = np.exp(-1 / memory)
    shocks = np.random.default_rng(0).normal(size=(periods, SERIES))
    shocks[0] /= np.sqrt(1 - decay**2)
    return signal.lfilter([1], [1, -decay], shocks, axis=0)


def slow_batches(periods, memory):
    return slow_series(periods, memory).reshape(BATCHES, -1, SERIES).mean(axis=1)


@pytest.mark.parametrize("periods", [120, 1200])
def test_intervals_cover_for_a_series_as_slow_as_the_model_says(periods):
    noise = Noise.of(Plan(1, periods, memory=50), BATCHES, periods)
    assert stats.binomtest(misses(noise, slow_batches(periods, 50)), SERIES, 0.05).pvalue > 1e-3


def test_intervals_that_ignore_the_slowness_do_not_cover():
    naive = Noise.of(Plan(1, 1200, groups=BATCHES), BATCHES, 1200)
    assert misses(naive, slow_batches(1200, 50)) > 0.2 * SERIES


@pytest.mark.parametrize(("periods", "spacing"), [(5, 5), (5, 100), (60, 60)])
def test_a_few_stretches_cover_however_near_they_lie(periods, spacing):
    series = slow_series(8 * spacing, 50).reshape(8, spacing, SERIES)
    noise = Noise.of_stretches(spacing * np.arange(8.0), periods, 50)
    missed = misses(noise, series[:, :periods].mean(axis=1))
    assert stats.binomtest(missed, SERIES, 0.05).pvalue > 1e-3


def test_independent_groups_give_the_textbook_error():
    groups = np.random.default_rng(0).normal(size=(BATCHES, 3))
    noise = Noise.of(Plan(1, 1, groups=BATCHES), BATCHES, 1)
    assert noise.std_errors(groups) == pytest.approx(stats.sem(groups))


def test_leaving_a_batch_out_pads_ragged_counts_and_leaves_no_crumbs():
    batches = [{"n": np.array(row)} for row in ([0.1, 0.2], [0.3, 0.0, 1e9], [0.5])]
    for k, rest in enumerate(leave_one_out(batches)):
        assert rest["n"].tolist() == average(batches[:k] + batches[k + 1 :])["n"].tolist()
