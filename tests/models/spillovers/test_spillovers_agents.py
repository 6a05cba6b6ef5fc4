import copy
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.engine.model import Setup
from abm.experiments.trial import prepare
from abm.models.spillovers import MODEL

BUSY = {"self_employment_probability": 0.1, "transit_productivity_floor": 0.98, "tax_rate": 0.04}


def populate(setup, **changes):
    p = MODEL.parameters.build(BUSY | changes)
    industry = MODEL.solve(p).equilibrium
    return p, industry, MODEL.populate(p, industry, setup)


def trial_of(preset, **changes):
    size = {"workers": 100_000, "periods": 20, "threads": 1}
    return prepare(abm.scenario(f"spillovers/{preset}", **size, **changes))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    workers=st.sampled_from([1, 2, 10, 301, 4100]),
    highs=st.sampled_from([(5, 5), (0, 7), (7, 0)]),
    changes=st.fixed_dictionaries(
        {
            "self_employment_probability": st.floats(0, 0.9),
            "transit_productivity_floor": st.floats(0.9, 1.12),
            "minimum_wage": st.floats(0.8, 1),
            "tax_rate": st.floats(0, 0.2),
            "tax_whole_wage": st.integers(0, 1),
        }
    ),
)
def test_people_firms_and_flows_add_up_every_period(workers, highs, changes):
    changes |= {"firms_high_domestic": highs[0], "firms_high_foreign": highs[1]}
    p, industry, economy = populate(Setup(workers, 4), **changes)
    before = economy.workers(slice(None))
    for _ in range(3):
        row, now, firms = economy.step(), economy.workers(slice(None)), economy.firms()
        assert (
            row["employed"] + row["self_employed_people"] == now["worker_id"].n_unique() == workers
        )
        assert row["hires"] == (now["age"] == 0).sum()
        assert row["retirements"] == (before["age"] == 1).sum()
        headcounts = np.bincount(now["firm_id"].drop_nulls(), minlength=len(firms))
        np.testing.assert_array_equal(firms["size"], headcounts)
        assert firms["scale"].sum() == pytest.approx(p.firms_high + industry.firms_moderate)
        assert row["budget"] == pytest.approx((now["earnings"] - now["income"]).mean())
        assert (now["wage"].fill_null(1) >= p.minimum_wage).all()

        old = now.join(before.filter(age=0), on="worker_id", suffix="_young")
        assert len(old) == (now["age"] == 1).sum() == workers - row["hires"]
        assert (old["first_firm_id"] == old["firm_id_young"]).all()
        assert (old["first_wage"] == old["wage_young"]).all()
        assert (old["trained"] == firms["high_productivity"].gather(old["first_firm_id"])).all()
        movers = old.filter(pl.col("firm_id") != pl.col("first_firm_id"))
        assert len(movers) == row["movers"]
        assert movers["trained"].all()
        assert not firms["high_productivity"].gather(movers["firm_id"]).any()
        before = now
    assert {*row, *now.columns, *firms.columns} <= {
        *MODEL.columns, "worker_id", "state", "firm_id", "wage", "income", "duration", "size",
    }  # fmt: skip


def test_every_firm_gets_the_staff_that_its_kind_needs():
    _, x, economy = populate(Setup(500_000, 1))
    moderate = economy.firms().filter(high_productivity=False)
    staff = (x.ordinary_workers + x.transit_workers) / x.firms_moderate
    gaps = (moderate["staff"] / staff - 1) * moderate["size"].sqrt()
    assert 0 < moderate["scale"][-1] < 1
    assert gaps.abs().max() < 4


def test_sales_add_up_to_expenditure():
    p, _, economy = populate(Setup(50_000, 1))
    revenue = np.array([economy.step()["revenue"] for _ in range(120)])[::2]  # no one in common
    assert revenue.mean() == pytest.approx(p.expenditure, abs=4 * revenue.std() / np.sqrt(60))


@pytest.mark.parametrize("stride", [2, 10, 64])
def test_evenly_spaced_samples_hold_both_generations(stride):
    sample = populate(Setup(100_000, 1))[2].workers(slice(0, None, stride))
    assert sample["age"].mean() == pytest.approx(0.5, abs=0.05)


def test_threads_and_copies_change_no_bit():
    one, two = (populate(Setup(140_001, 5, threads))[2] for threads in (1, 2))
    for _ in range(3):
        assert one.step() == two.step()
        two = copy.deepcopy(two)
    assert one.workers(slice(None)).equals(two.workers(slice(None)))


def test_a_policy_shares_its_luck_with_the_baseline():
    base, policy = (populate(Setup(5000, 1), tax_rate=t)[2].workers(slice(None)) for t in (0, 0.01))
    assert (base["state"] == policy["state"]).all()
    assert (base["role"] == policy["role"]).mean() > 0.95


@pytest.mark.parametrize(
    "preset", ["refit_self_employment_10", "benchmark", "full_transit", "tax_20_as_worded"]
)
def test_a_small_run_validates(preset):
    trial = trial_of(preset)
    validation = trial.judge(trial.measure(trial.begin().finish()))
    assert validation.validated, validation.summary
    inputs = set(validation.moments.filter(verdict="input")["moment"])
    assert {"wage_young", "wage_experienced", "firms_moderate", "young_high"} <= inputs


def test_validation_catches_five_percent_too_many_movers():
    trial = trial_of("refit_self_employment_10")
    _, p, steady = trial.eras[0]
    wrong = replace(steady.equilibrium, transit_workers=1.05 * steady.equilibrium.transit_workers)
    life = trial.begin(MODEL.populate(p, wrong, trial.setup)).finish()
    assert trial.judge(trial.measure(life)).status == "failed"


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"expenditure": 1e6}, "at most 65,000 firms"), ({"start": "cold"}, "must be 'stationary'")],
)
def test_what_agents_cannot_live_is_refused(changes, message):
    with pytest.raises(abm.InputError, match=message):
        trial_of("benchmark", **changes)
