"""The page: the desk or the explorer. Each browser tab has its own of both."""

# Solara's components are functions named like classes.
# ruff: noqa: N802
# mypy: allow-untyped-decorators

from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any

import solara

from abm.dashboard.desk.page import PolicyDesk
from abm.dashboard.desk.proposal import Proposal
from abm.dashboard.desk.session import Desk
from abm.dashboard.explorer import Explorer
from abm.inputs.scenario import Scenario

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


class Opening:
    """What a new tab shows. Solara passes `Page` nothing, so the server leaves it here."""

    scenario: Scenario
    proposal: Proposal
    at_the_desk: bool


@solara.component
def Layout(children: list[Any]) -> None:
    """In place of Solara's own, which adds a toolbar."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    at_the_desk, go = solara.use_state(Opening.at_the_desk)
    desk = solara.use_memo(lambda: Desk(Opening.proposal), [])
    view, show = solara.use_state(desk.view)
    # The desk's process starts at the first visit, and its work is kept during one to the explorer.
    visited = solara.use_ref(False)
    visited.current |= at_the_desk

    def begin() -> Callable[[], None] | None:
        if not visited.current:
            return None
        Thread(target=desk.work, args=(show,), daemon=True).start()
        return partial(desk.ask, None)

    solara.use_effect(begin, [visited.current])
    solara.Style(_STYLE)
    with solara.Div(classes=["dashboard"]):
        with solara.Div(classes=["tabs"]):
            for label, place in (("Policy desk", True), ("Model explorer", False)):
                classes = [label.split()[1], *["here"] * (place == at_the_desk)]
                solara.Button(label, on_click=partial(go, place), text=True, classes=classes)
        if at_the_desk:
            PolicyDesk(desk, view, Opening.proposal.economy)
        else:
            economy = view.proposal.economy
            opened = economy == Opening.proposal.economy
            Explorer(Opening.scenario if opened else economy, Opening.scenario.model)
