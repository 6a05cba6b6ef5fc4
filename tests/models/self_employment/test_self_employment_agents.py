"""The agents: identities that hold exactly, agreement with the oracle, reforms and learning."""

import copy
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.engine.loop import Life, Regime, average
from abm.engine.model import Plan, Setup
from abm.experiments.trial import prepare
from abm.models.self_employment import MODEL, entry, kernel, oracle, stocks
from abm.models.self_employment import ledger as book
from abm.models.self_employment.decisions import Beliefs, Equilibrium, decide
from abm.validation.verdicts import judge

SKILLS = ("low", "high")
STATES = ("unemployed", "casual", "employees", "government", "own_account", "employers")
REFIT = MODEL.parameters.build(MODEL.catalog.presets["refit_benchmark"].parameters)
solved = cache(MODEL.solve)


def economy(p=REFIT, workers=5000, seed=1, months=0, learning=False, **setup):
    setup = Setup(workers, seed, **setup)
    if learning:
        simulation = MODEL.populate_learners(p, setup)
    else:
        simulation = MODEL.populate(p, solved(p).equilibrium, setup)
    lived(simulation, months)
    return simulation


def lived(simulation, months):
    return pl.DataFrame([simulation.step() for _ in range(months)], nan_to_null=True)


def assert_same_future(one, other, months=30):
    assert lived(one, months).equals(lived(other, months))
    assert one.workers(slice(None)).equals(other.workers(slice(None)))
    assert one.firms().equals(other.firms())


def check_month(simulation, before, row):
    people, firms = simulation.workers(slice(None)), simulation.firms()
    assert people["worker_id"].n_unique() == len(people) == row["population"]
    headcounts = dict(people["firm_id"].drop_nulls().value_counts().rows())
    assert headcounts == {
        firm: size for firm, size in firms.select("firm_id", "size").rows() if size
    }
    for skill in SKILLS:
        now = {name.removesuffix(f"_{skill}"): v for name, v in row.items() if name.endswith(skill)}
        group, market = people.filter(skill=skill), firms.filter(skill=skill)
        states = group["state"].to_list()
        for state in STATES:
            assert now[state] == states.count(state.removesuffix("s"))
        assert sum(now[state] for state in STATES) == now["population"]
        assert now["payoff"] == pytest.approx(group["payoff"].sum(), abs=1e-6)
        assert now["labor_demand"] == pytest.approx(market["planned_size"].sum(), abs=1e-6)
        assert now["employees"] == market["size"].sum()
        assert now["unfilled_slots"] == (market["slots"] - market["size"]).clip(0).sum()
        assert ((market["slots"] - market["planned_size"]).abs() < 1).all()
        assert now["hires"] <= now["searchers"]
        assert now["unfilled_slots"] == 0 or now["hires"] == now["searchers"]
        if before:
            assert now["employees"] - before[f"employees_{skill}"] == (
                now["hires"] - now["separations"]
            )
            owners = before[f"own_account_{skill}"] + before[f"employers_{skill}"]
            assert (
                now["own_account"] + now["employers"] - owners == now["openings"] - now["closures"]
            )


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    workers=st.sampled_from([1, 2, 10, 300, 4100]),
    finding=st.tuples(*[st.sampled_from([0.01, 0.07, 0.3])] * 2),
    changes=st.fixed_dictionaries(
        {
            "retirement_rate": st.sampled_from([0.002, 0.2]),
            "business_exit_rate": st.sampled_from([0, 0.05, 1]),
            "match_destruction_rate_low": st.sampled_from([0, 0.05, 1]),
            "returns_to_scale_low": st.sampled_from([0.6, 0.7]),
            "entry_cost_high": st.sampled_from([0, 250]),
            "forward_looking_entrants": st.booleans(),
        }
    ),
    start=st.sampled_from(["cold", "stationary"]),
)
def test_identities_hold_every_month_even_at_wrong_prices(workers, finding, changes, start):
    def regime(p, rates):
        return p, Equilibrium(decide(p, Beliefs(np.array(rates), 0.1)), 0)

    simulation = MODEL.populate(
        *regime(REFIT.replace(**changes), finding), Setup(workers, 3, 1, start)
    )
    before = None
    for month in range(9):
        if month in (3, 6):
            simulation.reform(*regime(REFIT, (0.2, 0.2) if month == 3 else (0.03, 0.03)))
        row = simulation.step()
        check_month(simulation, before, row)
        before = row


def test_every_column_is_explained():
    simulation = economy(learning=True)
    columns = {
        *simulation.step(),
        *simulation.workers(slice(9)).columns,
        *simulation.firms().columns,
    }
    assert columns - set(MODEL.columns) == {"worker_id", "firm_id", "state", "wage", "size"}


def test_the_lowest_tickets_are_hired():
    simulation = economy(workers=20_000, months=5, start="stationary")
    searching = simulation._people.status == book.SEARCHING
    hires = simulation.step()["hires_low"]
    people, fates = simulation._people, np.uint64(kernel.fate_key(simulation._clock))
    rows = np.flatnonzero(searching & (people.born < 6))
    rows = rows[rows < simulation._first_high]
    order = rows[np.argsort([kernel.ticket(fates, row) for row in rows])]
    assert hires > 0
    assert (people.status[order] == book.EMPLOYEE).tolist() == [k < hires for k in range(len(rows))]


def test_threads_and_copies_change_no_bit():
    one, two = (economy(workers=140_000, threads=n, start="stationary") for n in (1, 2))
    assert_same_future(one, two, 10)
    learners = economy(months=30, learning=True)
    assert_same_future(learners, copy.deepcopy(learners))


@pytest.fixture(scope="module")
def small_run():
    # Short lives and small top firms make a short run as telling as a long one of the default.
    quick = {"retirement_rate": 0.01, "business_exit_rate": 0.03, "top_probability_high": 0.3}
    quick |= {"top_level_high": 3, "entry_cost_high": 20, "worker_productivity_high": 2.2}
    trial = prepare(
        abm.scenario("self_employment", workers=100_000, periods=2400, seed=1, threads=1, **quick)
    )
    return trial, trial.measure(trial.begin().finish())


def test_a_small_run_validates(small_run):
    trial, found = small_run
    assert trial.judge(found).validated, trial.judge(found).summary


def test_validation_catches_a_planted_error(small_run):
    trial, found = small_run
    wrong = MODEL.solve(trial.eras[0].parameters.replace(match_destruction_rate_low=0.053))
    assert judge(MODEL.moments, found.evidence, wrong.statistics).status == "failed"


def test_job_finding_comes_from_the_market_and_not_from_beliefs():
    # People who expect a tight market expect high wages and open few slots: the market is slack.
    told = Equilibrium(decide(REFIT, Beliefs(np.array([0.075, 0.078]), 0.0)), 0)
    series = lived(MODEL.populate(REFIT, told, Setup(20_000, 1)), 600)[300:]
    assert series["hires_low"].sum() / series["searchers_low"].sum() < 0.05


@pytest.mark.parametrize("forward_looking", [False, True])
def test_discounted_payoffs_match_the_value_of_a_newborn(forward_looking):
    # Lives are short, so that 180 months see all but a trace of each value.
    p = REFIT.replace(retirement_rate=0.05, forward_looking_entrants=forward_looking, taste_sd=0.6)
    simulation = economy(p, workers=30_000, start="stationary")
    totals, first = np.zeros(30_000), np.full(30_000, -1)
    for month in range(180):
        simulation.step()
        people = simulation.workers(slice(None))
        age = people["age"].to_numpy()
        first[(age == 0) & (first < 0) & (month < 40)] = month
        alive = (first >= 0) & (age == month - first)
        totals += alive * MODEL.discount(p) ** age * people["payoff"].to_numpy()
    flows = (1 - p.discount) * totals[(first >= 0) & (people["skill"] == "low").to_numpy()]
    exact = solved(p).statistics.moments["newborn_flow_value_low"]
    assert abs(flows.mean() - exact) < 3.5 * flows.std() / np.sqrt(len(flows)) < 0.1 * exact


def test_a_stationary_start_is_already_there():
    simulation = economy(workers=400_000, start="stationary")
    found = simulation.measure(average(Life(simulation, Plan(1, 2)).finish().batches)).moments
    for name in ("own_account_share_low", "employer_share_low", "government_share_high"):
        # Sampling errors are under 0.002.
        assert found[name] == pytest.approx(solved(REFIT).statistics.moments[name], abs=0.007)


def test_runs_with_one_seed_stay_close_under_a_small_policy():
    def unemployed(p, seed):
        series = lived(economy(p, 30_000, seed, start="stationary"), 300)
        return series["unemployment_rate_high"].to_numpy()

    base, policy = unemployed(REFIT, 1), REFIT.replace(vacancy_cost_high=120)
    assert 4 * np.var(unemployed(policy, 1) - base) < np.var(unemployed(policy, 2) - base)


@pytest.mark.parametrize("learning", [False, True])
def test_a_reform_of_size_zero_changes_no_bit(learning):
    p = MODEL.parameters.build(MODEL.catalog.presets["refit_benefit_low_balanced"].parameters)
    p = p if learning else REFIT.replace(forward_looking_entrants=True)
    plain = economy(p, months=50, learning=learning)
    reformed = copy.deepcopy(plain)
    reformed.reform(p, None if learning else solved(p).equilibrium)
    assert_same_future(plain, reformed)


def test_dearer_labor_ends_the_latest_hires_and_a_repeal_restores_every_slot():
    dearer = REFIT.replace(entry_cost_low=3, entry_cost_high=150)
    simulation = economy(workers=20_000, months=100, start="stationary")
    before, people = simulation.firms(), simulation.workers(slice(None))
    simulation.reform(dearer, solved(dearer).equilibrium)
    noticed = pl.Series(simulation._people.status == book.ON_NOTICE)
    assert noticed.sum() == (before["slots"] - simulation.firms()["slots"]).clip(0).sum() > 0
    tenure = pl.col("duration")
    by_firm = people.with_columns(noticed=noticed).group_by("firm_id")
    overlap = by_firm.agg(
        wrong=tenure.filter("noticed").max() > tenure.filter(~pl.col("noticed")).min()
    )
    assert not overlap["wrong"].any()
    simulation.step()
    assert (simulation.firms()["size"] <= simulation.firms()["slots"]).all()
    simulation.reform(REFIT, solved(REFIT).equilibrium)
    both = simulation.firms().join(before, on="firm_id")
    assert (both["slots"] == both["slots_right"]).all()


def test_learners_find_the_equilibrium_and_then_a_reformed_one_without_the_oracle(monkeypatch):
    reformed = REFIT.replace(benefit_low=0.1053, balanced_budget=True)
    first, second = (solved(p).statistics.moments for p in (REFIT, reformed))

    def forbidden(*arguments):
        raise AssertionError("the oracle was called")

    for module, name in ((oracle, "solve"), (oracle, "_job_finding"), (stocks, "groups")):
        monkeypatch.setattr(module, name, forbidden)
    plan = Plan(40_000, 3000, 2000, census_every=1000)
    life = Life(economy(workers=40_000, learning=True), plan, {0: Regime(reformed, None)})
    series = life.finish().timeseries()
    assert series["belief_job_finding_rate_low"][0] > 2 * first["job_finding_rate_low"]
    for rows, exact in ((series[1400:2000], first), (series[-1000:], second)):
        for name in ("job_finding_rate_low", "job_finding_rate_high", "payroll_tax_rate"):
            assert rows[f"belief_{name}"].mean() == pytest.approx(exact[name], rel=0.03)


def test_intervals_agree_with_choosing_draw_by_draw():
    outlook = solved(REFIT).equilibrium.decisions.outlooks[1]
    draws, chosen = np.linspace(-6, 10, 401), set()
    for taste in (4.2, 7.0, 15.0, 60.0):
        for draw in draws:
            log_z = outlook.log_mean + outlook.log_sd * draw
            kind = entry.choose(outlook, taste, outlook.reservation, log_z)
            bounds = [entry.winning_draws(outlook, taste, outlook.reservation, k) for k in range(3)]
            inside = [k for k, (lower, upper) in enumerate(bounds) if lower < draw < upper]
            assert inside == ([] if kind == entry.NO_BUSINESS else [kind])
            chosen.add(kind)
    assert len(chosen) == 4


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pinned_benchmark", {}, "cannot live fixed_tightness"),
        ("refit_benchmark", {"start": "stationary", "expectations": "learning"}, "no steady state"),
    ],
)
def test_what_agents_cannot_live_is_refused(name, options, message):
    with pytest.raises(abm.InputError, match=message):
        prepare(abm.scenario(f"self_employment/{name}", **options))


def test_firms_too_rare_to_be_seen_raise_no_alarm():
    """Nearly every low-skill employer has the top draw, and so more than five workers."""
    scenario = abm.scenario(
        "self_employment", top_level_low=14.8, start="stationary",
        workers=20_000, periods=1000, threads=1,
    )  # fmt: skip
    trial = prepare(scenario)
    moments = trial.judge(trial.measure(trial.begin().finish())).moments
    row = moments.row(by_predicate=pl.col("moment") == "firms_under_5_low", named=True)
    assert row["oracle"] > row["simulated"] == 0
    assert row["verdict"] == "too_noisy"
