"""One contender, in a process of its own, so that two releases can take turns.

For each line read, it does one round of its task and prints the time. It uses only what every
release has.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace

import abm
from abm.engine.loop import Life
from abm.experiments.trial import prepare
from abm.inputs.scenario import model_of, parameters_of

_WORKERS, _WARM_UP = 1_000_000, 120


def stepping(name: str, threads: int) -> tuple[Callable[[], object], float]:
    """A round is as many periods as hold one census. It is timed in ns a worker-period."""
    trial = prepare(abm.scenario(name, workers=_WORKERS, threads=threads))
    simulation, periods = trial.populate(), trial.plan.census_every
    for _ in range(_WARM_UP):
        simulation.step()
    simulation.census()
    life = Life(simulation, replace(trial.plan, burn_in=0))
    return lambda: [life.step() for _ in range(periods)], 1e9 / (periods * _WORKERS)


def solving(name: str) -> tuple[Callable[[], object], float]:
    scenario = abm.scenario(name)
    model, parameters = model_of(scenario), parameters_of(scenario)
    model.solve(parameters)
    return lambda: model.solve(parameters), 1


if __name__ == "__main__":
    name, *threads = sys.argv[1:]
    task, scale = stepping(name, int(threads[0])) if threads else solving(name)
    print("ready", flush=True)
    for _ in sys.stdin:
        started = time.perf_counter()
        task()
        print((time.perf_counter() - started) * scale, flush=True)
