"""The explorer, as Solara components: the agents of any model, stepped beside their oracle."""

# Solara's components are functions named like classes.
# ruff: noqa: N802
# mypy: allow-untyped-decorators

from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any

import reacton.ipyvuetify as v
import solara

from abm import models
from abm.dashboard.knobs import MAIN, Knob, knobs_of
from abm.dashboard.session import Session, View
from abm.dashboard.widgets import Box, Menu, Slider
from abm.inputs.scenario import Scenario
from abm.report.words import spaced
from abm.results.manifest import about

_STRIDES = (1, 2, 5, 10, 20, 50, 100)


@solara.component
def Explorer(opening: Scenario, own_model: str) -> None:
    session = solara.use_memo(lambda: Session(opening), [])
    view, show = solara.use_state(View(opening, opening.parameters))

    def begin() -> Callable[[], None]:
        Thread(target=session.work, args=(show,), daemon=True).start()
        return partial(session.ask, None)

    solara.use_effect(begin, [])
    solara.Title(f"{view.scenario.name} · labor-abm")
    with solara.Div(classes=["room"]):
        with solara.Div(classes=["side"]):
            Choice(session, view.scenario, own_model)
            Knobs(session, view.scenario, view.values).key(view.scenario.name)
        with solara.Div(classes=["main"]):
            Heading(view.scenario)
            with solara.Div(classes=["bar"]):
                Buttons(session, view.playing, view.can_step, view.stride)
                waiting = "Solving. A model's first use also compiles it."
                solara.Text(waiting if view.busy else view.clock, classes=["clock"])
                if view.message:
                    solara.Text(view.message, classes=["message"])
            stale = ["stale"] if view.busy else []
            solara.HTML(unsafe_innerHTML=view.figures, classes=["figures", *stale])


@solara.component
def Heading(scenario: Scenario) -> None:
    words = about(scenario)
    v.Html(tag="h1", children=[words["title"]])
    solara.Text(f"{words['description']}. These are {words['label']}.", classes=["quiet"])


@solara.component
def Choice(session: Session, scenario: Scenario, own_model: str) -> None:
    def choose(name: str) -> None:
        session.ask(partial(session.choose, name))

    # A model in a user's file has its path for a name.
    names = dict.fromkeys([*models.every_name(), own_model])
    offered = [{"text": Path(name).name, "value": name} for name in names]
    countries = models.load(scenario.model)._countries
    presets = [
        {"text": preset, "value": f"{scenario.model}/{preset}"}
        for preset in (
            *models.presets_of(scenario.model),
            *(countries.names() if countries else ()),
        )
    ]
    Menu("Model", offered, scenario.model, choose)
    Menu("Preset", presets, scenario.name, choose)


@solara.component
def Buttons(session: Session, playing: bool, can_step: bool, stride: int) -> None:
    def button(label: str, order: Callable[[], None], **looks: Any) -> None:
        solara.Button(label, on_click=partial(session.ask, order), elevation=0, **looks)

    with solara.Div(classes=["buttons"]):
        toggle = partial(session.play, not playing)
        button("Pause" if playing else "Play", toggle, disabled=not can_step, classes=["play"])
        button("Step", session.step, disabled=playing or not can_step, classes=["step"])
        button("Restart", session.restart, classes=["restart"])
        strides = sorted({*_STRIDES, stride})
        Menu("Periods a step", strides, stride, lambda n: session.ask(partial(session.pace, n)))


@solara.component
def Knobs(session: Session, scenario: Scenario, values: dict[str, Any]) -> None:
    knobs = solara.use_memo(lambda: knobs_of(scenario), [scenario])
    every, set_every = solara.use_state(False)
    for knob in knobs if every else knobs[:MAIN]:
        name = knob.about.name
        Control(session, knob, values[name], values[name] != scenario.parameters[name]).key(name)
    with solara.Div(classes=["buttons"]):
        if len(knobs) > MAIN:
            label = "Fewer" if every else f"All {len(knobs)} parameters"
            solara.Button(label, on_click=lambda: set_every(not every), text=True, small=True)
        undo = partial(session.ask, session.open)
        unchanged = values == scenario.parameters
        solara.Button("Undo changes", on_click=undo, text=True, small=True, disabled=unchanged)


@solara.component
def Control(session: Session, knob: Knob, value: object, changed: bool) -> None:
    """A parameter's name, a box to type its value in, and a slider if it has one."""
    name, symbol, meaning, unit, allowed = knob.about

    def change(new: object) -> None:
        session.ask(partial(session.change, name, new))

    hint = {"title": f"{name}: {meaning}{f' ({unit})' if unit else ''}. It must be {allowed}."}
    classes = f"knob {'changed' if changed else ''}"
    with v.Html(tag="div", class_=classes, attributes={"id": name, **hint}):
        solara.Text(spaced(name), classes=["name"])
        solara.Text(symbol, classes=["symbol"])
        Box(_written(value), change)
        if knob.travel:
            Slider(*knob.travel, value if isinstance(value, float) else None, change)


def _written(value: object) -> str:
    return "unset" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
