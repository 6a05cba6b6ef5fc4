"""The analyst's own process, in which a new question breaks off the last as Ctrl-C would.

A path takes many seconds of Python. On a thread it would slow the page, and could not be stopped.
Questions and answers are lines of JSON, and each answer bears its question's `ticket`.
"""

import _thread
import json
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, TextIO

from abm.dashboard.desk.analyst import Analyst
from abm.dashboard.session import reason_for
from abm.experiments.recall import remembering
from abm.results.manifest import recorded_scenario

# Five fits, each today and under the last three reforms.
_STEADY_STATES_KEPT = 20


class _Superseded(BaseException):
    """No `except Exception` in a solver or a model must catch it."""


class _Inbox:
    def __init__(self) -> None:
        self._lines: SimpleQueue[str] = SimpleQueue()
        self._abandonable = False
        signal.signal(signal.SIGINT, self._interrupted)

    def listen(self, questions: TextIO) -> None:
        for line in questions:
            self._lines.put(line)
            _thread.interrupt_main()
        os._exit(0)  # even in the middle of a path, so that a killed server leaves nothing behind

    def latest(self) -> Any:
        line = self._lines.get()
        while not self._lines.empty():
            line = self._lines.get()
        return json.loads(line)

    def require_current(self) -> None:
        if not self._lines.empty():
            self._abandonable = False
            raise _Superseded

    @contextmanager
    def abandonable(self) -> Iterator[None]:
        self._abandonable = True
        try:
            self.require_current()
            yield
        finally:
            self._abandonable = False

    def _interrupted(self, *_: object) -> None:
        """A real Ctrl-C comes with no question, and is for the server to act on."""
        if self._abandonable:
            self.require_current()


def serve() -> None:
    # Whatever a model reads or prints must not be taken for a question or an answer.
    questions, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox = _Inbox()
    analyst = Analyst(inbox.abandonable)
    Thread(target=inbox.listen, args=(questions,), daemon=True).start()
    with remembering(_STEADY_STATES_KEPT), suppress(BrokenPipeError):
        while True:
            with suppress(_Superseded):
                for answer in answers(analyst, inbox.latest()):
                    print(json.dumps(answer), file=replies, flush=True)
                    inbox.require_current()


def answers(analyst: Analyst, question: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each has `parts` of the page, and the steps that are `left`. A failure leaves none."""
    left, ticket = question["steps"], {"ticket": question["ticket"]}
    try:
        policy = recorded_scenario(question["scenario"])
        while left:
            for parts in getattr(analyst, left[0])(policy):
                yield ticket | {"parts": parts, "left": left}
            left = left[1:]
            yield ticket | {"parts": {}, "left": left}
    except Exception as error:
        yield ticket | {"parts": {"message": reason_for(error)}, "left": []}
