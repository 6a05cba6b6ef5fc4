"""Stopwatches, and the line in which a figure is shown."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from abm.engine.model import Simulation
from abm.engine.state import capture

MILLION = 1_000_000
ROUNDS = 5


def race(contenders: dict[str, Any], rounds: int = ROUNDS) -> dict[str, float]:
    laps = [{name: one.round() for name, one in contenders.items()} for _ in range(rounds)]
    return {name: statistics.median(times[name] for times in laps) for name in contenders}


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command_seconds(*words: str, cache: str = "", repeats: int = 1) -> float:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
        call = [sys.executable, "-m", "abm", *words]
        return seconds(
            lambda: subprocess.run(
                call, cwd=folder, env=environment, check=True, capture_output=True
            ),
            repeats,
        )


def state_of(simulation: Simulation) -> list[np.ndarray]:
    """The columns of a million workers."""
    arrays: dict[str, np.ndarray] = {}
    capture(simulation, arrays)
    return [array for array in arrays.values() if array.size >= MILLION]


def show(what: str, value: float, unit: str, most: float = 0, least: float = 0) -> None:
    met = "met" if (value <= most if most else value >= least) else "MISSED"
    target = (
        f"{'at most' if most else 'at least'} {most or least:g}: {met}" if most or least else ""
    )
    print(f"{what:<52}{value:>10.4g} {unit:<6}{target}", flush=True)
