"""Files of format 1 keep opening, and those of a later format are refused by name.

Nothing under format_1/ may ever be written again: it stands for the files that users have.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import abm
from abm.results.folder import FORMAT_VERSION

LATER = FORMAT_VERSION + 1
# A file, and every command that opens it.
OPENERS = {
    "complete/run.json": [
        "validate complete", "report complete", "export complete", "resume complete",
        "run scenario.toml --out complete --overwrite",
    ],
    "complete/burn_in.npz": ["run scenario.toml --branch-from complete"],
    "interrupted/run.json": ["resume interrupted"],
    "interrupted/unfinished/run.json": [
        "resume interrupted", "run scenario.toml --out interrupted --overwrite",
    ],
    "interrupted/unfinished/checkpoint.npz": ["resume interrupted"],
    "sweep/sweep.json": [
        "resume sweep", "export sweep", "sweep training --replications 2 --out sweep --overwrite",
    ],
}  # fmt: skip


@pytest.fixture(autouse=True)
def old_files(scratch):
    shutil.copytree(Path(__file__).with_name("format_1"), scratch, dirs_exist_ok=True)


def test_a_run_folder_opens_whole():
    run = abm.open_run("complete")
    stored = {file.stem: pl.read_parquet(file) for file in run.path.glob("*.parquet")}
    assert set(run.tables) == set(stored)
    assert all(run.table(name).equals(table) for name, table in stored.items())
    assert len(run.workers) == run.scenario.options["workers"] == 300
    assert run.table("spells")["length"].sum() == len(run.panel.collect())
    assert run.validate().status == run.validation.status
    assert run.report().exists()
    assert {file.stem for file in abm.export(run.path).glob("*.csv")} > set(stored)


def test_a_scenario_file_means_what_it_meant():
    then, now = abm.open_run("complete").scenario, abm.scenario("scenario.toml")
    assert then.parameters.items() <= now.parameters.items()
    assert now.options.items() <= then.options.items()
    assert now.reforms == then.reforms


def test_checkpoints_continue_as_the_unbroken_run_did():
    counts = ["period", "employed", "hires", "firms"]
    unbroken = abm.open_run("complete").timeseries.select(counts)
    for continued in (abm.resume("interrupted"), abm.run("scenario.toml", branch_from="complete")):
        assert continued.timeseries.select(counts).equals(unbroken)


def test_a_sweep_folder_opens_whole():
    sweep = abm.resume("sweep")
    assert sweep.results.equals(pl.read_parquet("sweep/results.parquet"))
    assert [sweep.scenario(run).parameters["separation_rate"] for run in (0, 1)] == [0.01, 0.02]


@pytest.mark.parametrize(
    ("file", "words"), [(file, words) for file, lines in OPENERS.items() for words in lines]
)
def test_a_later_format_is_refused_and_left_alone(command, file, words):
    # A later format need have nothing in common with ours but its number.
    header = json.dumps({"format_version": LATER}).encode()
    if file.endswith(".npz"):
        np.savez(file, header=np.frombuffer(header, np.uint8))
    else:
        Path(file).write_bytes(header)
    before = results()
    refusal = command(*words.split())
    assert refusal.exit_code == 2
    assert f"has format version {LATER}" in refusal.stderr
    assert "Upgrade labor-abm" in refusal.stderr
    assert results() == before


def results():
    """Resuming marks a manifest as taken before it reads the checkpoint, so those are parsed."""
    files = (path for path in Path().rglob("*") if path.is_file())
    return {
        path: json.loads(path.read_bytes()).get("status")
        if path.suffix == ".json"
        else path.read_bytes()
        for path in files
    }
