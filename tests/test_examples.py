"""Every example in the README, the docs and scenarios/ runs, in a smaller economy."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pytest

import abm
from abm.declared.exact import paths
from abm.engine import countries
from abm.engine.countries import fitted_values
from abm.estimation import compared_fits, open_search, recipe_fit
from abm.estimation.open_search import equally_good
from abm.experiments import foresight, incidence, path_trials, trial
from abm.models.unified import MODEL as UNIFIED
from abm.models.unified import recipe

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCRIPTS = [
    path for path in sorted(ROOT.glob("scenarios/*.py")) if b"\nMODEL = " not in path.read_bytes()
]
# Setting up an environment is what `.ci/run` itself does.
SETUP = ("git ", "cd ", "pip ", "python3 -m venv ", ". ", "source ")


@pytest.fixture(autouse=True)
def small_checkout(scratch, monkeypatch, in_process):
    for folder in ("scenarios", "analysis"):
        shutil.copytree(ROOT / folder, scratch / folder)
    plan = trial._plan

    def small(scenario, *arguments):
        full = plan(scenario, *arguments)
        few = replace(full, workers=min(full.workers, 4000))
        if full.cohort:
            return few
        last = max((reform.period for reform in scenario.reforms), default=0)
        return replace(few, periods=min(full.periods, last + 60), burn_in=min(full.burn_in, 40))

    monkeypatch.setattr(trial, "_plan", small)
    monkeypatch.setattr(incidence, "_LONGEST_DEFAULT", 6)
    monkeypatch.setattr(path_trials, "POPULATIONS", 2)
    for name, value in {"_SHORTEST": 20, "_MEMORIES": 0, "HORIZON_TOLERANCE": 1}.items():
        monkeypatch.setattr(paths, name, value)
    monkeypatch.setattr(foresight, "_MEMORIES_TO_ARRIVE", 0)
    # A recipe gets one round of its search, and one other fit close by.
    monkeypatch.setitem(recipe._START, "skill_points", 5)
    monkeypatch.setattr(open_search, "_SHARE", 1)
    monkeypatch.setattr(open_search, "_STAGES", (0.01,))
    monkeypatch.setattr(recipe_fit, "equally_good", lambda *x: islice(equally_good(*x), 1))
    monkeypatch.setattr(compared_fits, "_YEARS", 5)
    monkeypatch.setattr(UNIFIED, "_backtests", list)  # they take minutes
    monkeypatch.setattr(countries, "fitted_values", coarsely)
    for preset in UNIFIED.catalog.presets.values():
        for name, points in {"skill_points": 8, "productivity_points": 15}.items():
            monkeypatch.setitem(preset.parameters, name, points)


def coarsely(record):
    return fitted_values(record) | {"skill_points": 6, "match_points": 2}


def run_script(words, monkeypatch):
    monkeypatch.setattr(sys, "argv", words)
    runpy.run_path(words[0], run_name="__main__")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page(page, command, monkeypatch):
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        assert language in ("python", "sh", "toml", "diff", "math", "powershell", "text", "")
        if language == "python":
            exec(compile(text, page, "exec"), names)
        elif language == "toml" and "base =" in text:
            named = re.match(r"# (\S+\.toml)\n", text)
            file = Path(named[1] if named else "example.toml")
            file.write_text(text, encoding="utf-8")
            trial.prepare(abm.scenario(file))
        elif language == "diff":
            apply_changes(text)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                run_line(line, command, monkeypatch, reads_runs="runs/" in page.read_text("utf-8"))
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def apply_changes(diff):
    """Each part, between two @@, must match the file in exactly one place."""
    heading, _, parts = diff.partition("\n")
    file = Path(heading.removeprefix("--- "))
    text = file.read_text(encoding="utf-8")
    for part in parts.split("@@\n"):
        lines = part.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    file.write_text(text, encoding="utf-8")


def run_line(line, command, monkeypatch, reads_runs):
    program, *words = shlex.split(line, comments=True) or [""]
    if program == "abm":
        result = command(*words)
        # So few people cannot be expected to validate.
        assert result.exit_code in ((0, 1, 4) if words[0] == "validate" else (0,)), result.output
    elif program == "make":
        subprocess.run(["make", "-n", "-C", ROOT, *words], check=True, capture_output=True)
    elif program and not line.startswith(SETUP):
        assert program == "python", line
        # A script has a test of its own, so it runs here only if the page may read its results.
        if ROOT / words[0] not in SCRIPTS or words[1:] or reads_runs:
            run_script(words, monkeypatch)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_scenario_script(script, monkeypatch, capsys):
    run_script([str(script), "--quick"], monkeypatch)
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize("file", sorted((ROOT / "scenarios").glob("*.toml")), ids=lambda f: f.stem)
def test_a_scenario_file(file, command):
    assert command("run", file).exit_code == 0


def test_the_analysis_script_reads_what_the_run_wrote(finished, monkeypatch, capsys):
    run_script(["analysis/wages_and_firms.py", str(finished.path)], monkeypatch)
    assert f"mean wage {finished.timeseries['mean_wage'][-1]:.1f}" in capsys.readouterr().out
    assert Path("wages_and_firms.png").stat().st_size > 10_000
