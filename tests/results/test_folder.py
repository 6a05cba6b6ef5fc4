import errno
import json
import shutil
import signal
import subprocess
import sys
import time

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import abm
from abm.results import labor


def contents(folder):
    files = (
        path for path in folder.rglob("*") if path.is_file() and "unfinished" not in path.parts
    )
    return {path.name: path.read_bytes() for path in files}


def test_the_files_open_in_other_tools(finished):
    for name in finished.tables:
        path, rows = finished.path / f"{name}.parquet", len(finished.table(name))
        assert pq.read_table(path).num_rows == len(pd.read_parquet(path)) == rows
        assert duckdb.execute("select count(*) from read_parquet(?)", [str(path)]).fetchone() == (
            rows,
        )
    wage = pq.read_schema(finished.path / "workers.parquet").field("wage")
    assert wage.metadata[b"unit"] == b"goods a quarter"


def test_each_window_of_each_distribution_adds_up(finished):
    totals = finished.distributions.group_by("window", "variable").agg(
        pl.sum("simulated", "oracle")
    )
    assert set(totals["window"]) == {"-800..-800", "0..0", "800..800", "1600..1600", "0..2399"}
    assert totals.select("simulated", "oracle").to_numpy() == pytest.approx(1, abs=1e-8)


@settings(max_examples=4)
@given(st.integers(1, 3000), st.integers(1, 50), st.integers(0, 2**63 - 1), st.floats(0, 1))
def test_a_run_reads_back_as_it_was_lived(tmp_path_factory, tiny, workers, periods, seed, breaks):
    scenario = tiny.replace(workers=workers, periods=periods, seed=seed, separation_rate=breaks / 5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(labor, "_PIECE", 700)
        run = abm.open_run(abm.run(scenario, out=tmp_path_factory.mktemp("run")).path)
    economy = abm.Economy(run.scenario)
    economy.run_model()
    for name in ("workers", "firms", "timeseries"):
        assert_frame_equal(getattr(run, name), getattr(economy, name), check_exact=True)
    assert run.scenario.parameters == scenario.parameters
    assert_frame_equal(run.validate().moments, run.moments)


def test_runs_without_a_destination_get_folders_of_their_own(scratch, tiny):
    assert [abm.run(tiny).path.name for _ in range(2)] == ["training-uk", "training-uk-2"]


def test_overwriting_needs_consent_and_spares_other_files(scratch, finished, tiny):
    out = shutil.copytree(finished.path, scratch / "run")
    (out / "notes.txt").write_text("mine")
    (out / "mine.parquet").write_text("mine")
    (scratch / "outside.txt").write_text("mine")
    manifest = finished.info
    manifest["files"] += ["../outside.txt", str(scratch / "outside.txt")]
    (out / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(abm.InputError, match="--overwrite"):
        abm.run(tiny, out=out)
    run = abm.run(tiny, periods=1, out=out, overwrite=True)
    assert set(contents(out)) == {*run.info["files"], "run.json", "notes.txt", "mine.parquet"}
    assert "flows.parquet" not in contents(out)
    assert (scratch / "outside.txt").exists()


def test_a_folder_that_is_not_a_run_is_never_overwritten(scratch, tiny):
    (scratch / "run.json").write_text('{"mine": true}')
    for out in (scratch, scratch / "run.json"):
        with pytest.raises(abm.InputError, match="not a run folder"):
            abm.run(tiny, out=out, overwrite=True)
    assert contents(scratch) == {"run.json": b'{"mine": true}'}


def test_a_full_disk_leaves_the_old_run_whole_and_no_new_one(scratch, finished, tiny, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "")

    old = shutil.copytree(finished.path, scratch / "old")
    monkeypatch.setattr(pq.ParquetWriter, "write_table", full)
    for out in ("old", "new"):
        with pytest.raises(abm.OutputError, match="No space left"):
            abm.run(tiny, out=out, overwrite=True)
    assert contents(old) == contents(finished.path)
    with pytest.raises(abm.InputError, match="not complete"):
        abm.open_run("new")


def test_ctrl_c_leaves_a_folder_that_says_it_is_running(scratch, finished):
    words = ["run", "training", "--workers", "2e5", "--periods", "1e5", "--out", "run"]
    process = subprocess.Popen(
        [sys.executable, "-m", "abm", *words],
        stderr=subprocess.PIPE,
        text=True,
        # A job started in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not (scratch / "run/unfinished/run.json").exists():
        time.sleep(0.05)
    time.sleep(1)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert json.loads((scratch / "run/run.json").read_text())["status"] == "running"


def test_damage_and_newer_formats_are_named(scratch, finished):
    out = shutil.copytree(finished.path, scratch / "run [1]")
    assert len(abm.open_run(out).moments) == len(finished.moments)
    (out / "moments.parquet").write_bytes(b"PAR1")
    with pytest.raises(abm.InputError, match=r"moments\.parquet is damaged"):
        abm.open_run(out).validate()
    (out / "run.json").write_text(json.dumps(finished.info | {"format_version": 99}))
    with pytest.raises(abm.InputError, match="format version 99"):
        abm.open_run(out)
