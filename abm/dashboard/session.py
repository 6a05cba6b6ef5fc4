"""What the explorer's controls do. Nothing here knows of Solara."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any

from abm.dashboard.charts import round_step
from abm.dashboard.figures import frame
from abm.dashboard.watch import Watch
from abm.errors import AbmError
from abm.inputs.scenario import Scenario, with_options, with_parameters
from abm.inputs.scenario import scenario as build_scenario

_FRAME_SECONDS = 0.15
_STEPS_TO_SETTLE = 80
_EVERY_MODEL_HAS = ("workers", "seed", "threads")

Order = Callable[[], None]


@dataclass(frozen=True)
class View:
    """All that the page shows.

    scenario: as it was opened or chosen.
    values: what the controls say, which after a refusal is not what is in force.
    """

    scenario: Scenario
    values: dict[str, Any]
    figures: str = ""
    clock: str = ""
    message: str = ""
    stride: int = 1
    playing: bool = False
    can_step: bool = False
    busy: bool = True


class Session:
    """The page calls `ask`; one thread, in `work`, carries out the orders one at a time."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.watch: Watch | None = None
        self._edits: dict[str, Any] = {}  # in force
        self._refused: dict[str, Any] = {}  # asked for, and tried again with the next change
        self._message = ""
        self._stride, self._playing = 1, False
        self._orders: SimpleQueue[Order | None] = SimpleQueue()

    def ask(self, order: Order | None) -> None:
        """None ends the work."""
        self._orders.put(order)

    def work(self, show: Callable[[View], None]) -> None:
        view, due = self.carry_out(self.open), 0.0
        while True:
            show(view)
            try:
                wait = max(due - time.monotonic(), 0) if self._playing else None
                order = self._orders.get(timeout=wait)
            except Empty:
                order = self.step
            if order is None:
                return
            if order != self.step:
                show(replace(view, busy=True))
            due = time.monotonic() + _FRAME_SECONDS
            view = self.carry_out(order)

    def carry_out(self, order: Order) -> View:
        """Whatever goes wrong becomes a message on the page."""
        try:
            try:
                order()
            except AbmError as error:
                self._playing, self._message = False, str(error)
            return self._view()
        except Exception as error:
            # A fault in a model, perhaps the user's own. Its agents may be halfway through a step.
            self.watch, self._message = None, reason_for(error)
            return self._view()

    def open(self) -> None:
        self.watch, self._edits, self._refused, self._message = None, {}, {}, ""
        self.watch = Watch(self.scenario)
        settling = self.watch.plan.burn_in or self.watch.plan.periods
        self._stride = round(round_step(max(settling / _STEPS_TO_SETTLE, 1)))

    def choose(self, name: str) -> None:
        self.scenario = another(self.scenario, name)
        self.open()

    def change(self, name: str, value: object) -> None:
        """Agents under way live through the change if they can; otherwise they start again."""
        self._refused[name] = value
        edits = self._edits | self._refused
        if not (self.watch and self.watch.lived > 1 and self.watch.reform(self._refused)):
            self.watch = Watch(with_parameters(self.scenario, edits))
        self._edits, self._refused, self._message = edits, {}, ""

    def restart(self) -> None:
        """New agents, under the last values that were accepted."""
        self._playing, self._refused, self._message = False, {}, ""
        self.watch = Watch(with_parameters(self.scenario, self._edits))

    def step(self) -> None:
        if self.watch:
            self.watch.advance(self._stride)

    def play(self, playing: bool) -> None:
        self._playing = playing

    def pace(self, stride: int) -> None:
        self._stride = stride

    def _view(self) -> View:
        watch = self.watch
        can_step = watch is not None and not watch.finished
        self._playing = self._playing and can_step
        in_force = watch.scenario.parameters if watch else self.scenario.parameters | self._edits
        message = self._message
        if watch and self._refused:
            message += " The figures keep the last values that worked."
        return View(
            self.scenario, in_force | self._refused,
            figures=frame(watch) if watch else "", clock=_clock(watch) if watch else "",
            message=message, stride=self._stride, playing=self._playing, can_step=can_step,
            busy=False,
        )  # fmt: skip


def reason_for(error: Exception) -> str:
    """What a page says of an error."""
    if isinstance(error, AbmError):
        return str(error)
    logging.getLogger(__name__).error("The model failed.", exc_info=error)
    return f"The model failed with {error!r}. The terminal has the traceback."


def another(scenario: Scenario, name: str) -> Scenario:
    """Another model or preset, as it was published."""
    return with_options(build_scenario(name), common_options(scenario))


def common_options(scenario: Scenario) -> dict[str, Any]:
    return {key: value for key, value in scenario.options.items() if key in _EVERY_MODEL_HAS}


def _clock(watch: Watch) -> str:
    parts = [
        f"{watch.model.period.capitalize()} {watch.lived:,} of {watch.last:,}",
        f"{watch.setup.workers:,} agents",
    ]
    if watch.myopic:
        parts.append("a myopic path")
    if watch.reforms:
        parts.append(f"reform after {min(watch.reforms):,}")
    return " · ".join(parts)
