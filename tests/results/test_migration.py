"""Saved state belongs to its code: a user's files must be the same, and versions migrate."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import abm
from abm.engine.loop import Life
from abm.engine.model import Simulation
from abm.models.training.agents import TrainingEconomy

pytestmark = pytest.mark.usefixtures("scratch", "no_page", "in_process")

SMALL = {"workers": 200, "burn_in": 4, "periods": 12, "checkpoint_every": 5}
REFORMS = [{"period": 2, "parameters": {"separation_rate": 0.05}}]


@pytest.fixture
def project(scratch, repository):
    """A user's model, which imports a file beside it."""
    folder = scratch / "project"
    folder.mkdir()
    source = (repository / "scenarios/dmp.py").read_text(encoding="utf-8")
    (folder / "mine.py").write_text(f"{source}\nimport helpers\n", encoding="utf-8")
    (folder / "helpers.py").write_text("SPEED = 0.3\n")
    return folder


@pytest.mark.parametrize("edited", ["mine.py", "helpers.py"])
def test_work_does_not_go_on_under_edited_code(project, edited, stop_at, command):
    model, file = project / "mine.py", project / edited
    unbroken = abm.run(model, **SMALL, out="trunk")
    with stop_at(7):
        abm.run(model, **SMALL, out="run")
    with stop_at(7):
        abm.sweep(model, replications=2, **SMALL, out="sweep")
    before = file.read_bytes()
    file.write_bytes(before.replace(b"0.3", b"0.2"))
    for words in (["resume", "run"], ["resume", "sweep"], ["run", model, "--branch-from=trunk"]):
        refusal = command(*words)
        assert refusal.exit_code == 2
        assert "has changed since" in refusal.stderr
    file.write_bytes(before)
    assert abm.resume("run").timeseries.equals(unbroken.timeseries)
    assert len(abm.resume("sweep").runs) == 2


def test_an_edit_in_mid_sweep_stops_it(project, monkeypatch):
    finish = Life.finish

    def edit_and_finish(life):
        (project / "helpers.py").write_text("SPEED = 0.2\n")
        return finish(life)

    monkeypatch.setattr(Life, "finish", edit_and_finish)
    with pytest.raises(abm.InputError, match="has changed since the sweep began"):
        abm.sweep(project / "mine.py", replications=2, workers=200, periods=5, out="sweep")
    assert not Path("sweep/unfinished/parts").exists()


def test_work_goes_on_in_a_project_that_has_moved(project, stop_at):
    model, runs = project / "mine.py", project / "runs"
    unbroken = abm.run(model, **SMALL, out=runs / "trunk").timeseries
    with stop_at(7):
        abm.run(model, **SMALL, out=runs / "run")
    with stop_at(3):
        abm.run(model, periods=12, branch_from=runs / "trunk", out=runs / "branch")
    with stop_at(7):
        abm.sweep(model, replications=2, **SMALL, out=runs / "sweep")
    shutil.move(project, "moved")
    anew = abm.run("moved/mine.py", periods=12, branch_from="moved/runs/trunk")
    for run in (abm.resume("moved/runs/run"), abm.resume("moved/runs/branch"), anew):
        assert run.timeseries.equals(unbroken)
    swept = abm.sweep("moved/mine.py", replications=2, **SMALL)
    assert abm.resume("moved/runs/sweep").results.equals(swept.results)


def test_a_branch_does_not_resume_from_another_trunk(tiny, stop_at):
    abm.run(tiny, **SMALL, out="trunk")
    with stop_at(3):
        abm.run(tiny, **SMALL, branch_from="trunk", out="branch")
    abm.run(tiny, **SMALL, separation_rate=0.09, out="trunk", overwrite=True)
    with pytest.raises(abm.InputError, match="no longer the burn-in"):
        abm.resume("branch")


@pytest.fixture
def saved_work(tiny, stop_at):
    scenario = tiny.replace(**SMALL, reforms=REFORMS)
    abm.run(scenario, out="trunk")
    with stop_at(7):
        abm.run(scenario, out="run")
    with stop_at(7):
        abm.sweep(scenario, replications=1, vary={"learning_prob": [0.1]}, out="sweep")
    return scenario


def rebuild(monkeypatch):
    """Give training a second version, which takes over the clock alone. Returns what it is told."""
    told, reform = [], TrainingEconomy.reform

    def migrate(simulation, version, saved):
        told.append((version, saved, hasattr(simulation, "reformed")))
        simulation._clock = simulation._clock._replace(period=saved["_clock"]["period"])
        return "Later draws differ."

    def marked_reform(simulation, *regime):
        simulation.reformed = True
        reform(simulation, *regime)

    monkeypatch.setattr(TrainingEconomy, "state_version", 2)
    monkeypatch.setattr(TrainingEconomy, "migrate", migrate)
    monkeypatch.setattr(TrainingEconomy, "reform", marked_reform)
    return told


def test_an_older_state_is_migrated_once_and_the_user_is_told(
    saved_work, monkeypatch, stop_at, capsys
):
    told = rebuild(monkeypatch)
    with stop_at(11):
        abm.resume("run")
    done = [abm.resume("run"), abm.run(saved_work, branch_from="trunk"), abm.resume("sweep")]
    assert [one.info["notes"] for one in done] == [["Later draws differ."]] * 3
    assert capsys.readouterr().err.count("Later draws differ.") == 4
    periods = [(version, saved["_clock"]["period"], reformed) for version, saved, reformed in told]
    assert periods == [(1, 9, True), (1, 4, False), (1, 9, True)]
    assert isinstance(told[0][1]["_firms"]["slots"]["born"], np.ndarray)
    assert done[0].timeseries.head(9).equals(abm.open_run("trunk").timeseries.head(9))
    assert done[0].info["window"] == [2, 11]


@pytest.mark.parametrize(("converted", "window"), [(False, [5, 11]), (True, [2, 11])])
def test_censuses_of_another_layout_are_converted_or_left_out(
    saved_work, monkeypatch, stop_at, converted, window
):
    rebuild(monkeypatch)
    census, step, new = TrainingEconomy.census, TrainingEconomy.step, {"new": np.ones(2)}
    monkeypatch.setattr(TrainingEconomy, "census", lambda self: census(self) | new)
    monkeypatch.setattr(TrainingEconomy, "step", lambda self: step(self) | {"late": 1})
    if converted:
        monkeypatch.setattr(TrainingEconomy, "migrate_census", lambda _, version, old: old | new)
    with stop_at(11):
        abm.resume("run")
    run = abm.resume("run")
    assert run.info["window"] == window
    assert ("measured from period 5" in run.info["notes"][-1]) != converted
    assert run.timeseries.filter(pl.col("late").is_not_null())["period"].min() == 5


def test_a_state_that_cannot_be_read_is_refused_and_kept(saved_work, monkeypatch):
    for version, words in ((2, "cannot be carried on"), (0, "reads up to 0")):
        monkeypatch.setattr(TrainingEconomy, "state_version", version)
        monkeypatch.setattr(TrainingEconomy, "migrate", Simulation.migrate)
        for folder in ("run", "sweep"):
            with pytest.raises(abm.InputError, match=words):
                abm.resume(folder)
        with pytest.raises(abm.InputError, match=words):
            abm.run(saved_work, branch_from="trunk")
    assert list(Path("sweep").rglob("first.npz"))
