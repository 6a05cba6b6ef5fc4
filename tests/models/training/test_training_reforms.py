import numpy as np
import polars as pl
import pytest

import abm
from abm.experiments.trial import prepare
from abm.models.training import MODEL, oracle


def test_a_reform_ends_the_jobs_left_without_a_surplus_and_no_others(tiny):
    calm = {"separation_rate": 0, "learning_prob": 0, "training_prob": 0}
    reforms = [{"period": 0, "parameters": {"home_production": 60}}]
    trial = prepare(tiny.replace(**calm, workers=20_000, burn_in=40, reforms=reforms))
    life = trial.begin()
    while life.period < 0:
        life.step()
    before, firms = life.simulation.workers(slice(None)), life.simulation.firms()
    life.step()
    after = life.simulation.workers(slice(None)).select("worker_id", later="firm_id")
    jobs = before.join(firms, on="firm_id").join(after, on="worker_id")
    jobs = jobs.filter(pl.col("firm_id").is_in(life.simulation.firms()["firm_id"].implode()))

    decisions = trial.oracle.equilibrium
    # Nobody trains, so types that differ only in its cost have the same surplus.
    kind = np.searchsorted(decisions.grids.productivity, jobs["productivity"])
    ruined = decisions.matches.surplus[kind, jobs["skill_step"]] == 0
    assert (jobs["later"].is_null().to_numpy() == ruined).all()
    assert 100 < ruined.sum() < len(jobs)


@pytest.mark.parametrize("period", [0, 1, 2, 3])
def test_a_reform_of_size_zero_leaves_learners_alone_between_revisions_too(tiny, period):
    learners = tiny.replace(expectations="learning")
    same = learners.replace(reforms=[{"period": period, "parameters": {"entry_cost": 39.262}}])
    plain, reformed = (prepare(one).begin().finish() for one in (learners, same))
    assert plain.timeseries().equals(reformed.timeseries())
    assert plain.simulation.workers(slice(None)).equals(reformed.simulation.workers(slice(None)))


def test_profits_are_what_output_leaves_after_wages_and_costs(tiny):
    trial = prepare(tiny.replace(entry_cost_spread=1e-6, start="stationary"))
    economy, p = trial.populate(), trial.eras[0].parameters
    row = economy.step()
    firms, wages = economy.firms(), economy.workers(slice(None))["nash_wage"].sum()
    paid_for = (1 - p.retirement_rate) * p.match_survival
    training = paid_for * (firms["trained"] * firms["training_cost"]).sum()
    posting = (firms["vacancies"] ** p.vacancy_cost_convexity).sum() / p.vacancy_cost_convexity
    left = row["output"] - wages - training - posting - p.entry_cost * row["firm_entries"]
    assert row["profits"] * row["population"] == pytest.approx(left)


def test_learners_find_the_steady_state_with_no_solver(tiny, monkeypatch):
    brisk = {"retirement_rate": 0.04, "firm_exit_rate": 0.05, "potential_entrants": 0.2}
    size = {"workers": 60_000, "burn_in": 200, "periods": 600, "productivity_sd": 0.5}
    trial = prepare(tiny.replace(**brisk, **size, expectations="learning"))
    for owner, name in ((MODEL, "solve"), (oracle, "solve"), (oracle, "_equilibrium")):
        monkeypatch.setattr(owner, name, None)
    life = trial.begin().finish()
    verdict = trial.judge(trial.measure(life))
    assert verdict.validated, verdict.summary
    believed = life.timeseries()["belief_worker_contact_rate"]
    exact = trial.oracle.statistics.moments["worker_contact_rate"]
    assert abs(believed[0] / exact - 1) > 0.1
    assert believed.tail(300).mean() == pytest.approx(exact, rel=0.01)


def test_learners_cannot_follow_another_economys_training_rule():
    with pytest.raises(abm.InputError, match="imposed training rule"):
        prepare(abm.scenario("training/uk_with_mexico_training", expectations="learning"))
