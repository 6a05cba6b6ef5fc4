import copy

import numpy as np
import polars as pl
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import abm
from abm.engine.model import Setup
from abm.errors import InputError, NoEquilibriumError
from abm.experiments.trial import prepare
from abm.models.cross_skill import MODEL, agents, oracle
from abm.models.cross_skill.decisions import Beliefs

BENCHMARK = MODEL.parameters()
EXPECTATIONS = ("rational", "learning")
SMALL = {"workers": 30_000, "periods": 3000, "threads": 1}


def populate(p=BENCHMARK, workers=5000, expectations="rational", seed=0, **options):
    setup = Setup(workers, seed, **options)
    if expectations == "learning":
        return MODEL.populate_learners(p, setup)
    return MODEL.populate(p, MODEL.solve(p).equilibrium, setup)


def reform(simulation, p, expectations="rational"):
    simulation.reform(p, MODEL.solve(p).equilibrium if expectations == "rational" else None)


def live(simulation, weeks):
    return pl.DataFrame([simulation.step() for _ in range(weeks)])


def verdict(trial, simulation=None):
    return trial.judge(trial.measure(trial.begin(simulation).finish()))


def check_flows(before, row):
    change = {name: row[name] - before.get(name, 0) for name in row if name.startswith("people")}
    quits = {"simple_low": 0, "simple_high": -row["quits"], "complex_high": row["quits"]}
    for match, moved in quits.items():
        net = row[f"hires_{match}"] - row[f"separations_{match}"] + moved
        assert change[f"people_{match}"] == net


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"hiring_subsidy_high": 3400, "firing_tax_low": 300, "steps_per_period": 2},
        {"start": "stationary"},
        {"low_skill_share": 0.99},
        {"unemployment_benefit": 50},
    ],
    ids=["benchmark", "policies", "stationary", "only_simple", "only_complex"],
)
def test_a_small_run_validates(changes):
    found = verdict(prepare(abm.scenario("cross_skill", **SMALL, **changes)))
    assert found.validated, found.summary


def test_learners_reach_the_steady_state_with_no_solver(monkeypatch):
    trial = prepare(abm.scenario("cross_skill", **SMALL, expectations="learning"))
    for name in ("solve", "_simple_share", "_contact_rate"):
        monkeypatch.setattr(oracle, name, None)
    life = trial.begin().finish()
    assert trial.judge(trial.measure(life)).validated
    believed = life.timeseries()["belief_contact_rate"]
    assert believed[0] < 0.025
    assert believed.tail(3000).mean() == pytest.approx(0.046, rel=0.01)


def test_validation_catches_firms_that_misjudge_their_cost(monkeypatch):
    review = agents.Vacancies.review
    monkeypatch.setattr(
        agents.Vacancies, "review", lambda self, earned, *rest: review(self, 0.97 * earned, *rest)
    )
    found = verdict(prepare(abm.scenario("cross_skill", **SMALL)))
    assert found.status == "failed"
    assert "contact_rate" in found.summary


@pytest.mark.parametrize("opening", [Beliefs(0.001, 0.012), Beliefs(0.23, 0.02)])
def test_the_market_is_reached_from_far_below_and_far_above(opening):
    trial = prepare(abm.scenario("cross_skill", **SMALL, burn_in=1800))
    simulation = agents.CrossSkillEconomy(BENCHMARK, trial.oracle.equilibrium, trial.setup, opening)
    assert copy.deepcopy(simulation).step()["contact_rate"] == pytest.approx(sum(opening))
    assert verdict(trial, simulation).validated


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    st.sampled_from([1, 2, 10, 300]), st.sampled_from(EXPECTATIONS), st.integers(1, 3),
    st.floats(0.3, 0.99), st.floats(0.005, 0.3), st.floats(0, 2000), st.floats(-20, 40),
)  # fmt: skip
def test_invariants_hold_every_week(workers, expectations, steps, share, ends, subsidy, benefit):
    p = BENCHMARK.replace(
        low_skill_share=share, separation_rate_simple=ends,
        hiring_subsidy_high=subsidy, unemployment_benefit=benefit,
    )  # fmt: skip
    try:
        simulation = populate(p, workers, expectations, steps_per_period=steps)
    except NoEquilibriumError:
        reject()
    before = {}
    for _ in range(20):
        row, people, firms = simulation.step(), simulation.workers(slice(None)), simulation.firms()
        check_flows(before, row)
        counted = dict(people["state"].value_counts().rows())
        assert {f"people_{state}": n for state, n in counted.items()}.items() <= row.items()
        assert people.height == row["employed"] + row["unemployed"] == workers
        assert abs((people["skill"] == "low").sum() - share * workers) <= 0.5 + 1e-9
        assert (
            firms["firm_id"].to_list() == people["firm_id"].drop_nulls().unique().sort().to_list()
        )
        assert firms["size"].sum() == row["employed"]
        assert min(row["vacancies_simple"], row["vacancies_complex"]) >= 0
        # Everything produced, at work or at home, is somebody's income or pays for vacancies.
        made = row["output"] + p.unemployment_income * row["unemployed"]
        shared = people["income"].sum() + workers * (row["profits"] + row["budget"])
        assert shared + p.vacancy_cost * row["vacancies"] == pytest.approx(made)
        before = row


def test_discounted_incomes_are_the_value_functions():
    p = BENCHMARK.replace(discount_rate=0.03, hiring_subsidy_high=500)
    simulation = populate(p, 20_000, start="stationary")
    start, total = simulation.workers(slice(None))["state"], np.zeros(20_000)
    for week in range(1, 400):
        total += simulation.workers(slice(None))["income"].to_numpy() * MODEL.discount(p) ** week
        simulation.step()
    moments = MODEL.solve(p).statistics.moments
    for state in start.unique():
        lives = total[(start == state).to_numpy()]
        value = moments[f"value_{state}" if "unemployed" in state else f"value_worker_{state}"]
        assert abs(lives.mean() - value) < 4 * lives.std() / np.sqrt(len(lives))


@pytest.mark.parametrize("expectations", EXPECTATIONS)
def test_threads_copies_and_a_reform_of_size_zero_change_no_bit(expectations):
    one, two = (populate(BENCHMARK, 140_000, expectations, threads=n) for n in (1, 2))
    assert live(one, 30).equals(live(two, 30))
    two = copy.deepcopy(two)
    reform(two, BENCHMARK, expectations)
    assert live(one, 30).equals(live(two, 30))
    assert one.workers(slice(None)).equals(two.workers(slice(None)))
    assert one.firms().equals(two.firms())


@pytest.mark.parametrize("expectations", EXPECTATIONS)
def test_a_reform_ends_the_jobs_that_lose_their_surplus(expectations):
    simulation = populate(expectations=expectations)
    before = live(simulation, 200).row(-1, named=True)
    reform(simulation, BENCHMARK.replace(unemployment_benefit=50), expectations)
    counted = dict(simulation.workers(slice(None))["state"].value_counts().rows())
    assert "simple_low" not in counted
    assert counted["simple_high"] == before["people_simple_high"]
    row = simulation.step()
    assert row["separations_simple_low"] == before["people_simple_low"] > 0
    check_flows(before, row)


@pytest.mark.parametrize("expectations", EXPECTATIONS)
def test_a_reform_leads_out_of_a_corner(expectations):
    reforms = [{"period": 10, "parameters": {"unemployment_benefit": 0}}]
    trial = prepare(
        abm.scenario(
            "cross_skill", unemployment_benefit=50, reforms=reforms, expectations=expectations,
            workers=30_000, periods=5000, threads=1,
        )
    )  # fmt: skip
    life = trial.begin().finish()
    assert life.timeseries().filter(period=0)["vacancies_simple"].item() == 0
    assert trial.judge(trial.measure(life)).validated


def test_pairing_cuts_the_variance_of_a_small_effect_tenfold():
    def unemployment(p, seed):
        return live(populate(p, seed=seed, start="stationary"), 250)["unemployment_rate"].mean()

    policy = BENCHMARK.replace(employment_subsidy_low=0.5)
    base, other = (np.array([unemployment(p, s) for s in range(16)]) for p in (BENCHMARK, policy))
    assert base.var() + other.var() > 10 * (other - base).var()


def test_every_column_is_described():
    simulation = populate(expectations="learning")
    names = {*simulation.step(), *simulation.workers(slice(5)).columns, *simulation.firms().columns}
    assert names - {"worker_id", "state", "firm_id", "wage", "size"} == set(MODEL.columns)


def test_a_step_too_long_is_refused():
    with pytest.raises(InputError, match="steps_per_period = 1 is too few"):
        populate(BENCHMARK.replace(separation_rate_complex=1.5)).step()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": "stationary", "expectations": "learning"}, "learners are told no"),
        ({"matching_efficiency": 1e-4}, "so few vacancies"),
        ({"vacancy_cost": 1e-6}, "more than 1,000 steps"),
        ({"reforms": [{"period": 1, "parameters": {"low_skill_share": 0.6}}]}, "low_skill_share"),
    ],
)
def test_what_agents_cannot_live_says_why(changes, message):
    with pytest.raises(InputError, match=message):
        prepare(abm.scenario("cross_skill", **changes))
