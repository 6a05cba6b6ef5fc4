import copy

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.engine.model import Setup
from abm.experiments.trial import prepare
from abm.models.entrepreneurship import MODEL, agents

SMALL = {"ability": 0.88, "asset_points": 101, "shock_points": 15, "horizon": 15}
LEARNING = {"human_capital_elasticity": 0.06, "learning_worker": 1, "human_capital_points": 6}


def populate(setup, **changes):
    p = MODEL.parameters.build(SMALL | changes)
    steady = MODEL.solve(p)
    return p, steady, MODEL.populate(p, steady.equilibrium, setup)


def validate(**changes):
    trial = prepare(abm.scenario("entrepreneurship", workers=100_000, threads=1, **changes))
    return trial.judge(trial.measure(trial.begin().finish()))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    workers=st.sampled_from([1, 2, 10, 300, 4100]),
    start=st.sampled_from(["cold", "stationary"]),
    learning=st.sampled_from([{}, LEARNING]),
    changes=st.fixed_dictionaries(
        {
            "ability": st.floats(0.8, 1.1),
            "entry_cost": st.floats(0, 0.1),
            "exit_cost": st.floats(0, 0.1),
            "leverage_limit": st.floats(0.7, 20),
            "initial_assets": st.floats(0, 4),
            "death_rate": st.sampled_from([0.02, 0.3, 1.0]),
        }
    ),
)
def test_budgets_stocks_and_flows_add_up_every_year(workers, start, learning, changes):
    p, _, people = populate(Setup(workers, 3, start=start), **learning, **changes)
    prefix = "stationary_" if start == "stationary" else ""
    before = None
    for _ in range(8):
        series, now = people.step(), people.workers(slice(None))
        row = {k.removeprefix(prefix): v for k, v in series.items() if k.startswith(prefix)}
        runs, plans = now["state"] == "entrepreneur", now["next_state"] == "entrepreneur"
        assert row["wage_workers"] + row["entrepreneurs"] == now["worker_id"].n_unique() == workers
        assert row["entrepreneurs"] == runs.sum() == now["wage"].null_count()
        assert row["entries"] == (runs & (now["duration"] == 0)).sum()
        for column in ("assets", "income", "consumption", "human_capital"):
            assert row[f"mean_{column}"] == pytest.approx(now[column].mean())

        costs = p.entry_cost * (plans & ~runs) + p.exit_cost * (runs & ~plans)
        spent = now["consumption"] + now["next_assets"] / (1 + p.interest_rate) + costs
        np.testing.assert_allclose(spent, now["assets"] + now["income"], atol=1e-12)
        assert (now["consumption"] > 0).all()
        assert (now["capital"].fill_null(0) <= p.leverage_limit * now["assets"] + 1e-12).all()
        assert (now["duration"] <= now["age"]).all()
        if before is not None:
            lost = row["exits"] + row.get("entrepreneur_deaths", 0)
            assert runs.sum() == (before["state"] == "entrepreneur").sum() + row["entries"] - lost
            alive = before.join(now, on="worker_id", suffix="_now")
            assert len(alive) == workers - row.get("deaths", 0)
            assert (alive["next_assets"] == alive["assets_now"]).all()
            assert (alive["next_state"] == alive["state_now"]).all()
        before = now
    assert set(series) | set(now.columns) <= {
        *MODEL.columns, "worker_id", "state", "firm_id", "wage", "income", "duration",
    }  # fmt: skip


def test_lived_utility_matches_the_value_function():
    p, steady, people = populate(Setup(5000, 1), **LEARNING, entry_cost=0.1, death_rate=0)
    lived = np.zeros(5000)
    for year in range(200):
        people.step()
        consumption = people.workers(slice(None))["consumption"].to_numpy()
        lived += p.discount**year * consumption ** (1 - p.risk_aversion) / (1 - p.risk_aversion)
    error = lived.std() / np.sqrt(len(lived))
    assert lived.mean() == pytest.approx(steady.statistics.moments["initial_value"], abs=4 * error)


def test_a_census_follows_spells_as_further_years_would():
    p, _, people = populate(Setup(500, 1), leverage_limit=3, ability=0.75, initial_assets=1.5)
    states = []
    for year in range(p.horizon + 32):
        people.step()
        states.append((people.workers(slice(None))["state"] == "entrepreneur").to_numpy())
        if year == p.horizon:
            counted = people.census()["spells"].sum(axis=0)
    lived = np.zeros_like(counted)
    for life in np.transpose(states):
        starts = np.append(0, np.flatnonzero(np.diff(life)) + 1)
        for start, length in zip(starts, np.diff(starts, append=len(life)), strict=True):
            lived[int(life[start]), min(length, 31) - 1] += start <= p.horizon
    assert (lived[:, :3] > 0).all()
    np.testing.assert_array_equal(counted, lived)


def test_threads_censuses_and_copies_change_no_bit():
    one, two = (populate(Setup(140_000, 5, threads, "stationary"))[2] for threads in (1, 2))
    for _ in range(6):
        np.testing.assert_equal(one.step(), two.step())
        one.census()
        two = copy.deepcopy(two)
    assert one.workers(slice(None)).equals(two.workers(slice(None)))
    np.testing.assert_equal(one.census(), two.census())


def test_a_policy_shares_its_luck_with_the_baseline():
    wages = []
    for limit in (1.0, 1.2):
        people = populate(Setup(1000, 2), leverage_limit=limit)[2]
        for _ in range(3):
            people.step()
        wages.append(people.workers(slice(None))["wage"])
    both = pl.DataFrame(wages, schema=["base", "policy"]).drop_nulls()
    assert len(both) > 100
    assert (both["base"] == both["policy"]).all()


@pytest.mark.parametrize("changes", [{}, SMALL | LEARNING | {"entry_cost": 0.1, "exit_cost": 0.05}])
def test_a_small_run_validates(changes):
    validation = validate(**changes)
    assert validation.validated, validation.summary


def test_validation_catches_agents_who_save_one_node_too_little(monkeypatch):
    honest = agents._choices

    def careless(decisions):
        choice = honest(decisions)
        return choice - (choice % len(decisions.grids.assets) > 0)

    monkeypatch.setattr(agents, "_choices", careless)
    assert validate().status == "failed"


def test_a_stationary_start_needs_deaths():
    with pytest.raises(abm.InputError, match="death_rate = 0"):
        validate(**SMALL, start="stationary", death_rate=0)
