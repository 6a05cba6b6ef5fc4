import copy
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.engine.model import Setup
from abm.errors import InputError
from abm.experiments.trial import prepare
from abm.models.informality import MODEL, agents, oracle
from abm.models.informality.decisions import INCUMBENT, INFORMAL, NEW_HIRE, SCORES, decide

REFIT = MODEL.parameters.build(MODEL.catalog.presets["refit_benchmark"].parameters)
EXPECTATIONS = ("rational", "learning")
SMALL = {"workers": 40_000, "periods": 600, "threads": 1}


def populate(p=REFIT, workers=5000, expectations="rational", seed=0, steps=13, **options):
    setup = Setup(workers, seed, steps_per_period=steps, **options)
    if expectations == "learning":
        return MODEL.populate_learners(p, setup)
    return MODEL.populate(p, MODEL.solve(p).equilibrium, setup)


def reform(simulation, p, expectations="rational"):
    simulation.reform(p, MODEL.solve(p).equilibrium if expectations == "rational" else None)


def live(simulation, quarters):
    return pl.DataFrame([simulation.step() for _ in range(quarters)])


def verdict(trial, simulation=None):
    return trial.judge(trial.measure(trial.begin(simulation).finish()))


def at_each_type(p, people, values):
    scores = (np.log(people["type"].to_numpy()) - p.log_type_mean) / p.log_type_sd
    return np.interp(scores, SCORES, values)


def check_flows(before, row):
    for sector, movers in (("formal", 0), ("informal", row["formal_to_informal"])):
        net = row[f"{sector}_hires"] + movers - row[f"{sector}_separations"]
        assert row[sector] - before.get(sector, 0) == net


@pytest.mark.parametrize(
    "changes",
    [{}, {"severance": 10, "steps_per_period": 6}, {"start": "stationary", "burn_in": 20}],
    ids=["refit", "severance_and_long_steps", "stationary"],
)
def test_a_small_run_validates(changes):
    found = verdict(prepare(abm.scenario("informality", **SMALL, **changes)))
    assert found.validated, found.summary


def test_learners_reach_the_steady_state_with_no_solver(monkeypatch):
    trial = prepare(abm.scenario("informality", **SMALL, expectations="learning"))
    for name in ("solve", "_log_return"):
        monkeypatch.setattr(oracle, name, None)
    life = trial.begin().finish()
    assert trial.judge(trial.measure(life)).validated
    believed = life.timeseries()["belief_formal_contact_rate"]
    assert believed[0] < 1
    assert believed.tail(500).mean() == pytest.approx(trial.oracle.equilibrium, rel=0.01)


def test_validation_catches_chances_taken_as_one_less_an_exponential(monkeypatch):
    chances = agents.Chances
    monkeypatch.setattr(agents, "Chances", lambda *each: chances(*(-math.expm1(-c) for c in each)))
    found = verdict(prepare(abm.scenario("informality", **SMALL)))
    assert found.status == "failed"
    assert "unemployment_rate" in found.summary


@pytest.mark.parametrize("opening_rate", [0.1, 5.0])
def test_the_market_is_reached_from_far_below_and_far_above(opening_rate):
    trial = prepare(abm.scenario("informality", **SMALL, steps_per_period=16))
    rate = trial.oracle.equilibrium
    simulation = agents.InformalityEconomy(REFIT, rate, trial.setup, opening_rate)
    first = copy.deepcopy(simulation).step()["formal_contact_rate"]
    assert not 0.5 < first / rate < 2
    assert verdict(trial, simulation).validated


@settings(derandomize=True, deadline=None, max_examples=16)
@given(
    st.sampled_from([1, 2, 10, 300]), st.sampled_from(EXPECTATIONS),
    st.floats(0.02, 0.2), st.floats(0, 4), st.floats(0, 20), st.floats(0, 0.7),
)  # fmt: skip
def test_invariants_hold_every_quarter(workers, expectations, shock, contacts, severance, tax):
    p = REFIT.replace(
        shock_rate=shock, informal_contact_rate=contacts, severance=severance, employer_tax=tax
    )
    simulation, before = populate(p, workers, expectations, steps=26), {}
    for _ in range(12):
        row, people, firms = simulation.step(), simulation.workers(slice(None)), simulation.firms()
        check_flows(before, row)
        assert dict(people["state"].value_counts().rows()).items() <= row.items()
        assert people.height == row["employed"] + row["unemployed"] == workers
        assert (
            firms["firm_id"].to_list() == people["firm_id"].drop_nulls().unique().sort().to_list()
        )
        assert firms["size"].sum() == row["employed"]
        assert row["formal_meetings"] >= row["formal_hires"]
        # Output goes to workers, firms and the government, or pays for vacancies.
        formal, informal = (people.filter(state=s)["wage"].sum() for s in ("formal", "informal"))
        pay = (1 - p.employee_tax) * formal + (1 + p.health_subsidy) * informal
        shared = pay + workers * (row["profits"] + row["budget"])
        assert shared + p.vacancy_cost * row["vacancies"] == pytest.approx(row["output"], abs=1e-6)
        before = row


def test_discounted_income_of_the_unemployed_is_their_value():
    p = REFIT.replace(discount_rate=0.1, severance=10, social_security_valuation=0.3)
    simulation = populate(p, 30_000, start="stationary")
    start = simulation.workers(slice(None))
    # Incomes are seen once a quarter, so integrate by the trapezoid rule with its first
    # correction: income starts to rise at once, at a rate estimated from the first quarter.
    incomes = []
    for quarter in range(120):
        incomes.append(
            simulation.workers(slice(None))["income"].to_numpy() * MODEL.discount(p) ** quarter
        )
        simulation.step()
    total = np.trapezoid(incomes, axis=0) + (incomes[1] - incomes[0]) / 12
    rules = decide(p, MODEL.solve(p).equilibrium)
    gaps = total - at_each_type(p, start, rules.outside) / p.discount_rate
    gaps = gaps[(start["state"] == "unemployed").to_numpy()]
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(len(gaps))


@pytest.mark.parametrize("expectations", EXPECTATIONS)
def test_threads_copies_and_a_reform_of_size_zero_change_no_bit(expectations):
    p = REFIT.replace(severance=10)
    one, two = (populate(p, 140_000, expectations, threads=n) for n in (1, 2))
    assert live(one, 8).equals(live(two, 8))
    two = copy.deepcopy(two)
    reform(two, p, expectations)
    assert live(one, 4).equals(live(two, 4))
    assert one.workers(slice(None)).equals(two.workers(slice(None)))
    assert one.firms().equals(two.firms())


def test_a_reform_ends_just_the_jobs_below_their_new_threshold():
    simulation = populate(workers=20_000, start="stationary")
    before, people = simulation.step(), simulation.workers(slice(None))
    p = REFIT.replace(price_formal=0.7, severance=10, unemployment_income=5)
    reform(simulation, p)
    after, rules = simulation.workers(slice(None)), decide(p, MODEL.solve(p).equilibrium)
    formal, productivity = (
        (people["state"] == "formal").to_numpy(),
        people["productivity"].to_numpy(),
    )
    below = {job: productivity < at_each_type(p, people, rules.threshold[job]) for job in range(4)}
    ends = np.where(formal, below[INCUMBENT], below[INFORMAL])
    assert ends[formal].any()
    assert ends[~formal].any()
    assert (after["state"] != people["state"]).to_list() == ends.tolist()
    assert (
        after["new_hire"].to_list() == (people["new_hire"].to_numpy() & ~below[NEW_HIRE]).tolist()
    )
    check_flows(before, simulation.step())


@pytest.mark.parametrize("expectations", EXPECTATIONS)
def test_a_reform_leads_to_its_own_steady_state(expectations):
    reforms = [{"period": 4, "parameters": {"employer_tax": 0.4, "health_subsidy": 0.2}}]
    options = SMALL | {"burn_in": 60, "periods": 960, "expectations": expectations}
    assert verdict(prepare(abm.scenario("informality", reforms=reforms, **options))).validated


def test_pairing_cuts_the_variance_of_a_small_effect_tenfold():
    def formal(p, seed):
        return live(populate(p, seed=seed, start="stationary"), 40)["formal_employment"].mean()

    policy = REFIT.replace(employer_tax=0.539)
    base, other = (np.array([formal(p, seed) for seed in range(12)]) for p in (REFIT, policy))
    assert base.var() + other.var() > 10 * (other - base).var()


def test_every_column_is_described():
    simulation = populate(expectations="learning")
    names = {*simulation.step(), *simulation.workers(slice(5)).columns, *simulation.firms().columns}
    assert names - {"worker_id", "state", "firm_id", "wage", "size"} == set(MODEL.columns)


def test_a_step_too_long_is_refused_when_the_market_outgrows_it():
    simulation = populate(steps=4)
    simulation.step()
    with pytest.raises(InputError, match="steps_per_period = 4 is too few"):
        live(simulation, 100)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": "stationary", "expectations": "learning"}, "learners are told no"),
        ({"matching_efficiency": 1e-4}, "so few vacancies"),
        ({"shock_rate": 1e-4}, "almost never end"),
        ({"reforms": [{"period": 1, "parameters": {"type_mean": 11}}]}, "type_mean"),
    ],
)
def test_what_agents_cannot_live_says_why(changes, message):
    with pytest.raises(InputError, match=message):
        prepare(abm.scenario("informality", **changes))


def test_a_group_too_rare_to_be_seen_raises_no_alarm():
    """Hardly anybody is formal, and a formal job hardly ever outlasts its first shock."""
    scenario = abm.scenario(
        "informality", price_formal=0.62, price_informal=0.97, productivity_sd_formal=0.46,
        productivity_slope_formal=0.69, productivity_slope_informal=0.52,
        employer_tax=0.38, informal_contact_rate=1.86, bargaining_power=0.43,
        workers=20_000, periods=200, threads=1,
    )  # fmt: skip
    found = verdict(prepare(scenario))
    verdicts = dict(found.moments.select("moment", "verdict").rows())
    assert verdicts["new_hire_share_formal"] == verdicts["formal_to_informal_rate"] == "too_noisy"
    assert found.status == "inconclusive"
