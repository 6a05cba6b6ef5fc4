"""The page's end of the line to the analyst's process."""

import json
import subprocess
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any

from abm.experiments.processes import start_child

# Ctrl-C reaches the child too, perhaps while it is still importing.
_SERVE = """
import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)
from abm.dashboard.desk.backroom import serve; serve()
"""

Message = dict[str, Any]


class Line:
    """The process starts with the first question, and again if it has died.

    `hear` gets each answer, on another thread.
    """

    def __init__(self, hear: Callable[[Message], None]) -> None:
        self._hear, self._ticket = hear, 0
        self._process: subprocess.Popen[str] | None = None
        self._outbox: SimpleQueue[Message | None] = SimpleQueue()

    def ask(self, question: Message) -> None:
        self._ticket = question["ticket"]
        if self._process is None or self._process.poll() is not None:
            self._process, self._outbox = start_child(_SERVE), SimpleQueue()
            for work in (self._write, self._read):
                Thread(target=work, args=(self._process, self._outbox), daemon=True).start()
        self._outbox.put(question)

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()

    @staticmethod
    def _write(process: subprocess.Popen[str], outbox: SimpleQueue[Message | None]) -> None:
        """A pipe may hold less than one question, and a process that is starting reads none."""
        assert process.stdin
        with suppress(OSError), process.stdin:
            while question := outbox.get():
                print(json.dumps(question), file=process.stdin, flush=True)

    def _read(self, process: subprocess.Popen[str], outbox: SimpleQueue[Message | None]) -> None:
        assert process.stdout
        with suppress(ValueError), process.stdout:  # it may die halfway through a line
            for line in process.stdout:
                self._hear(json.loads(line))
        outbox.put(None)
        code = process.wait()
        if process is self._process:
            message = (
                f"The solver stopped with exit code {code}. It may have run out of memory. Move a "
                "lever to start it again."
            )
            self._hear({"ticket": self._ticket, "parts": {"message": message}, "left": []})
