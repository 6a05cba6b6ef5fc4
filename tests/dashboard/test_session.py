"""What the controls do, without a browser."""

import re
import socket
from functools import partial
from queue import SimpleQueue
from threading import Thread

import numpy as np
import pytest
from pydantic import ValidationError

import abm
from abm import models
from abm.cli import dashboard
from abm.dashboard.charts import Mark, chart
from abm.dashboard.knobs import MAIN, knobs_of
from abm.dashboard.session import Session
from abm.dashboard.watch import Watch
from abm.inputs.scenario import model_of

ECONOMIES = [
    f"{name}/{owner.catalog.default}"
    for name in models.NAMES
    for owner in (models.load(name), *models.load(name).applications)
]


def opened(scenario):
    session = Session(scenario)
    session.carry_out(session.open)
    return session


def do(session, order, *arguments):
    return session.carry_out(partial(getattr(session, order), *arguments))


@pytest.mark.parametrize("name", ECONOMIES)
def test_every_economy_is_drawn_and_takes_a_change(name):
    session = opened(abm.scenario(name, workers=500))
    first = do(session, "pace", 2)
    second = do(session, "step")
    assert (first.message, second.message, session.watch.lived) == ("", "", 3)
    assert first.figures != second.figures
    assert 'class="line agents"' in second.figures
    assert not re.search(r"\b(nan|inf)\b", first.figures + second.figures)

    values = session.scenario.parameters
    knob = next(one.about.name for one in knobs_of(session.scenario) if values[one.about.name])
    changed = do(session, "change", knob, 0.999 * values[knob])
    assert (changed.message, changed.values[knob]) == ("", 0.999 * values[knob])
    assert session.watch.lived == (3 if session.watch.model.reformable else 1)


@pytest.mark.parametrize("name", ECONOMIES)
def test_sliders_stay_within_what_each_parameter_allows(name):
    scenario = abm.scenario(name)
    knobs = knobs_of(scenario)
    assert sorted(knob.about.name for knob in knobs) == sorted(scenario.parameters)
    assert all(knob.travel for knob in knobs[:MAIN])
    for about, (low, high, step) in (knob for knob in knobs if knob.travel):
        assert 50 <= (high - low) / step <= 250, about.name
        for end in (low, high):
            try:
                model_of(scenario).parameters(**scenario.parameters | {about.name: end})
            except ValidationError:
                pytest.fail(f"The slider of {about.name} reaches {end}.")


def test_the_agents_are_those_of_a_run_with_the_same_reform(tiny):
    changes = {"separation_rate": 0.03}
    planned = tiny.replace(reforms=[{"period": 5, "parameters": changes}])
    economy = abm.Economy(planned, rng=1)
    economy.run_model()
    expected = economy.timeseries["employment_rate"].to_list()

    from_file = Watch(planned)
    from_file.advance(1000)
    assert from_file.series["employment_rate"][:50] == expected

    by_hand = opened(tiny)
    by_hand.watch.advance(14)
    do(by_hand, "change", "separation_rate", 0.03)
    by_hand.watch.advance(35)
    assert by_hand.watch.series["employment_rate"] == expected
    exact = abm.solve(tiny, **changes).moments["employment_rate"]
    assert by_hand.watch.oracles[15].moments["employment_rate"] == exact


def test_a_parameter_that_states_are_built_on_starts_new_agents(tiny):
    session = opened(tiny)
    do(session, "step")
    do(session, "change", "separation_rate", 0.02)
    view = do(session, "change", "skill_points", "10")
    assert session.watch.lived == 1
    assert (view.values["separation_rate"], view.values["skill_points"]) == (0.02, 10)
    assert do(session, "open").values == tiny.parameters


@pytest.mark.parametrize(
    ("value", "words"), [("lots", "must be a finite number"), (1e6, "No equilibrium")]
)
def test_a_refused_value_leaves_the_economy_as_it_was(tiny, value, words):
    session = opened(tiny)
    before = do(session, "step")
    view = do(session, "change", "home_production", value)
    assert words in view.message
    assert (view.figures, view.values["home_production"]) == (before.figures, value)
    assert do(session, "step").clock != before.clock
    view = do(session, "restart")
    assert (view.message, view.values) == ("", tiny.parameters)


def test_a_preset_that_agents_cannot_live_can_be_mended(tiny):
    session = opened(tiny.replace(entry_share_twice=1))
    view = do(session, "step")
    assert "Agents cannot live" in view.message
    assert (view.figures, view.can_step) == ("", False)
    assert do(session, "change", "entry_share_twice", "0").can_step


def test_choosing_a_preset_keeps_only_the_options_that_every_model_has(tiny):
    view = do(opened(tiny), "choose", "training/mexico")
    assert view.scenario == abm.scenario("training/mexico", workers=2000)


def test_a_fault_in_a_model_is_a_message(tiny, monkeypatch):
    session = opened(tiny)
    monkeypatch.setattr(session.watch, "advance", lambda periods: 1 / 0)
    assert "ZeroDivisionError" in do(session, "step").message
    assert do(session, "restart").can_step


def test_play_stops_at_the_last_period(tiny):
    session, views = Session(tiny), SimpleQueue()
    session.ask(partial(session.pace, 20))
    session.ask(partial(session.play, True))
    thread = Thread(target=session.work, args=(views.put,), daemon=True)
    thread.start()
    while not (view := views.get(timeout=120)).clock.startswith("Quarter 50 of 50"):
        assert view.message == ""
    assert (view.playing, view.can_step) == (False, False)
    session.ask(None)
    thread.join(60)
    assert not thread.is_alive()


@pytest.mark.parametrize("values", [[0, 0], [5, 5], [np.nan, np.nan], [np.inf, 1], [-1e-9, 1e12]])
def test_a_chart_of_awkward_values_has_only_finite_points(values):
    svg = chart([Mark("line", "agents", np.arange(2.0), np.array(values, float))], "<b>")
    assert not re.search("nan|inf|<b>", svg)


def test_a_missing_extra_is_one_line(command, monkeypatch):
    monkeypatch.setattr(dashboard, "find_spec", lambda name: None)
    result = command("dashboard", "training")
    assert result.exit_code == 2
    assert result.output.count("\n") == 1
    assert "pip install 'labor-abm[dashboard]'" in result.output


def test_the_command_refuses_before_it_serves(command, tmp_path, monkeypatch):
    monkeypatch.setenv("SOLARA_HOME", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = command("dashboard", "training", "--port", taken.getsockname()[1])
    assert (result.exit_code, "Choose another --port" in result.output) == (2, True)
    result = command("dashboard", "training", "--port", 0, "--set", "home_production=1e6")
    assert (result.exit_code, "No equilibrium" in result.output) == (3, True)


def test_a_declared_economy_foresees_its_reforms_until_a_slider_moves(repository):
    slump = {"period": 4, "announced": 1, "until": 9, "parameters": {"productivity": 0.9}}
    file = repository / "scenarios/diamond_mortensen_pissarides.py"
    scenario = abm.scenario(file, workers=3000, burn_in=5, periods=12, seed=2, reforms=[slump])
    watch, economy = Watch(scenario), abm.Economy(scenario)
    watch.advance(11)
    economy.run_model()
    assert watch.series["mean_wage"] == economy.timeseries["mean_wage"][:12].to_list()
    assert (watch.scenario.parameters["productivity"], watch.myopic) == (0.9, False)
    assert watch.reform({"benefit": 0.5})
    watch.advance(4)
    assert (watch.scenario.parameters["productivity"], watch.myopic) == (1.0, True)
