"""The pieces that economies of single-job firms share."""

import numpy as np
import pytest
from scipy import integrate, stats

from abm.economics.lognormal import exceeded_with, excess
from abm.errors import InputError
from abm.kernels.beliefs import BelievedRates
from abm.kernels.starts import ranks
from abm.kernels.uniformization import fewest_steps, step_length
from abm.kernels.vacancies import Vacancies


@pytest.mark.parametrize("opening", [1e-3, 1e4])
def test_vacancies_enter_or_leave_until_they_break_even(opening):
    vacancies = Vacancies(np.array([opening]), np.zeros(1), speed=0.1)
    for _ in range(2000):
        vacancies.review(0.5 * 12 * np.sqrt(vacancies.stock), cost=2.0, dt=0.5)
    assert vacancies.stock == pytest.approx(36)


def test_a_kind_closes_and_opens_again_only_if_promising():
    vacancies = Vacancies(np.array([1.0, 1.0]), np.ones(2), speed=0.1)
    vacancies.review(np.zeros(2), 1.0, 1.0, promising=np.array([True, False]))
    assert vacancies.stock.tolist() == [1, 0]
    vacancies.review(np.zeros(2), 1.0, 1.0, promising=np.array([False, True]))
    assert vacancies.stock.tolist() == [0, 1]


def test_beliefs_move_toward_what_is_seen_and_rest_when_nobody_searches():
    beliefs = BelievedRates(np.array([1.0]), memory=4)
    beliefs.observe(np.array([30]), exposure=10)
    beliefs.observe(np.array([0]), exposure=0)
    assert beliefs.rates.tolist() == [1.5]


@pytest.mark.parametrize("agents", [1, 2, 10, 4096, 30_030])
def test_ranks_hold_each_quantile_once(agents):
    assert np.sort(ranks(agents)) == pytest.approx((np.arange(agents) + 0.5) / agents)


def test_a_stretch_of_ranks_is_a_fair_sample():
    assert stats.kstest(ranks(100_000)[:1000], "uniform").statistic < 0.01


def test_a_step_too_long_is_refused():
    assert step_length(5.3, fewest_steps(5.3), "meetings") == 1 / 6
    with pytest.raises(InputError, match=r"steps_per_period = 5 is too few.*5\.3"):
        step_length(5.3, 5, "meetings")
    with pytest.raises(InputError, match="cannot live"):
        fewest_steps(1e5)


@pytest.mark.parametrize("chance", [1e-12, 1e-4, 0.05, 0.5, 0.7, 1 - 1e-9])
def test_the_normal_quantile_is_scipys(chance):
    assert exceeded_with(chance) == pytest.approx(stats.norm.isf(chance), abs=1e-8)


@pytest.mark.parametrize("threshold", [-2.0, 0.0, 1.0, 9.0])
def test_the_excess_over_a_threshold_is_its_integral(threshold):
    law = stats.lognorm(0.6, scale=np.e)
    area, _ = integrate.quad(lambda x: (x - threshold) * law.pdf(x), max(threshold, 0), np.inf)
    assert excess(threshold, 1.0, 0.6) == pytest.approx((area, law.sf(threshold)))
