"""Time the kernels beside their peers, and say which targets are met. Run it on a quiet machine.

Each contender lives the same periods through the engine's own loop, with the time series and the
censuses of a default run, after a warm-up that fills the labor market. Contenders take turns, in
several rounds, and the median round counts.
"""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import abm
from abm import models
from abm.engine.loop import Life
from abm.engine.model import Simulation
from abm.engine.state import capture
from abm.experiments.trial import Trial, prepare
from abm.inputs.scenario import model_of, parameters_of
from benchmarks.mesa_peer import MesaEconomy
from benchmarks.numpy_peer import NumpyEconomy

MILLION = 1_000_000
_ROUNDS = 5
_WARM_UP = 120
_KERNEL_TARGETS = {"self_employment": 6, "informality": 6, "cross_skill": 6, "unified": 8}
_SOLVE_TARGETS = {
    "training": 0.5,
    "self_employment": 0.3,
    "informality": 0.1,
    "cross_skill": 0.005,
    "entrepreneurship": 0.3,
    "dynamic_choice": 0.5,
    "unified": 1.0,
}


class Contender:
    def __init__(self, trial: Trial, simulation: Simulation, periods: int) -> None:
        self.simulation, self._periods = simulation, periods
        self._steps = trial.setup.workers * trial.setup.steps_per_period
        for _ in range(_WARM_UP):
            simulation.step()
        simulation.census()
        # As long as a default run, so that censuses are as frequent as they are there.
        self._life = Life(simulation, replace(trial.plan, burn_in=0))

    def round(self) -> float:
        """Nanoseconds for one worker's step."""
        started = time.perf_counter()
        for _ in range(self._periods):
            self._life.step()
        return (time.perf_counter() - started) / (self._periods * self._steps) * 1e9


def ours(name: str, threads: int, periods: int) -> Contender:
    trial = prepare(abm.scenario(name, workers=MILLION, threads=threads))
    return Contender(trial, trial.populate(), min(periods, trial.plan.periods // _ROUNDS))


def peer(kind: Callable[..., Simulation], workers: int) -> Contender:
    trial = prepare(abm.scenario("training", workers=workers))
    economy = kind(trial.eras[0].parameters, trial.oracle.equilibrium, trial.setup)
    return Contender(trial, economy, trial.plan.census_every)


def race(contenders: dict[str, Contender]) -> dict[str, float]:
    rounds = [{name: one.round() for name, one in contenders.items()} for _ in range(_ROUNDS)]
    return {name: statistics.median(times[name] for times in rounds) for name in contenders}


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command_seconds(*words: str, cold: bool = False, repeats: int = 1) -> float:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        call = [sys.executable, "-m", "abm", *words]
        return seconds(
            lambda: subprocess.run(
                call, cwd=folder, env=environment, check=True, capture_output=True
            ),
            repeats,
        )


def bytes_per_worker(simulation: Simulation) -> float:
    arrays: dict[str, np.ndarray] = {}
    capture(simulation, arrays)
    return sum(array.nbytes for array in arrays.values() if len(array.flat) >= MILLION) / MILLION


def show(what: str, value: float, unit: str, most: float = 0, least: float = 0) -> None:
    met = "met" if (value <= most if most else value >= least) else "MISSED"
    target = (
        f"{'at most' if most else 'at least'} {most or least:g}: {met}" if most or least else ""
    )
    print(f"{what:<48}{value:>10.4g} {unit:<6}{target}", flush=True)


def side_by_side() -> None:
    contenders = {
        "training, one thread": ours("training", 1, 240),
        "training, two threads": ours("training", 2, 240),
        "numpy": peer(NumpyEconomy, MILLION),
        "Mesa, 100,000 workers": peer(MesaEconomy, 100_000),
    }
    times = race(contenders)
    for name, cost in times.items():
        show(f"{name}: a worker-period", cost, "ns")
    one, two, numpy, mesa = times.values()
    show("against Mesa", mesa / one, "x", least=200)
    show("against numpy", numpy / one, "x", least=8)
    show("two threads against one", one / two, "x", least=1.6)
    held = bytes_per_worker(contenders["training, one thread"].simulation)
    show("state held for a worker", held, "bytes", most=32)


def other_kernels() -> None:
    for name, target in _KERNEL_TARGETS.items():
        cost = race({name: ours(name, 1, 90)})[name]
        show(f"{name}, one thread: a worker-step", cost, "ns", most=target)


def solvers() -> None:
    for name in models.NAMES:
        scenario = abm.scenario(name)
        model, p = model_of(scenario), parameters_of(scenario)
        model.solve(p)
        cost = seconds(lambda model=model, p=p: model.solve(p), 5)
        show(f"{name}: solve", cost, "s", most=_SOLVE_TARGETS.get(name, 0))


def commands() -> None:
    show("abm --help", command_seconds("--help", repeats=5), "s", most=0.5)
    for name in models.NAMES:
        few = ("run", name, "--workers", "5000")
        command_seconds(*few)
        limit = 15 if name == "training" else 30
        show(f"abm run {name}", command_seconds("run", name), "s", most=limit)


def compilation() -> None:
    few = ("run", "training", "--workers", "5000", "--periods", "40", "--burn-in", "0")
    cold, _, warm = (command_seconds(*few, cold=cold) for cold in (True, False, False))
    show("training: compiling, once", cold - warm, "s")


def main() -> None:
    parts = (side_by_side, other_kernels, solvers, commands, compilation)
    cpu = Path("/proc/cpuinfo")
    names = (
        [line for line in cpu.read_text().splitlines() if "model name" in line]
        if cpu.exists()
        else []
    )
    processor = names[0].split(": ")[1] if names else platform.processor()
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in parts:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()


if __name__ == "__main__":
    main()
