import pytest

from abm.api import sweeps
from abm.experiments.sweep_task import perform

# Added to the DMP economy: every solve leaves a line, and some values of `benefit` misbehave.
MISHAPS = """
import os, signal, time
from pathlib import Path

HOME, sound = Path({home!r}), DMP.solve

def solve(self, p):
    print("a model may print")
    with (HOME / "solves").open("a") as log:
        print(p.benefit, os.getpid(), __file__, file=log)
    trap = HOME / f"trap-{{p.benefit}}"
    mishap = trap.read_text() if trap.exists() else ""
    if mishap == "die once":
        trap.unlink()
    if mishap.startswith("die"):
        os.kill(os.getpid(), signal.SIGKILL)
    if mishap == "hang":
        time.sleep(600)
    if mishap == "bug":
        return 1 / 0
    return sound(self, p)

DMP.solve = solve
"""


@pytest.fixture
def fragile(scratch, repository):
    """A model's file. Write "die", "die once", "hang" or "bug" to trap-<benefit> beside it."""
    source = (repository / "scenarios/dmp.py").read_text(encoding="utf-8")
    file = scratch / "fragile.py"
    file.write_text(source + MISHAPS.format(home=str(scratch)), encoding="utf-8")
    return file


@pytest.fixture
def in_process(monkeypatch):
    """Do the runs here, last first, and save starting a process."""

    class Here:
        def __init__(self, jobs):
            self.close = lambda: None

        def outcomes(self, tasks):
            return ((run, perform(task)) for run, task in reversed(list(tasks)))

    monkeypatch.setattr(sweeps, "Processes", Here)


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr(sweeps, "write_sweep_page", lambda *arguments: None)
