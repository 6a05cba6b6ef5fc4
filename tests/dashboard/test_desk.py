"""The policy desk, without a browser."""

import shlex
from functools import partial
from queue import SimpleQueue
from threading import Thread

import numpy as np
import psutil
import pytest

import abm
from abm.dashboard import FIRST_COUNTRY
from abm.dashboard.desk import analyst, parts
from abm.dashboard.desk.analyst import Analyst
from abm.dashboard.desk.levers import featured, levers_of
from abm.dashboard.desk.proposal import Proposal, first_proposal
from abm.dashboard.desk.session import Desk
from abm.declared.exact import oracle
from abm.experiments.recall import remembering
from abm.inputs.scenario import model_of

SMALL = "scenarios/diamond_mortensen_pissarides.py"
# At one benefit the model says that it has begun, and never ends.
ENDLESS = """def declare(p):
    if p.benefit == 0.7:
        from pathlib import Path
        Path(__file__).with_suffix(".begun").touch()
        while True:
            pass
"""


@pytest.fixture
def shared_steady_states():
    """In place of the suite's store of solutions, which would hide a second solve."""


def test_a_country_has_its_models_levers_in_plain_units():
    country = abm.scenario(FIRST_COUNTRY)
    levers, listed = levers_of(country), model_of(country).parameters.levers
    assert [name for name, lever in levers.items() if lever.policy] == list(listed)
    assert featured(levers) == list(listed)[:5]
    assert "skill_points" not in levers
    assert "employer_tax" not in levers_of(abm.scenario("unified/funded_benefit"))

    tax, enforcement = levers["employer_tax"], levers["enforcement"]
    assert (tax.unit, tax.read("12.3"), tax.read(" 7 %")) == ("%", 0.123, 0.07)
    assert enforcement.read("150") == pytest.approx(1.5 * country.parameters["enforcement"])
    assert levers["minimum_wage"].unit.startswith("PPP dollars")
    assert levers["hiring_subsidy"].travel(wage=8000).high == 4000
    for lever in levers.values():
        assert lever.read(lever.written(lever.today)) == lever.today
        low, high, _ = lever.travel(wage=8000)
        assert lever.read(repr(low)) < lever.read(repr(high)), lever.name


@pytest.mark.parametrize("entry", ["201", "nan", "inf", "1,5", "lots"])
def test_a_refusal_is_in_the_levers_own_unit(entry):
    with pytest.raises(abm.InputError, match="at least -50 and at most 200"):
        levers_of(abm.scenario("unified"))["employer_tax"].read(entry)


def test_levers_reach_groups_copies_and_models_that_list_none(repository, scratch):
    grouped = abm.scenario(repository / "scenarios/young_and_adult.toml")
    young = levers_of(grouped.replace(**{"young.minimum_wage": 30.0}))["young.minimum_wage"]
    assert (young.title, young.policy) == ("Minimum wage (young)", True)
    assert levers_of(abm.scenario(abm.new("mine"))) == levers_of(abm.scenario("unified"))
    assert featured(levers_of(abm.scenario(repository / SMALL))) == ["benefit"]


@pytest.mark.parametrize(
    ("settings", "years", "announced", "dates"),
    [({}, 0, True, (0, 0)), ({}, 2, True, (8, 0)), ({"firing_tax": 9.0}, 2, False, (8, 8))],
)
def test_the_files_state_the_proposal_and_open_the_desk_on_it(
    settings, years, announced, dates, scratch
):
    country = abm.scenario(FIRST_COUNTRY, **settings)
    proposal = Proposal(country, {"employer_tax": 0.1, "hiring_subsidy": 500.0}, years, announced)
    for name, text in proposal.files.items():
        (scratch / name).write_text(text, encoding="utf-8")
    base, policy = map(abm.scenario, shlex.split(proposal.command)[2:4])
    assert (base, policy) == (country, proposal.scenario)
    assert [(reform.period, reform.news) for reform in policy.reforms] == [dates]
    assert len(proposal.files) == 1 + bool(settings)
    assert first_proposal(policy) == (proposal, True)


@pytest.mark.parametrize(
    "asked",
    [
        {"expectations": "learning"},
        {"reforms": [{"period": 4, "until": 8, "parameters": {"employer_tax": 0.1}}]},
        {"reforms": [{"period": 3, "parameters": {"employer_tax": 0.1}}]},
        {"reforms": [{"period": 8, "announced": 4, "parameters": {"employer_tax": 0.1}}]},
    ],
)
def test_what_the_desk_cannot_show_opens_the_explorer(asked):
    proposal, at_the_desk = first_proposal(abm.scenario("unified", **asked))
    assert (proposal.scenario.name, proposal.scenario.reforms) == ("unified/emerging", ())
    assert not at_the_desk


def test_a_model_written_by_hand_leaves_a_country_on_the_desk(tiny):
    assert first_proposal(tiny) == (Proposal(abm.scenario(FIRST_COUNTRY, workers=2000)), False)


def test_each_steady_state_is_solved_once(calibrated, monkeypatch):
    benefits, solve = [], oracle.solve

    def counted(economy, *rest):
        benefits.append(economy.parameters.benefit)
        return solve(economy, *rest)

    economy = abm.scenario(calibrated)
    monkeypatch.setattr(oracle, "solve", counted)
    policy, one = Proposal(economy, {"benefit": 0.65}).scenario, Analyst()
    with remembering(10):
        for step in (one.today, one.other_fits, one.long_run, one.path, one.brief):
            list(step(policy))
    assert benefits == [0.6, 0.6, 0.65, 0.65]


@pytest.mark.parametrize("announced", [True, False])
def test_the_agents_line_follows_the_exact_one(announced, repository, monkeypatch):
    drawn = []
    monkeypatch.setattr(analyst, "_SECONDS_A_YEAR", 0)
    monkeypatch.setattr(parts, "chart", lambda marks, _: drawn.append(marks) or "")
    economy = abm.scenario(repository / SMALL, workers=100_000, threads=1)
    list(Analyst().agents(Proposal(economy, {"benefit": 0.8}, 1, announced).scenario))
    for marks in drawn[-2:]:
        lines = {mark.style: mark for mark in marks if mark.shape == "line"}
        exact, agents = lines["oracle"], lines["agents"]
        assert np.array_equal(exact.x, agents.x)
        assert (exact.x[0] < 0) == announced
        assert 0 < np.abs(agents.y - exact.y).max() < 0.1 * np.abs(exact.y).max()


def test_the_desk_drops_superseded_work_and_outlives_every_failure(repository, tmp_path, wait):
    file = tmp_path / "endless.py"
    file.write_text(
        (repository / SMALL).read_text("utf-8").replace("def declare(p):\n", ENDLESS), "utf-8"
    )
    others = set(psutil.Process().children())
    desk, views = Desk(Proposal(abm.scenario(file))), SimpleQueue()
    thread = Thread(target=desk.work, args=(views.put,), daemon=True)
    thread.start()

    def until(wanted):
        while not wanted(view := views.get(timeout=120)):
            pass
        return view

    def move(entry, wanted):
        desk.ask(partial(desk.move, "benefit", entry))
        return until(wanted)

    try:
        first = move("0.65", lambda view: view.sheet.path)
        assert "to 0.65" in first.sheet.title

        # Answers to the last question are still coming, and none may show under the new one.
        view = move("0.7", lambda view: view.proposal.changes == {"benefit": 0.7})
        wait(file.with_suffix(".begun").exists, "the endless solve")
        for sheet in (view.sheet, desk.view.sheet):
            assert (sheet.long_run, sheet.path, sheet.cost, sheet.brief) == ("", "", "", "")
        assert desk.view.working == "Solving the long run"

        view = move("5", lambda view: view.sheet.message)
        assert "No equilibrium" in view.sheet.message
        assert (view.working, view.sheet.today) == ("", first.sheet.today)
        view = move("-1", lambda view: view.refused)
        assert "at least 0" in view.sheet.message
        assert move("0.65", lambda view: view.sheet.path).sheet.path == first.sheet.path

        (solver,) = set(psutil.Process().children()) - others
        solver.kill()
        until(lambda view: "The solver stopped" in view.sheet.message)
        move("0.55", lambda view: view.working)
        (solver,) = set(psutil.Process().children()) - others
    finally:
        desk.ask(None)
        thread.join(60)
    wait(lambda: not solver.is_running(), "the end of the solver")
