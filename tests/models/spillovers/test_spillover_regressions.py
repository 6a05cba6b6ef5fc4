import math
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import abm

SCRIPT = Path(__file__).parents[3] / "analysis" / "spillover_regressions.py"


def simulate(preset, folder, workers):
    return abm.run(f"spillovers/{preset}", workers=workers, periods=2, threads=1, out=folder)


def slopes(run):
    table = runpy.run_path(str(SCRIPT))["regressions"](run.path)
    return {(row[0], row[1]): row[2] for row in table["table", "regressor", "simulated"].rows()}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate("refit_self_employment_10", tmp_path_factory.mktemp("runs") / "run", 400_000)


def test_slopes_are_those_that_the_model_implies(run):
    found, oracle = slopes(run), abm.solve("spillovers").moments
    workers = run.workers
    # Wages in foreign firms take two values, so this is the standard error of their mean log.
    log_gap = math.log(oracle["wage_experienced"] / oracle["wage_young"])
    error = log_gap / 2 / math.sqrt(run.firms.filter("foreign")["size"].sum())
    assert found["5.1 (1)", "foreign"] == pytest.approx(oracle["foreign_premium"], abs=4 * error)
    assert found["5.1 (2)", "log_size"] == pytest.approx(oracle["size_elasticity"], abs=8 * error)

    log_w2 = math.log(oracle["wage_experienced"])
    assert found["5.3 (4)", "large_firm_experience"] == pytest.approx(log_w2)
    # Domestic firms mix trainers with others, which dilutes what foreign ownership shows.
    foreign_ids = run.firms.filter("foreign")["firm_id"].to_list()
    domestic = workers.filter(~workers["first_firm_id"].is_in(foreign_ids), age=1)
    stayers, self_employed = domestic.filter(duration=1), domestic.filter(state="self_employed")
    assert found["5.2 (1)", "foreign"] == pytest.approx(log_gap * (1 - stayers["trained"].mean()))
    assert found["5.4 (1)", "first_foreign"] == pytest.approx(
        log_w2 * (1 - self_employed["trained"].mean())
    )
    assert found["5.2 (2)", "log_size"] > 0
    assert found["5.4 (2)", "first_log_size"] > 0
    assert found["5.1 (5)", "foreign_change"] < 0


def test_the_report_says_that_agents_check_only_the_accounting(run):
    assert "The agents check only the accounting" in (run.path / "report.html").read_text("utf-8")


def test_slopes_are_missing_where_nobody_moves_or_is_self_employed(tmp_path):
    found = slopes(simulate("benchmark", tmp_path / "run", 20_000))
    missing = {table for (table, _), slope in found.items() if slope is None}
    assert missing == {"5.1 (5)", "5.1 (6)", "5.4 (1)", "5.4 (2)"}


def test_the_script_prints_a_run_and_refuses_anything_else(run, tmp_path):
    good, bad = (
        subprocess.run([sys.executable, SCRIPT, folder], capture_output=True, encoding="utf-8")
        for folder in (run.path, tmp_path)
    )
    assert (good.returncode, bad.returncode) == (0, 1)
    assert "large_firm_experience" in good.stdout
    assert "is not a run of spillovers" in bad.stderr
