import numpy as np
import polars as pl
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import abm
from abm.experiments.trial import prepare

CHANCE = st.sampled_from([0.0, 0.5]) | st.floats(0, 0.5)
SCENARIOS = st.fixed_dictionaries(
    {
        "retirement_rate": st.floats(0.005, 0.4),
        "firm_exit_rate": st.floats(0.01, 0.6),
        "separation_rate": CHANCE,
        "learning_prob": CHANCE,
        "training_prob": CHANCE,
        "depreciation_prob": CHANCE,
        "bargaining_power": st.floats(0, 0.9),
        "matching_curvature": st.floats(0.3, 3),
        "potential_entrants": st.floats(0.01, 0.3),
        "skill_points": st.integers(2, 15),
        "workers": st.sampled_from([1, 2, 10]) | st.integers(1, 9000),
        "seed": st.integers(0, 2**63 - 1),
        "start": st.sampled_from(["cold", "stationary"]),
    }
)


@settings(max_examples=25)
@given(SCENARIOS)
def test_invariants_hold_after_every_period(tiny, drawn):
    try:
        trial = prepare(tiny.replace(**drawn))
    except abm.NoEquilibriumError:
        reject()
    economy, p, rules = trial.populate(), trial.eras[0].parameters, trial.oracle.equilibrium
    before, firms_before = economy.workers(slice(None)), economy.firms()
    for _ in range(12):
        row = economy.step()
        people, firms = economy.workers(slice(None)), economy.firms()
        working = people.filter(state="employed")

        assert people["worker_id"].n_unique() == len(people) == drawn["workers"]
        assert (people["worker_id"] != before["worker_id"]).sum() == row["retirements"]
        change = row["hires"] - row["separations"] - row["retirements_from_work"]
        assert len(working) == row["employed"] == (before["state"] == "employed").sum() + change
        assert (working["duration"] == 0).sum() == row["hires"] <= row["meetings"]
        assert people["sitting_out"].sum() == row["separations"]
        assert row["searchers"] == row["unemployed"] - row["separations"] + row["hires"]
        assert 0 <= row["worker_contact_rate"] <= 1
        if len(working):
            assert row["mean_wage"] == pytest.approx(working["wage"].mean())

        assert len(firms) == len(firms_before) + row["firm_entries"] - row["firm_exits"]
        assert firms["vacancies"].sum() == pytest.approx(row["vacancies"])
        staffed = firms.filter(pl.col("size") > 0).select("firm_id", "size")
        assert dict(working["firm_id"].value_counts().rows()) == dict(staffed.rows())

        jobs = working.join(firms, on="firm_id", suffix="_of_firm")
        assert (jobs["duration"] <= jobs["age_of_firm"]).all()
        assert_nash_split(p, rules, jobs)
        before, firms_before = people, firms


def assert_nash_split(p, rules, jobs):
    """Each wage is the worker's outside flow, plus her share of what the match adds to it."""
    types = dict(
        zip(
            zip(rules.grids.productivity, rules.grids.training_cost, strict=True),
            range(10**6),
            strict=False,
        )
    )
    kind = [types[key] for key in jobs.select("productivity", "training_cost").rows()]
    skill, trains = jobs["skill_step"].to_numpy(), jobs["training"].to_numpy()
    assert (rules.matches.surplus[kind, skill] > 0).all()
    idle, survives = rules.out_of_work, p.discount * p.match_survival
    learned = np.append(np.diff(idle), 0)[skill] * (p.learning_prob + p.training_prob * trains)
    outside = (1 - p.discount) * idle[skill] - survives * learned
    produced = (jobs["productivity"] * jobs["skill"]).to_numpy()
    net = produced - survives * trains * jobs["training_cost"].to_numpy()
    wage = outside + p.bargaining_power * (net - outside)
    assert jobs["nash_wage"].to_numpy() == pytest.approx(wage, rel=1e-7, abs=1e-7)


def test_what_people_earn_in_their_lives_is_what_the_value_function_says():
    """Without match costs, which are no part of income. Ten cohorts give the standard error."""
    changes = {"match_cost_ratio": 0, "retirement_rate": 0.05, "interest_rate": 0.02}
    scenario = abm.scenario(
        "training/uk", **changes, potential_entrants=0.2, productivity_sd=0.3, home_production=5,
        workers=40_000, start="stationary",
    )  # fmt: skip
    trial = prepare(scenario)
    economy, value = trial.populate(), trial.oracle.equilibrium.out_of_work
    gaps = []
    for _ in range(10):
        economy.step()
        idle = economy.workers(slice(None, None, 4)).with_row_index().filter(state="unemployed")
        earned, rows = idle["income"].to_numpy().copy(), idle["index"]
        for period in range(1, 100):
            economy.step()
            later = economy.workers(slice(None, None, 4))[rows]
            alive = (later["worker_id"] == idle["worker_id"]).to_numpy()
            earned += alive * later["income"].to_numpy() / 1.02**period
        gaps.append(earned.mean() / value[idle["skill_step"]].mean() - 1)
    error = np.std(gaps, ddof=1) / np.sqrt(len(gaps))
    assert abs(np.mean(gaps)) < 3.25 * error < 0.05  # Student's t at 1%


def test_a_cold_start_has_no_jobs_and_a_stationary_one_has_its_share():
    starts = [
        abm.Economy("training", workers=50_000, rng=1, start=s) for s in ("cold", "stationary")
    ]
    cold, settled = ((economy.workers["state"] == "employed").mean() for economy in starts)
    assert cold == 0
    assert settled == pytest.approx(abm.solve("training").moments["employment_rate"], abs=0.02)
