import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.engine.loop import average, split_groups
from abm.engine.model import Setup
from abm.experiments.trial import prepare
from abm.models.dynamic_choice import MODEL
from abm.models.dynamic_choice.parameters import BusParameters

EVERYONE = slice(None)
QUICK = BusParameters(chebyshev_nodes=8, halton_draws=20, panel_months=10, mixing_nodes=3)


def fleet_of(p, buses, seed=1, threads=1):
    return MODEL.populate(p, MODEL.solve(p).equilibrium, Setup(buses, seed, threads))


def verdict(preset, **wrong):
    trial = prepare(abm.scenario(f"dynamic_choice/{preset}", workers=30_000, threads=1))
    life = trial.begin(fleet_of(trial.eras[0].parameters.replace(**wrong), 30_000))
    return trial.judge(trial.measure(life.finish()))


@settings(derandomize=True, deadline=None, max_examples=10)
@given(
    cost=st.floats(0, 6),
    sd=st.sampled_from([0, 0, 1.5]),
    driving=st.floats(0.1, 80),
    spread=st.floats(0, 30),
    buses=st.sampled_from([1, 2, 10, 4097]),
    seed=st.integers(0, 2**63 - 1),
)
def test_invariants_hold_every_month(cost, sd, driving, spread, buses, seed):
    p = QUICK.replace(
        replacement_cost=cost, replacement_cost_sd=sd, increment_mean=driving, increment_sd=spread
    )
    fleet, before = fleet_of(p, buses, seed), None
    for _ in range(12):
        row, now = fleet.step(), fleet.workers(EVERYONE)
        assert len(now) == row["population"] == fleet.census()["fleet"].sum() == buses
        assert (now["state"] == "replaced").sum() == row["replacements"]
        assert now["mileage"].mean() == pytest.approx(row["mean_mileage"])
        assert now["mileage"].is_between(0, 0 if before is None else p.mileage_max).all()
        if before is not None:
            assert (now["mileage"] >= before["mileage"] * (before["state"] == "kept")).all()
            assert now["replacement_cost"].equals(before["replacement_cost"])
            same = now["state"] == before["state"]
            assert (now["duration"] == same * (before["duration"] + 1)).all()
        before = now
    assert fleet.census()["panel"].sum() == buses * p.panel_months


def test_simulated_payoffs_add_up_to_the_value_function():
    p = BusParameters(replacement_cost=4, cost_slope=60, discount_factor=0.9, halton_draws=1000)
    decisions, fleet = MODEL.solve(p).equilibrium.decisions, fleet_of(p, 4000)
    grid = np.arange(1001) / 2
    chances, total = decisions.replace_chance(grid)[0], np.zeros(4000)
    for month in range(120):
        fleet.step()
        buses = fleet.workers(EVERYONE)
        x, replaced = buses["mileage"].to_numpy(), (buses["state"] == "replaced").to_numpy()
        chance = np.interp(x, grid, chances)
        # The shock of an option that was chosen has mean -log P, above Euler's constant.
        payoff = np.where(replaced, -4 - np.log(chance), -0.06 * x**0.5 - np.log1p(-chance))
        total += 0.9 ** (month - 1) * payoff * (month > 0)
    coefficients = decisions.solution.unknowns[:, 0] / np.append(0.1, np.ones(49))
    value = np.polynomial.chebyshev.chebval(-1, coefficients)
    assert abs(total.mean() - value) < 4 * total.std() / np.sqrt(len(total))


def test_an_unfinished_panel_is_not_measured():
    fleet = fleet_of(QUICK.replace(replacement_cost=2), 500)
    fleet.step()
    moments = fleet.measure(average(split_groups(fleet.census()))).moments
    assert np.isnan(moments["panel_replacement_rate"])
    assert moments["replacement_rate"] > 0


def test_threads_and_copies_change_no_bit():
    p = QUICK.replace(replacement_cost=3)
    one, two = fleet_of(p, 140_001), fleet_of(p, 140_001, threads=2)
    for _ in range(6):
        assert one.step() == two.step()
        two = copy.deepcopy(two)
    assert one.workers(EVERYONE).equals(two.workers(EVERYONE))


def test_a_mixed_fleet_validates():
    validation = verdict("mixed_sd_2")
    assert validation.validated, validation.summary


def test_buses_that_drive_two_percent_too_far_are_caught():
    validation = verdict("mixed_sd_0", increment_mean=3.32 * 1.02)
    assert validation.status == "failed"
    assert "replacement_rate" in validation.summary
