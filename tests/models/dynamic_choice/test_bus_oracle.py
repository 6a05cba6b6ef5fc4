import numpy as np
import pytest
from numpy.polynomial import Chebyshev
from scipy.special import expit, ndtri
from scipy.stats import qmc

import abm
from abm.models.dynamic_choice import MODEL
from abm.models.dynamic_choice.parameters import BusParameters


@pytest.mark.parametrize("changes", [{}, {"cost_power": 1, "cost_slope": 1, "chebyshev_nodes": 6}])
def test_the_unreduced_value_equation_holds(changes):
    p = BusParameters.build(changes)
    decisions = MODEL.solve(p).equilibrium.decisions
    coefficients = decisions.solution.unknowns[:, 0].copy()
    coefficients[0] /= 1 - p.discount_factor
    ev, beta = Chebyshev(coefficients, [0, p.mileage_max]), p.discount_factor
    halton = qmc.Halton(1, scramble=False).random(p.halton_draws + 1)[1:, 0]
    driven = np.maximum(p.increment_mean + p.increment_sd * ndtri(halton), 0)

    def keep(x):
        return -0.001 * p.cost_slope * x**p.cost_power + beta * ev(x)

    replace, m = -p.replacement_cost + beta * ev(0), p.chebyshev_nodes
    nodes = p.mileage_max / 2 * (1 - np.cos((2 * np.arange(m) + 1) * np.pi / (2 * m)))
    right = np.logaddexp(keep(np.minimum(nodes[:, None] + driven, p.mileage_max)), replace)
    assert ev(nodes) == pytest.approx(right.mean(axis=1), abs=1e-8)
    assert decisions.replace_chance(nodes)[0] == pytest.approx(expit(replace - keep(nodes)))


def test_the_stationary_law_is_where_new_buses_end_up():
    p = BusParameters(replacement_cost_sd=1, chebyshev_nodes=12, halton_draws=50, mixing_nodes=5)
    fleet = MODEL.solve(p).equilibrium
    assert 400 < fleet.months_to_settle(5000) < 1500
    assert fleet.stationary.sum(axis=0) == pytest.approx(1)


def test_an_engines_life_is_its_mileage_over_the_monthly_driving():
    moments = abm.solve("dynamic_choice/mixed_sd_0", increment_sd=0.5).moments
    driven = moments["replacement_rate"] * moments["mean_mileage_at_replacement"]
    assert driven == pytest.approx(3.32, rel=1e-5)


def test_without_upkeep_the_chance_of_replacing_is_constant():
    moments = abm.solve("dynamic_choice/mixed_sd_0", cost_slope=0, replacement_cost=3).moments
    assert moments["replacement_rate"] == pytest.approx(expit(-3))
    assert moments["pooled_ratio_bias"] is None


def test_an_engine_too_dear_to_replace_stays_at_the_cap():
    moments = abm.solve("dynamic_choice", replacement_cost=1000, discount_factor=0).moments
    assert moments["mean_mileage"] == pytest.approx(500)
    assert moments["replacement_rate"] == pytest.approx(0)


def test_regression_of_our_own_values():
    moments = abm.solve("dynamic_choice").moments
    assert moments["mean_mileage"] == pytest.approx(147.76016, abs=1e-4)
    assert moments["mean_mileage_at_replacement"] == pytest.approx(268.47509, abs=1e-4)
    assert moments["pooled_replacement_cost_bias"] == 0
    mixed = abm.solve("dynamic_choice/mixed_sd_2").moments
    assert mixed["pooled_replacement_cost_bias"] == pytest.approx(-2.04111, abs=1e-4)


@pytest.mark.parametrize(
    "preset", ["bus_data", "bus_data_nodes_2", "bus_data_bins_90", "mixed_sd_1"]
)
def test_published_figures_reproduce(preset):
    moments = abm.solve(f"dynamic_choice/{preset}").moments
    rows = [row for row in MODEL.published if row.experiment == preset]
    assert len(rows) >= 3
    for row in rows:
        tolerance = MODEL.tolerance(preset, row.moment, row.value)
        assert moments[row.moment] == pytest.approx(row.value, abs=tolerance), row


def test_a_value_equation_that_cannot_be_met_is_refused():
    with pytest.raises(abm.NoEquilibriumError, match="halton_draws"):
        abm.solve("dynamic_choice", increment_sd=1000)


@pytest.mark.parametrize(
    ("name", "value", "also"),
    [
        ("discount_factor", 1, {}),
        ("chebyshev_nodes", 1, {}),
        ("mileage_step", 0.3, {}),
        ("mileage_step", 1e-6, {}),
        ("data_bins", 10, {}),
        ("data_bins", 1, {"estimate_on_data": 1}),
        ("mileage_max", 300, {"estimate_on_data": 1}),
        ("switching_cost", 1, {}),
    ],
)
def test_bad_input_is_refused_by_name(name, value, also):
    with pytest.raises(abm.InputError, match=name):
        abm.solve("dynamic_choice", **{name: value}, **also)
