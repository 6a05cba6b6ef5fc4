import json
import sys
from pathlib import Path

import polars as pl
import pytest

import abm
from abm import models
from abm.engine.estimator import Estimate, Findings
from abm.estimation.tasks import Task

FEW = ("--set", "people=3e3")


def test_a_sample_goes_through_to_json_tables_and_a_page(command):
    truth = json.loads(command("sample", "self_employment", "a.csv", *FEW, "--json").stdout)[
        "truth"
    ]
    ran = command("estimate", "self_employment", "a.csv", "--out", "fit", "--json")
    found = json.loads(ran.stdout)
    assert found["estimates"] == pytest.approx(truth, rel=0.3)
    assert pl.read_parquet("fit/estimates.parquet").to_dicts() == found["table"]
    assert json.loads(Path("fit/estimation.json").read_text())["status"] == "complete"
    assert "job_loss_rate" in Path(found["report"]).read_text(encoding="utf-8")
    assert "--overwrite" in command("estimate", "self_employment", "a.csv", "--out", "fit").stderr
    assert (abm.export("fit") / "estimates.csv").exists()

    rows = pl.read_csv("a.csv").rows()
    lines = ["My survey", "", " Age ;Years Worked;Town", *(f"{a};{b},0;x" for a, b in rows)]
    Path("messy.csv").write_text("\r\n".join(lines), encoding="utf-16")
    messy = abm.estimate("self_employment", "messy.csv")
    assert messy.estimates == found["estimates"]
    assert "not read: Town" in " ".join(messy.notes)
    assert messy.plot("years").axes[0].get_xlabel() == "Completed years"
    assert "job_loss_rate" in messy._repr_html_()


def test_a_sample_repeats_with_its_seed_and_never_replaces_a_file_unasked(command):
    first = abm.sample("self_employment", "a.parquet", people=50, seed=7).table
    assert first.equals(abm.sample("self_employment", people=50, seed=7).table)
    assert "--overwrite" in command("sample", "self_employment", "a.parquet").stderr
    assert pl.read_parquet("a.parquet").equals(first)
    assert command("sample", "self_employment", "a.parquet", *FEW, "--overwrite").exit_code == 0
    assert len(pl.read_parquet("a.parquet")) == 3000


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("estimate informality a.csv", "has no estimator"),
        ("estimate dynamic_choice/occupations a.csv", "has no estimator"),
        ("estimate self_employment absent.csv", "absent.csv"),
        ("estimate self_employment a.csv --set entry_ag=3", "Did you mean 'entry_age'"),
        ("estimate self_employment a.csv --set entry_age=-3", "at least 0"),
        ("estimate training a.csv --set matching_curvature=1", "no effect"),
        ("estimate training a.csv --seed -1", "seed"),
        ("sample self_employment a.xlsx", ".csv or .parquet"),
        ("sample cross_skill a.csv --set low_skill_share=0.97", "both kinds of vacancy"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(line, words, command, scratch):
    ran = command(*line.split())
    assert (ran.exit_code, list(scratch.iterdir())) == (2, [])
    assert words in ran.stderr


def test_every_estimator_describes_itself_as_the_manual_does(command, repository):
    manual = (repository / "docs" / "estimation.md").read_text(encoding="utf-8")
    having = [name for name in models.NAMES if models.load(name).estimator]
    assert len(having) == 5
    for name in having:
        told = json.loads(command("estimate", name, "--json").stdout)
        settings = [one["setting"] for one in told["settings"]]
        for word in (*(one["column"] for one in told["columns"]), *settings):
            assert f"`{word}`" in manual
        parameters = models.load(name).parameters.model_fields.keys()
        assert set(told["given"]) <= parameters
        assert parameters.isdisjoint(settings)


def test_without_arviz_the_chains_are_said_to_be_unchecked(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz_stats.base", None)
    found = Findings([Estimate.normal("x", 0, 1, "x")], {}, draws={"x": [[0.0, 1.0]]})
    table, warnings = Task.to_estimate("self_employment", {}).tabulate(found)
    assert "r_hat" not in table
    assert "labor-abm[estimate]" in warnings[0]
