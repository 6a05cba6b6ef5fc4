import numpy as np
import polars as pl
import pytest
from scipy import stats

import abm
from abm.estimation.tasks import Task
from abm.models.self_employment.estimator import years_by_age

TASK = Task.to_estimate("self_employment", {})


def fit(table):
    return TASK.estimate(TASK.read(table))


def test_months_are_binomial_when_the_chain_has_no_memory():
    months = np.arange(48)
    below = stats.binom.cdf(12 * np.arange(5) - 1, months[:, None], 0.7)
    exact = np.diff(below, axis=1).reshape(4, 12, 4).mean(axis=1)
    assert years_by_age(0.7, 0.3, 4) == pytest.approx(exact)


def test_both_rates_are_recovered_from_spells_simulated_one_by_one():
    drawn = abm.sample("self_employment", people=50_000, job_finding_rate=0.031)
    for one in fit(drawn.table).estimates:
        assert abs(one.estimate - drawn.truth[one.parameter]) < 3 * one.std_error
        assert one.std_error < 0.03 * one.estimate


def test_a_weight_counts_as_that_many_people():
    table = abm.sample("self_employment", people=3_000).table
    counted = table.group_by("age", "years_worked").len("weight")
    plain, weighted = ([one.estimate for one in fit(data).estimates] for data in (table, counted))
    assert weighted == pytest.approx(plain, rel=1e-5)


def test_impossible_or_uninformative_records_are_refused():
    with pytest.raises(abm.InputError, match=r"column 'years_worked'.*more than"):
        fit(pl.DataFrame({"age": [30, 20], "years_worked": [3, 21]}))
    with pytest.raises(abm.InputError, match="below entry_age = 15"):
        fit(pl.DataFrame({"age": [30, 12], "years_worked": [3, 0]}))
    with pytest.raises(abm.NoEquilibriumError, match="runs off"):
        fit(pl.DataFrame({"age": [20, 30, 40], "years_worked": [5, 15, 25]}))
