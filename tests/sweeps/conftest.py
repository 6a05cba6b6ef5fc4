import pytest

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
