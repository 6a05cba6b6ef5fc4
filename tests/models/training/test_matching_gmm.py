import numpy as np
import polars as pl
import pytest

import abm
from abm.economics.matching import bounded_contact_rates
from abm.estimation.tasks import Task


def series(seed, noise=0.0, seasons=(0, 0, 0, 0)):
    """Persistent stocks, with hires from the model's own matching function at η = 0.7."""
    rng = np.random.default_rng(seed)
    searchers, vacancies = 1e4 * np.exp(rng.normal(0, 0.05, (2, 72)).cumsum(axis=1))
    rates = [
        bounded_contact_rates(*both, 0.7)[0] for both in zip(searchers, vacancies, strict=True)
    ]
    year, quarter = np.divmod(np.arange(72), 4)
    hires = searchers * rates * rng.normal(1, noise, 72) + np.take(seasons, quarter)
    stocks = {"searchers": searchers, "vacancies": vacancies, "hires": hires}
    return pl.DataFrame({"year": 2002 + year, "quarter": quarter + 1, **stocks})


def fit(table, **settings):
    task = Task.to_estimate("training", settings)
    return task.estimate(task.read(table))


def test_meetings_recover_the_curvature_and_hires_understate_it(scratch):
    drawn = abm.sample("training", workers=30_000)
    met = fit(drawn.table, matches="meetings").estimates[0]
    assert abs(met.estimate - drawn.truth["matching_curvature"]) < 3 * met.std_error < 0.01
    hired = abm.estimate("training", drawn.table)
    assert hired.table["upper"][0] < met.lower
    assert hired.summary["quarters"] == 68


def test_exact_series_give_the_exact_answer_in_any_order_and_with_gaps():
    table = series(1, seasons=(50, -20, 10, 30)).sample(65, shuffle=True, seed=1)
    found = fit(table, seasonal_dummies=4)
    assert [one.estimate for one in found.estimates] == pytest.approx([0.7, 50, -20, 10, 30], 1e-4)


def test_standard_errors_are_the_spread_across_samples():
    found = [fit(series(seed, noise=0.03)).estimates[0] for seed in range(60)]
    scores = [(one.estimate - 0.7) / one.std_error for one in found]
    # The root mean square of 60 standard normals has a deviation of 0.09.
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.27)


def test_series_that_cannot_be_fitted_say_why():
    table = series(1, noise=0.01)
    with pytest.raises(abm.InputError, match="at least 16"):
        fit(table.head(12))
    with pytest.raises(abm.InputError, match="collinear"):
        fit(table.with_columns(vacancies=5_000))
    with pytest.raises(abm.InputError, match="needs a column 'meetings'"):
        fit(table, matches="meetings")
    with pytest.raises(abm.NoEquilibriumError, match="one unit"):
        fit(table.with_columns(pl.col("vacancies") / 1000))
