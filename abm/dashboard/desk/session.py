"""What the desk's controls do. Nothing here knows of Solara, or solves anything."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from queue import SimpleQueue
from typing import Any

from abm.dashboard.desk.levers import Lever, featured, levers_of
from abm.dashboard.desk.line import Line, Message
from abm.dashboard.desk.proposal import Proposal
from abm.dashboard.session import reason_for
from abm.errors import AbmError
from abm.estimation.effects import other_fits
from abm.inputs.scenario import Scenario
from abm.results.manifest import about, scenario_record

# What the page says during each step of the analyst. The others do not keep the user waiting.
_WORK = {
    "today": "Solving today's economy",
    "long_run": "Solving the long run",
    "path": "Solving the exact path and who gains",
    "brief": "Writing the brief",
    "agents": "Agents are living through it",
}

Order = Callable[[], None]


@dataclass(frozen=True)
class Sheet:
    """What is known so far of the present proposal.

    wage: today's mean wage.
    title, gist, message: plain text. The other texts are HTML.
    """

    today: str = ""
    wage: float | None = None
    title: str = ""
    gist: str = ""
    long_run: str = ""
    ranges: str = ""
    way: str = ""
    path: str = ""
    gains: str = ""
    cost: str = ""
    brief: str = ""
    message: str = ""


@dataclass(frozen=True)
class View:
    """All that the page shows.

    about: the economy in words.
    shown: the levers that are on the desk.
    refused: entries that are no value of their lever, each with the reason.
    left: the analyst's steps that are still to come.
    """

    proposal: Proposal
    about: dict[str, Any]
    levers: dict[str, Lever]
    shown: tuple[str, ...]
    refused: dict[str, tuple[str, str]] = field(default_factory=dict)
    sheet: Sheet = field(default_factory=Sheet)
    left: tuple[str, ...] = ("today",)

    @classmethod
    def of(cls, proposal: Proposal) -> "View":
        levers = levers_of(proposal.economy)
        shown = tuple(dict.fromkeys([*featured(levers), *proposal.changes]))
        return cls(proposal, about(proposal.economy), levers, shown)

    @property
    def working(self) -> str:
        steps = [step for step in self.left if step != "today" or not self.sheet.today]
        if steps == ["brief"] and self.ranges_to_come:
            return "Solving the equally good fits, for the brief"
        return _WORK.get(steps[0], "") if steps else ""

    @property
    def ranges_to_come(self) -> bool:
        fits = other_fits(self.proposal.economy)
        return fits > 0 and "brief" in self.left and not self.sheet.ranges


class Desk:
    """The page calls `ask`; one thread, in `work`, carries out the orders. None takes long."""

    def __init__(self, proposal: Proposal) -> None:
        self.view, self._ticket = View.of(proposal), 0
        self._orders: SimpleQueue[Order | None] = SimpleQueue()
        self._line = Line(lambda answer: self.ask(partial(self.hear, answer)))

    def ask(self, order: Order | None) -> None:
        """None ends the work."""
        self._orders.put(order)

    def work(self, show: Callable[[View], None]) -> None:
        order: Order | None = self.reconsider
        try:
            while order:
                self.carry_out(order)
                if self._orders.empty():
                    show(self.view)
                order = self._orders.get()
        finally:
            self._line.close()

    def carry_out(self, order: Order) -> None:
        try:
            order()
        except Exception as error:
            self._refuse(reason_for(error))

    def choose(self, economy: Scenario) -> None:
        """Levers go back to rest, since their money and their levels were the last economy's."""
        self.view = View.of(replace(self.view.proposal, economy=economy, changes={}))
        self.reconsider()

    def add(self, name: str) -> None:
        self.view = replace(self.view, shown=tuple(dict.fromkeys([*self.view.shown, name])))

    def move(self, name: str, entry: str) -> None:
        """`entry` is in the lever's own unit. An empty one puts it back."""
        view, lever = self.view, self.view.levers[name]
        refused = {other: why for other, why in view.refused.items() if other != name}
        changes = dict(view.proposal.changes)
        try:
            changes[name] = lever.read(entry) if entry.strip() else lever.today
        except AbmError as error:
            refused[name] = entry, str(error)
        changes = {k: x for k, x in changes.items() if x != view.levers[k].today}
        self._revise(
            replace(view, proposal=replace(view.proposal, changes=changes), refused=refused)
        )

    def schedule(self, years: int) -> None:
        self._revise(replace(self.view, proposal=replace(self.view.proposal, years=years)))

    def announce(self, announced: bool) -> None:
        self._revise(replace(self.view, proposal=replace(self.view.proposal, announced=announced)))

    def live(self) -> None:
        if self.view.sheet.cost:
            self.view = replace(self.view, sheet=replace(self.view.sheet, message=""))
            steps = ["agents"] if self.view.sheet.brief else ["agents", "brief"]
            self._put(self.view.proposal.scenario, *steps)

    def reconsider(self) -> None:
        """Wipe the sheet before anything else, so that no figure outlives its question."""
        view, proposal = self.view, self.view.proposal
        self.view = replace(view, sheet=Sheet(view.sheet.today, view.sheet.wage))
        if view.refused:
            self._refuse(" ".join(why for _, why in view.refused.values()))
        else:
            steps = ["long_run", "path", "brief"] if proposal.changes else ["other_fits"]
            self._put(proposal.scenario, "today", *steps)

    def hear(self, answer: Message) -> None:
        if answer["ticket"] == self._ticket:
            sheet = replace(self.view.sheet, **answer["parts"])
            self.view = replace(self.view, sheet=sheet, left=tuple(answer["left"]))

    def _revise(self, view: View) -> None:
        # A box reports its entry again when it loses the focus, which must not cost the path.
        if view != self.view or view.sheet.message:
            self.view = view
            self.reconsider()

    def _refuse(self, reason: str) -> None:
        sheet = Sheet(self.view.sheet.today, self.view.sheet.wage, message=reason)
        self.view = replace(self.view, sheet=sheet)
        self._put(self.view.proposal.economy, "today")

    def _put(self, policy: Scenario, *steps: str) -> None:
        """Each question breaks off the last."""
        record = scenario_record(policy)
        self._ticket += 1
        self.view = replace(self.view, left=steps)
        self._line.ask({"ticket": self._ticket, "scenario": record, "steps": steps})
