"""`abm new`, and every command on the file that it writes."""

import ast
import pickle
from pathlib import Path

import polars as pl
import pytest

import abm
from abm import modeling

SMALL = {"skill_points": 6, "productivity_points": 7, "training_cost_points": 2, "match_points": 3}
SMALL |= {"retirement_rate": 0.03, "firm_exit_rate": 0.04}
SHORT = {"workers": 2000, "periods": 24, "burn_in": 8}

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.mark.parametrize("source", ["unified", "unified/higher_benefit"])
def test_a_copy_is_the_same_economy_in_public_names(source, command):
    assert command("new", "models/mine", "--from", source).exit_code == 0
    assert abm.scenario("models/mine.py").parameters == abm.scenario(source).parameters
    copied, ours = (abm.solve(one, **SMALL).moments for one in ("models/mine.py", source))
    assert copied == ours

    text = Path("models/mine.py").read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(text)))
    assert {node.module for node in nodes if isinstance(node, ast.ImportFrom)} == {"abm", "typing"}
    uses = [ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)]
    assert {use.split(".")[1].split("(")[0] for use in uses if use.startswith("m.")} <= {
        *modeling.__all__
    }
    assert not [use for use in uses if "._" in use]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["taken"], "taken.py exists"),
        (["my economy?"], "must be made of letters"),
        (["NUL"], "no device of Windows"),
        (["random.py"], "would hide the module random"),
        (["mine", "--from", "training"], "one of our declared economies"),
        (["mine", "--from", "unifed"], "unified"),
    ],
)
def test_what_cannot_be_copied_is_refused_and_nothing_is_written(words, message, command):
    Path("taken.py").write_text("mine")
    result = command("new", *words)
    assert (result.exit_code, message in result.output) == (2, True), result.output
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("taken.py", "mine")]


def test_a_users_declaration_is_resumed_swept_compared_calibrated_and_exported(
    no_page, in_process, stop_at
):
    reforms = [{"period": 4, "parameters": {"firing_tax": 60}}]
    scenario = abm.scenario(abm.new("mine"), **SMALL, **SHORT)
    options = {"checkpoint_every": 5, "panel": 0.1, "reforms": reforms, "expectations": "learning"}
    unbroken = abm.run(scenario, **options)
    with stop_at(13):
        abm.run(scenario, **options, out="broken")
    resumed = abm.resume("broken")
    assert resumed.workers.equals(unbroken.workers)
    assert resumed.panel.collect().equals(unbroken.panel.collect())
    assert (abm.export(resumed.path) / "workers.csv").exists()

    economy = abm.Economy(scenario, start="stationary")
    economy.step()
    twin = pickle.loads(pickle.dumps(economy))
    economy.step(), twin.step()
    assert twin.workers.equals(economy.workers)

    swept = abm.sweep(scenario, {"employer_tax": [0.1, 0.3]}).results
    formal = swept.filter(moment="formal_employment").sort("employer_tax")["oracle"]
    assert formal[0] > formal[1]
    compared = abm.compare(scenario, scenario.replace(employer_tax=0.3), horizon=3)
    assert compared.effects.filter(moment="formal_employment")["oracle_effect"].item() < 0
    assert compared.accounts.filter(pl.col("change") != 0).height == 4

    target = {"formal_employment": formal[0]}
    fitted = abm.calibrate(scenario, target, {"employer_tax": (0.0, 0.4)}, starts=1)
    assert fitted.scenario.parameters["employer_tax"] == pytest.approx(0.1, abs=1e-4)


@pytest.mark.draws
def test_the_report_draws_the_declared_states_and_flows():
    run = abm.run("unified", **SMALL, **SHORT)
    assert "the flows between them in each stage" in (run.path / "report.html").read_text("utf-8")
    flows, exact = pl.DataFrame(run.info["layout"]["timing"]), run.info["oracles"][0]["moments"]
    everyone = flows.group_by("stage").agg(pl.col("people").sum())["people"]
    assert everyone.to_list() == pytest.approx([1] * 8)
    hires = flows.filter(stage="search", origin="unemployed", destination="job")["people"].item()
    assert hires == pytest.approx(exact["searchers"] * exact["job_finding_rate"])
