"""What release 0.1.0 left unfinished goes on from where it stood.

It wrote format_1_unified/ and format_1_own/, and nothing there may ever be written again.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import abm
from abm.api import exports
from abm.engine.loop import Life

pytestmark = pytest.mark.usefixtures("scratch")


def copy_of(name):
    shutil.copytree(Path(__file__).with_name(name), Path(), dirs_exist_ok=True)


def assert_holds(table, file, key):
    """A model may gain columns, and solve for the same values in another way."""
    old = pl.read_parquet(file)
    assert_frame_equal(table.select(old.columns).sort(key), old.sort(key), check_dtypes=False)


def test_a_run_of_unified_opens_whole(monkeypatch):
    monkeypatch.setattr(exports, "write_figures", lambda *arguments: None)  # slow, and no table
    copy_of("format_1_unified")
    run = abm.open_run("complete")
    stored = {file.stem: pl.read_parquet(file) for file in run.path.glob("*.parquet")}
    assert set(run.tables) == set(stored)
    assert all(run.table(name).equals(table) for name, table in stored.items())
    assert run.table("spells")["length"].sum() == len(run.panel.collect())
    assert set(run.validate().moments["moment"]) >= set(run.moments["moment"])
    assert run.report().exists()
    assert {file.stem for file in abm.export(run.path).glob("*.csv")} > set(stored)


@pytest.mark.parametrize("folder", ["interrupted", "learning"])
def test_unified_resumes_with_the_people_firms_and_periods_that_were_saved(
    folder, no_page, monkeypatch
):
    """Its later draws are no promise."""
    copy_of("format_1_unified")
    step, before_each = Life.step, []

    def watched(life):
        before_each.append((life.simulation.workers(slice(None)), life.simulation.firms()))
        return step(life)

    monkeypatch.setattr(Life, "step", watched)
    run = abm.resume(folder)
    assert_holds(before_each[0][0], f"{folder}_held/workers.parquet", "worker_id")
    assert_holds(before_each[0][1], f"{folder}_held/firms.parquet", "firm_id")
    saved = run.timeseries.head(-len(before_each))
    assert_holds(saved, f"{folder}_held/timeseries.parquet", "period")
    assert run.timeseries["period"].to_list() == list(range(-16, 12))
    assert run.firms["size"].sum() == run.workers["firm_id"].count()


def test_unified_branches_from_a_saved_burn_in(no_page):
    copy_of("format_1_unified")
    trunk = abm.open_run("complete").timeseries
    branch = abm.run("scenario.toml", branch_from="complete").timeseries
    assert branch.select(trunk.columns).head(16).equals(trunk.head(16))
    assert len(branch) == len(trunk)


def test_old_draws_last_through_further_interruptions(no_page, stop_at):
    copy_of("format_1")
    counts = ["period", "employed", "hires", "firms"]
    unbroken = abm.open_run("complete").timeseries.select(counts)
    with stop_at(11):
        abm.resume("interrupted")
    for out, period in (("early", 2), ("late", 7)):  # before and after a checkpoint of its own
        with stop_at(period):
            abm.run("scenario.toml", branch_from="complete", out=out)
    for run in map(abm.resume, ("interrupted", "early", "late")):
        assert run.timeseries.select(counts).equals(unbroken)
        assert (run.info["seed"], run.scenario.options["seed"]) == (5, 5)
        assert run.info["format_version"] == 2
        assert "labor-abm 0.1" in run.info["notes"][0]
    assert not abm.run("scenario.toml").timeseries.select(counts).equals(unbroken)


@pytest.mark.parametrize("folder", ["keyed", "numpy"])
def test_a_users_unsaved_traits_are_drawn_as_they_were(folder, no_page, stop_at):
    copy_of("format_1_own")
    unbroken = pl.read_parquet(f"unbroken/{folder}.parquet")
    with stop_at(11):
        abm.resume(folder)
    run = abm.resume(folder)
    assert run.workers.equals(unbroken)
    assert abm.run(run.scenario, branch_from=folder).workers.equals(unbroken)


def test_a_run_without_a_checkpoint_starts_again_on_its_old_draws(no_page):
    copy_of("format_1_own")
    Path("keyed/unfinished/checkpoint.npz").unlink()
    assert abm.resume("keyed").workers.equals(pl.read_parquet("unbroken/keyed.parquet"))


def test_a_sweep_ends_as_it_would_have(no_page, in_process, stop_at):
    """One run had ended, one was at a checkpoint, and one had not begun."""
    copy_of("format_1_own")
    with stop_at(11):
        abm.resume("sweep")
    columns = ["run", "seed", "moment", "simulated"]
    unbroken = pl.read_parquet("unbroken/sweep.parquet", columns=columns)
    assert_frame_equal(abm.resume("sweep").results.select(columns), unbroken, rel_tol=1e-12)


def test_a_saved_run_of_a_sweep_keeps_its_burn_in_when_the_default_changes(no_page, in_process):
    copy_of("format_1_own")
    model = Path("traits.py")
    model.write_text(model.read_text().replace("burn_in=4", "burn_in=1"))
    unbroken = pl.read_parquet("unbroken/sweep.parquet")["simulated"]
    assert abm.resume("sweep").results["simulated"][1] == pytest.approx(unbroken[1], rel=1e-12)


def test_a_model_that_no_longer_repeats_its_past_is_refused():
    copy_of("format_1_own")
    model = Path("traits.py")
    model.write_text(model.read_text().replace("setup.seed + 1", "setup.seed + 2"))
    with pytest.raises(abm.InputError, match="no longer repeats its first periods"):
        abm.resume("keyed")
