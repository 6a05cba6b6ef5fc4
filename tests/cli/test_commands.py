import json
import subprocess
import sys

import pytest

from abm import models


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_help_loads_nothing_heavy():
    script = (
        "import sys, abm.cli\n"
        "try: abm.cli.app(['--help'])\n"
        "except SystemExit: print(sorted({'numpy', 'numba', 'polars', 'mesa'} & set(sys.modules)))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "validate" in printed
    assert printed.endswith("[]\n")


def test_list(command):
    assert [
        row["name"] for row in strict(command("list", "--json").stdout)["models"]
    ] == models.NAMES
    printed = command("list", "training").stdout
    for words in ("refit_mexico", "separation_rate", "at least 0 and at most 1", "wage_gini"):
        assert words in printed


def test_solve(command):
    found = strict(command("solve", "training", "--set", "training_prob=0", "--json").stdout)
    assert found["scenario"] == "training/refit_uk"
    assert found["residual"] < 1e-9
    assert found["moments"]["trained_worker_share"] == 0
    assert found["moments"]["training_wage_premium"] is None
    assert "re-fitted by this project" in command("solve", "training").stdout


def test_run_then_an_inconclusive_validation_then_report(command):
    ran = command("run", "training", "--workers", "1e3", "--periods", "1_0", "--out", "r", "--json")
    assert (ran.exit_code, strict(ran.stdout)["run"]["workers"]) == (0, 1000)
    assert command("validate", "r").exit_code == 4
    assert strict(command("report", "r", "--json").stdout)["report"].endswith("report.html")


def test_validate_fails_against_another_economy(command, finished):
    assert command("validate", finished.path).exit_code == 0
    wrong = command("validate", finished.path, "--set", "separation_rate=0.016", "--json")
    assert (wrong.exit_code, strict(wrong.stdout)["status"]) == (1, "failed")


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("solve trainig", 2, "Did you mean 'training'"),
        ("solve training/refit_mexcio", 2, "Did you mean 'refit_mexico'"),
        ("solve missing.toml", 2, "No such file"),
        ("solve training --set seperation_rate=0.02", 2, "Did you mean 'separation_rate'"),
        ("solve training --set separation_rate", 2, "NAME=VALUE"),
        ("solve training --set separation_rate=1.5", 2, "at least 0 and at most 1"),
        ("solve training --set separation_rate=nan", 2, "a finite number"),
        ("solve training --set separation_rate=0,02", 2, "decimal point"),
        ("solve training --set entry_cost=1 --set entry_cost=2", 2, "twice"),
        ("solve training --set skill_points=1e9", 2, "skill_points"),
        ("solve training --set productivity_points=5000", 2, "The grid is too large"),
        ("solve training --set entry_cost=1e12", 3, "no firm can enter"),
        ("run training --set bargaining_power=1", 3, "workers take the whole surplus"),
        ("run training --workers 0", 2, "workers = '0'"),
        ("run training --workers 1e15", 2, "at most 2,000,000,000"),
        ("run training --seed -1", 2, "seed = '-1'"),
        ("run training --start warm", 2, "'cold' or 'stationary'"),
        ("run training --steps-per-period 4", 2, "discrete time"),
        ("run training/twice_uk", 2, "Agents cannot live"),
        ("validate nowhere", 2, "no such folder"),
        ("compare training informality", 2, "different models"),
        ("replicate training --workers 10", 2, "Add --agents"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(command, scratch, words, code, message):
    result = command(*words.split(), "--json")
    assert result.exit_code == code
    assert message in result.stderr
    assert message in strict(result.stdout)["error"]
    assert not any(scratch.iterdir())


def test_a_population_that_cannot_fit_is_refused(command, monkeypatch):
    monkeypatch.setattr("abm.engine.memory.available_bytes", lambda: 2 * 2**30)
    result = command("run", "training", "--workers", "2e8")
    assert result.exit_code == 2
    assert "workers = 200,000,000 needs about" in result.stderr
    assert "2.0 GiB is available" in result.stderr
