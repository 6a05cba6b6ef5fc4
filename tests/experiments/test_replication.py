import json

import polars as pl
import pytest

import abm
from abm.experiments import retesting
from abm.experiments.trial import Trial


def test_changes_are_taken_against_each_presets_own_baseline(scratch):
    found = abm.replicate("informality")
    solved = {name: abm.solve(f"informality/{name}").moments for name in found.presets["preset"]}
    for row in found.table.to_dicts():
        own, name = solved[row["preset"]], row["moment"]
        base = solved["refit_benchmark" if row["kind"] == "refit" else "benchmark"]
        level = name.removesuffix("_change").removesuffix("_relative")
        if name in own:
            expected = own[name]
        elif "_relative" in name:
            expected = own[level] / base[level] - name.endswith("_change")
        else:
            expected = own[level] - base[level]
        assert row["oracle"] == pytest.approx(expected)
    assert found.presets["reproduced"].sum() == found.table["reproduces"].sum() < len(found.table)
    assert set(found.table.filter("fitted")["kind"]) == {"refit"}
    assert pl.read_parquet(found.path / "replication.parquet").equals(found.table)
    page = (found.path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Table 10", "(fitted)", "Known gaps"))


def test_agents_stand_beside_the_oracle(command):
    result = command("replicate", "earnings_risk", "--agents", "--workers", "5e4", "--json")
    found = json.loads(result.stdout)
    for row in found["figures"]:
        assert 0 < abs(row["simulated"] - row["oracle"]) < 4 * row["std_error"]
    assert "failed" not in [row["agents"] for row in found["presets"]]


def test_a_study_reruns_an_alarm_once_and_reports_both(monkeypatch):
    """The agents live another separation rate than the oracle's, so the alarm is a true one."""
    lived = []

    def faulty(trial):
        lived.append((trial.plan.periods, trial.setup.seed))
        wrong = trial.eras[0].parameters.replace(separation_rate=0.05)
        return trial.model.populate(wrong, trial.oracle.equilibrium, trial.setup)

    monkeypatch.setattr(Trial, "populate", faulty)
    checked = retesting.check(abm.scenario("training", workers=10_000, periods=400), runs=10)
    assert lived == [(400, 1), (1600, 1_000_004)]
    assert checked.first.status == checked.status == "failed"
    assert "Rerun" in checked.summary
