"""The desk, as Solara components."""

# Solara's components are functions named like classes.
# ruff: noqa: N802
# mypy: allow-untyped-decorators

import unicodedata
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import reacton.ipyvuetify as v
import solara
from reacton.ipyvue import use_event

from abm.api.countries import countries
from abm.dashboard.desk.levers import Lever
from abm.dashboard.desk.proposal import LATEST_YEAR, Proposal
from abm.dashboard.desk.session import Desk, View
from abm.dashboard.session import another
from abm.dashboard.widgets import Box, Menu, Slider
from abm.inputs.scenario import Scenario
from abm.report.words import assignments, capitalized, short_name
from abm.results.manifest import about

_OWN = "own"
_WHEN = [
    {"text": {0: "Now", 1: "In a year"}.get(years, f"In {years} years"), "value": years}
    for years in range(LATEST_YEAR + 1)
]
_NEWS = [{"text": "Announced now", "value": True}, {"text": "A surprise", "value": False}]


@solara.component
def PolicyDesk(desk: Desk, view: View, opening: Scenario) -> None:
    with solara.Div(classes=["room", "at-desk"]):
        with solara.Div(classes=["side"]):
            Controls(desk, view, opening)
        with solara.Div(classes=["main"]):
            Results(desk, view)


@solara.component
def Controls(desk: Desk, view: View, opening: Scenario) -> None:
    proposal = view.proposal
    Economy(desk, proposal.economy, opening)
    v.Html(tag="h2", children=["The reform"])
    with solara.Div(classes=["pair"]):
        Menu("Starts", _WHEN, proposal.years, _order(desk, desk.schedule))
        # What starts now cannot have been announced.
        announced, now = proposal.announced and proposal.years > 0, not proposal.years
        Menu("News", _NEWS, announced, _order(desk, desk.announce), disabled=now)
    with solara.Div():
        for name in view.shown:
            lever, entry = view.levers[name], view.refused.get(name, [None])[0]
            value = proposal.changes.get(name, lever.today)
            Handle(desk, lever, value, entry, view.sheet.wage).key(
                f"{proposal.economy.name} {name}"
            )
    spare = [lever for lever in view.levers.values() if lever.name not in view.shown]
    if spare:
        offered = _under("Policies", [one for one in spare if one.policy])
        offered += _under("Other parameters", [one for one in spare if not one.policy])
        add = Search("Add a lever", offered, None, _order(desk, desk.add), "No such parameter.")
        add.key(f"after {len(view.shown)}")  # a new one is empty again


@solara.component
def Economy(desk: Desk, economy: Scenario, opening: Scenario) -> None:
    """The countries, after the scenario that was opened if that is none of them."""
    words, first = about(economy), about(opening)
    own = "country" not in first or bool(first["changes"])

    def choose(name: str) -> None:
        desk.ask(lambda: desk.choose(opening if name == _OWN else another(opening, name)))

    mine = {"text": _name(first) + ", as you gave it" * ("country" in first), "value": _OWN}
    chosen = _OWN if own and economy == opening else economy.name
    missing = "No calibrated country has that name. `abm countries` says why."
    Search("Country" + " or economy" * own, [mine] * own + _countries(), chosen, choose, missing)
    with solara.Div(classes=["about"]):
        label, colon, rest = words["label"].partition(":")
        solara.Text(capitalized(label) + colon, classes=["label"])
        solara.Text(f"{rest}.")
        if words["changes"]:
            solara.Text(f" Changed: {assignments(words['changes'])}.")


@solara.component
def Search(
    label: str, items: list[Any], value: object, on_choice: Callable[[Any], None], missing: str
) -> None:
    menu = v.Autocomplete(
        label=label,
        items=items,
        v_model=value,
        no_data_text=missing,
        auto_select_first=True,
        dense=True,
        outlined=True,
        hide_details=True,
        class_=f"menu {label.split()[0].lower()}",
    )
    # Emptying the box to type in it is no choice.
    use_event(menu, "change", lambda _widget, _event, item: on_choice(item) if item else None)


@solara.component
def Handle(desk: Desk, lever: Lever, value: float, refused: str | None, wage: float | None) -> None:
    """A lever's name and unit, its box and its slider, which waits for today's wage."""
    move, moved = _order(desk, desk.move, lever.name), value != lever.today or refused is not None
    classes = "lever" + " changed" * moved + " refused" * (refused is not None)
    hint = {"id": lever.name, "title": f"{lever.name}: {lever.meaning}"}
    with v.Html(tag="div", class_=classes, attributes=hint):
        with solara.Div(classes=["words"]):
            solara.Text(lever.title, classes=["name"])
            solara.Text(lever.unit, classes=["unit"])
        Box(lever.written(value) if refused is None else refused, move)
        if wage is not None:
            Slider(*lever.travel(wage), lever.scale * value, lambda to: move(repr(to)))
        with solara.Div(classes=["gloss"]):
            solara.Text(lever.gloss(value, wage) if refused is None else "")
            if moved:
                solara.Button("Undo", on_click=partial(move, ""), text=True, x_small=True)


@solara.component
def Results(desk: Desk, view: View) -> None:
    sheet, words = view.sheet, view.about
    place = _name(words)
    solara.Title(f"{place} · labor-abm")
    v.Html(tag="h1", children=[f"{place}: {sheet.title}" if sheet.title else place])
    Status(view.working, sheet.message, sheet.gist)
    # The same elements in every state, so that the page is not built again as answers come.
    with Section(
        "The long run" if sheet.long_run else "Today, in the model",
        "long-run",
        bool(sheet.today),
    ):
        Html(sheet.long_run or sheet.today)
        Html(sheet.ranges)
        if sheet.long_run and view.ranges_to_come:
            solara.Text("The range over equally good fits comes last.", classes=["note", "ranges"])
    with Section("The way there", "path", bool(sheet.path)):
        Html(sheet.way)
        solara.Button(
            "Let agents live through it",
            on_click=partial(desk.ask, desk.live),
            disabled=not sheet.cost or "agents" in view.left,
            elevation=0,
            classes=["play"],
        )
        Html(sheet.path)
    with Section("Who gains and who loses", "gains", bool(sheet.gains)):
        Html(sheet.gains)
    with Section("The cost", "cost", bool(sheet.cost)):
        Html(sheet.cost)
    with Section("Take it with you", "downloads", bool(sheet.brief)):
        if sheet.brief:
            Downloads(view.proposal, sheet.brief)
    solara.Text(" ".join(words["caveats"]), classes=["caveats"])


@solara.component
def Status(working: str, message: str, gist: str) -> None:
    with v.Html(tag="div", class_="status", attributes={"role": "status"}):
        solara.Text(gist, classes=["gist"])
        if message:
            solara.Text(message, classes=["message"])
        elif working:
            solara.Text(f"{working}…", classes=["working"])
        else:
            idle = "Done. Every figure is for this reform." if gist else "Move a lever to begin."
            solara.Text(idle, classes=["idle"])


@solara.component
def Section(heading: str, name: str, known: bool, children: list[Any] = []) -> None:  # noqa: B006
    with solara.Div(classes=[name, "section" if known else "unknown"]):
        v.Html(tag="h2", children=[heading])
        solara.Div(children=children)


@solara.component
def Html(text: str) -> None:
    """Only what `parts` has rendered, in which users' text is escaped."""
    solara.HTML(unsafe_innerHTML=text)


@solara.component
def Downloads(proposal: Proposal, brief: str) -> None:
    with solara.Div(classes=["buttons"]):
        for name, text in ({"brief.html": brief} | proposal.files).items():
            stem = Path(name).stem
            with solara.FileDownload(text, name):
                solara.Button(f"Download {name}", elevation=0, classes=[stem])
    solara.Text(
        "In the folder where you save them, this command writes the same brief again:",
        classes=["note"],
    )
    v.Html(tag="code", class_="command", children=[proposal.command])


def _order(desk: Desk, action: Callable[..., None], *first: object) -> Callable[[Any], None]:
    return lambda value: desk.ask(partial(action, *first, value))


def _under(header: str, levers: list[Lever]) -> list[dict[str, str]]:
    items = [{"text": lever.title, "value": lever.name} for lever in levers]
    return [{"header": header}, *items] if items else []


def _name(words: dict[str, Any]) -> str:
    if words["kind"] == "calibrated":  # the preset was only where the search began
        return str(words.get("country", "Your economy"))
    return short_name(words["name"])


@cache
def _countries() -> list[dict[str, str]]:
    items = []
    for title, name in countries().drop_nulls("scenario").sort("name")["title", "scenario"].rows():
        # The search minds accents, and many keyboards have none.
        plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
        items.append({"text": title if plain == title else f"{title} ({plain})", "value": name})
    return items
