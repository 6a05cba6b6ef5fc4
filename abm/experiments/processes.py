"""A sweep's runs, shared among processes on this machine.

They are plain child processes. Those of `multiprocessing` would import the user's script again,
outlive a killed sweep, and lose every run in hand when one of them died.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress

from abm.experiments.sweep_task import Outcome, Task, failure

# Linear algebra rounds differently on more threads, and the cores are better spent on other runs.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)
_SERVE = "from abm.experiments.sweep_task import serve; serve()"
_ATTEMPTS = 2


class Processes:
    """`jobs` processes, each started when it is first needed and again if it dies."""

    def __init__(self, jobs: int) -> None:
        self._children = [_Child() for _ in range(jobs)]
        self._waiters = ThreadPoolExecutor(jobs)

    def outcomes(self, tasks: Iterator[tuple[int, Task]]) -> Iterator[tuple[int, Outcome]]:
        """Each run's number and outcome, as it ends."""
        going: dict[Future[Outcome], tuple[int, _Child]] = {}

        def feed(child: _Child) -> None:
            if following := next(tasks, None):
                run, task = following
                going[self._waiters.submit(child.perform, task)] = run, child

        for child in self._children:
            feed(child)
        while going:
            for future in wait(going, return_when=FIRST_COMPLETED).done:
                run, child = going.pop(future)
                feed(child)
                yield run, future.result()

    def close(self) -> None:
        for child in self._children:
            child.dismiss()
        self._waiters.shutdown()
        for child in self._children:
            child.end()


class _Child:
    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._dismissed = False

    def perform(self, task: Task) -> Outcome:
        for _ in range(_ATTEMPTS):
            process = self._process = self._process or start_child(_SERVE)
            if self._dismissed:
                break
            assert process.stdin
            assert process.stdout
            with suppress(OSError, ValueError):  # it died, before its answer or halfway through
                print(json.dumps(task), file=process.stdin, flush=True)
                outcome: Outcome = json.loads(process.stdout.readline())
                return outcome
            self.end()
            if self._dismissed:
                break
        return failure(
            "crashed",
            f"Its process died {_ATTEMPTS} times, last with exit code {process.returncode}. "
            "It may have run out of memory.",
        )

    def dismiss(self) -> None:
        """Make a `perform` in another thread return at once."""
        self._dismissed = True
        if process := self._process:
            process.kill()

    def end(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()


def start_child(code: str) -> subprocess.Popen[str]:
    """A Python that finds the modules that this one does, with pipes to and from it."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
