"""Time the kernels beside their peers, and say which targets are met. Run it on a quiet machine.

Each contender lives the same periods through the engine's own loop, with the time series and the
censuses of a default run, after a warm-up that fills the labor market. Contenders take turns, in
several rounds, and the median round counts.
"""

import os
import platform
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
from abm.experiments.trial import Trial, prepare
from abm.inputs.scenario import model_of, parameters_of
from benchmarks.amber_peer import AmberEconomy
from benchmarks.declared import declared, paths, people
from benchmarks.mesa_peer import MesaEconomy
from benchmarks.numpy_peer import NumpyEconomy
from benchmarks.timing import MILLION, ROUNDS, command_seconds, race, seconds, show, state_of

_WARM_UP = 120
_LEADING = "unified/colombia"
_KERNEL_TARGETS = {"self_employment": 6, "informality": 6, "cross_skill": 6}
_SOLVE_TARGETS = {
    "training": 0.5,
    "self_employment": 0.3,
    "informality": 0.1,
    "cross_skill": 0.005,
    "entrepreneurship": 0.3,
    "dynamic_choice": 0.5,
    "unified": 0.6,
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


class Copy:
    """The limit: one copy of the workers' state, into memory that is already in use."""

    def __init__(self, simulation: Simulation) -> None:
        self._pairs = [(column.copy(), column) for column in state_of(simulation)]

    def round(self) -> float:
        cost = seconds(lambda: [np.copyto(*pair) for pair in self._pairs], repeats=100)
        return cost / MILLION * 1e9


def ours(name: str, threads: int, periods: int, workers: int = MILLION) -> Contender:
    trial = prepare(abm.scenario(name, workers=workers, threads=threads))
    return Contender(trial, trial.populate(), min(periods, trial.plan.periods // ROUNDS))


def peer(kind: Callable[..., Simulation], workers: int) -> Contender:
    trial = prepare(abm.scenario("training", workers=workers))
    economy = kind(trial.eras[0].parameters, trial.oracle.equilibrium, trial.setup)
    return Contender(trial, economy, trial.plan.census_every)


def side_by_side() -> None:
    alone = ours("training", 1, 240)
    times = race(
        {
            "training, one thread": alone,
            "a copy of the state": Copy(alone.simulation),
            "AMBER": peer(AmberEconomy, MILLION),
            "numpy": peer(NumpyEconomy, MILLION),
            "Mesa, 100,000 workers": peer(MesaEconomy, 100_000),
        }
    )
    for name, cost in times.items():
        show(f"{name}: a worker-period", cost, "ns")
    one, copy, amber, numpy, mesa = times.values()
    show("against Mesa, the floor", mesa / one, "x", least=200)
    show("against Mesa, the aim", mesa / one, "x", least=500)
    show("against AMBER", amber / one, "x", least=10)
    show("against numpy", numpy / one, "x", least=8)
    show("in copies of the state", one / copy, "x", most=4)
    held = sum(column.nbytes for column in state_of(alone.simulation)) / MILLION
    show("state held for a worker", held, "bytes", most=32)


def threads() -> None:
    """In short rounds, because a shared machine's speed changes from second to second."""
    one, two = race({str(count): ours("training", count, 30) for count in (1, 2)}, 75).values()
    show("training, two threads against one", one / two, "x", least=1.6)


def other_kernels() -> None:
    """Each round is long enough to hold a census."""
    field = {name: ours(name, 1, 60) for name in _KERNEL_TARGETS}
    for name, cost in race(dict(field), 15).items():
        show(f"{name}, one thread: a worker-step", cost, "ns", most=_KERNEL_TARGETS[name])


def solvers() -> None:
    for name in (*models.NAMES, _LEADING):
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
    show(f"abm run {_LEADING}", command_seconds("run", _LEADING), "s", most=10)


def panels() -> None:
    """The default run follows people for 600 years, and the shorter one for 50."""
    for length in ((), ("--periods", "200")):
        plain, followed = (
            command_seconds("run", "training", *length, *panel)
            for panel in ((), ("--panel", "0.01"))
        )
        what = " ".join(("a 1% panel adds to abm run training", *length))
        show(what, 100 * (followed / plain - 1), "%", most=25)


def compilation() -> None:
    """A small run with an empty cache, less the same run with a full one."""
    for name in models.NAMES:
        with tempfile.TemporaryDirectory() as cache:
            few = ("run", name, "--workers", "5000")
            cold, warm = (command_seconds(*few, cache=cache) for _ in range(2))
        show(f"{name}: compiling, once", cold - warm, "s", most=30)


def main() -> None:
    parts = side_by_side, threads, other_kernels, declared, paths, people, solvers, commands, panels
    cpu = Path("/proc/cpuinfo")
    names = (
        [line for line in cpu.read_text().splitlines() if "model name" in line]
        if cpu.exists()
        else []
    )
    processor = names[0].split(": ")[1] if names else platform.processor()
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in (*parts, compilation):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()


if __name__ == "__main__":
    main()
