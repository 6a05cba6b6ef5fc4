import numpy as np
import polars as pl
import pytest
from scipy import stats

from abm.engine.model import Setup
from abm.errors import InputError, NoEquilibriumError
from abm.models.dynamic_choice import MODEL
from abm.models.dynamic_choice.decisions import decide, engine_problem
from abm.models.dynamic_choice.estimator import ESTIMATOR, Panel
from abm.models.dynamic_choice.likelihood import fit, fit_mixed, mixed_likelihood
from abm.models.dynamic_choice.parameters import BusParameters
from abm.models.dynamic_choice.records import RUST_FILE, Records, rust_records

QUICK = BusParameters(chebyshev_nodes=12, halton_draws=50)
MIXED = QUICK.replace(replacement_cost=10, cost_slope=1, cost_power=1, replacement_cost_sd=2)
SMALL = {"bus_id": [7, 7, 7], "month": [0, 1, 2], "mileage": [0, 900, 50], "replaced": [0, 1, None]}


@pytest.fixture(scope="module")
def mixed_panel():
    fleet = MODEL.populate(MIXED, MODEL.solve(MIXED).equilibrium, Setup(200, seed=1))
    months = []
    for month in range(250):
        fleet.step()
        months.append(fleet.workers(slice(None)).with_columns(month=month))
    table = pl.concat(months).select(
        "month",
        bus_id="worker_id",
        mileage=1000 * pl.col("mileage"),
        replaced=pl.col("state") == "replaced",
    )
    return Records.of(table)


def test_the_data_ship_whole_and_with_their_notice():
    records = rust_records()
    known = records.decided()
    assert (records.bus.max() + 1, len(records.bus), len(known.bus)) == (104, 8260, 8156)
    assert known.replaced.sum() == 60
    notice = RUST_FILE.with_name("NOTICE.md").read_text(encoding="utf-8")
    assert "John Rust" in notice
    assert "Copyright (c) 2019 OpenSourceEconomics" in notice


@pytest.mark.parametrize("start", [{}, {"replacement_cost": 40, "cost_slope": 0}])
def test_regression_of_the_estimates_from_any_start(start):
    found = fit(BusParameters.build(start), rust_records())
    assert list(found.estimates.values()) == pytest.approx([11.20358, 16.41435], abs=1e-3)
    assert list(found.std_errors.values()) == pytest.approx([1.5821, 3.8325], abs=1e-3)
    assert found.log_likelihood == pytest.approx(-298.55239, abs=1e-5)


def test_the_order_of_rows_and_the_kind_of_id_do_not_matter():
    table = pl.read_csv(RUST_FILE).sample(fraction=1, shuffle=True, seed=1)
    other = Records.of(table.with_columns(bus_id="bus " + pl.col("bus_id").cast(pl.String)))
    assert fit(QUICK, other).estimates == pytest.approx(fit(QUICK, rust_records()).estimates)
    assert other.increments().mean() == pytest.approx(rust_records().increments().mean())


def test_simulated_likelihood_recovers_what_the_pooled_fit_misses(mixed_panel):
    start = MIXED.replace(replacement_cost=8, cost_slope=0.7, replacement_cost_sd=0)
    mixed, pooled = fit_mixed(start, mixed_panel), fit(start, mixed_panel)
    for name, estimate in mixed.estimates.items():
        assert abs(estimate - getattr(MIXED, name)) < 3 * mixed.std_errors[name]
    assert mixed.std_errors["replacement_cost_sd"] < 0.5
    assert pooled.estimates["replacement_cost"] < 10 - 3 * pooled.std_errors["replacement_cost"]


def test_a_bus_far_in_the_tail_has_the_likelihood_that_quadrature_gives():
    """Its cost is 3.5 deviations below the mean, where no normal draw of a hundred falls."""
    cheap = MIXED.replace(replacement_cost=3, replacement_cost_sd=0)
    records = Records.of(ESTIMATOR.simulate(cheap, Panel(buses=1), seed=1).table)
    scores = np.linspace(-5, 0, 101)
    chances = decide(MIXED, engine_problem(MIXED), scores).replace_chance(records.mileage)
    histories = np.where(records.replaced, chances, 1 - chances).prod(axis=1)
    exact = np.log(np.trapezoid(histories * stats.norm.pdf(scores), scores))
    simulated = mixed_likelihood(MIXED, records, 100, 10)(np.array([10.0, 1.0, 2.0]))
    assert simulated.value == pytest.approx(exact, abs=0.5)


def test_the_mixed_gradient_is_the_derivative(mixed_panel):
    likelihood, theta = mixed_likelihood(MIXED, mixed_panel, 10, 6), np.array([9.0, 1.1, 1.5])
    numeric = [
        (likelihood(theta + step).value - likelihood(theta - step).value) / 2e-5
        for step in 1e-5 * np.eye(3)
    ]
    assert likelihood(theta).gradient == pytest.approx(numeric, rel=1e-5)


def test_the_mixed_likelihood_nests_the_pooled_one():
    pooled = fit(QUICK, rust_records())
    likelihood = mixed_likelihood(QUICK, rust_records(), 10, 6)
    nested = likelihood(np.array([*pooled.estimates.values(), 0]))
    assert nested.value == pytest.approx(pooled.log_likelihood)


def test_data_that_cannot_be_fitted_say_why():
    with pytest.raises(InputError, match="an engine replaced"):
        fit(QUICK, Records.of(pl.DataFrame(SMALL | {"replaced": [0, 0, 0]})))
    with pytest.raises(NoEquilibriumError, match="cannot tell"):
        fit(QUICK, Records.of(pl.DataFrame(SMALL | {"mileage": [900, 900, 900]})))
    with pytest.raises(InputError, match="higher mileage"):
        fit(QUICK, Records.of(pl.DataFrame(SMALL)))
