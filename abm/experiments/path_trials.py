"""Independent populations, each lived with and without a scenario's reforms."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from abm.engine.loop import Life
from abm.engine.model import Model, Simulation
from abm.experiments.foresight import Foreseen
from abm.inputs.reforms import dates
from abm.validation.noise import Noise
from abm.validation.paths import PathEvidence, evidence_of

if TYPE_CHECKING:
    from abm.experiments.trial import Trial

POPULATIONS = 16
_FEWEST, _MOST = 12_500, 125_000
_SETTLING, _AFTER_THE_LAST_CHANGE, _LONGEST = 8, 40, 240


def followed_series(model: Model[Any, Any], path: Foreseen) -> list[str]:
    """A mechanism that is off all along leaves its rate at 0 or 1, and is not followed."""
    of_groups = [one.name for one in model.moments if one.headline and "." in one.name]
    rates = [
        "job_to_job_rate",
        "participation_rate",
        *(k for k in of_groups if k not in model.plotted),
    ]
    on = [name for name in rates if any(0 < row.get(name, 0) < 1 for row in path.rows)]
    return [*model.plotted, "job_finding_rate", *on]


def turning_points(path: Foreseen) -> list[int]:
    return sorted({*dates(path.reforms), *(news.period for news in path.news[1:])})


def exact_series(path: Foreseen, series: list[str]) -> pl.DataFrame:
    rows = [
        (period, name, row[name], row[name] - path.usual[name])
        for period, row in enumerate(path.rows)
        for name in series
    ]
    return pl.DataFrame(rows, ["period", "series", "oracle", "oracle_effect"], orient="row")


def twins(trial: "Trial", first: int) -> tuple[Life, Simulation]:
    """The same settled people twice, about to live period `first` with the reforms and without."""
    without = replace(trial, setup=replace(trial.setup, start="stationary")).populate()
    for _ in range(_SETTLING):
        without.step()
    life = trial.begin(copy.deepcopy(without))
    life.period = first
    life.count_from(trial.plan.periods - 1)  # no earlier census is needed
    return life, without


def paired_paths(trial: "Trial", path: Foreseen) -> PathEvidence:
    """Together they have about twice the run's people. Each starts at the first steady state."""
    changes, series = turning_points(path), followed_series(trial.model, path)
    first, workers = path.news[1].period, trial.setup.workers
    stop = min(changes[-1] + _AFTER_THE_LAST_CHANGE, first + _LONGEST, trial.plan.periods)
    periods = range(first, stop)
    each = min(max(2 * workers // POPULATIONS, min(workers, _FEWEST)), _MOST)
    pairs = []
    for seed in np.random.SeedSequence(trial.setup.seed).generate_state(POPULATIONS, np.uint64):
        setup = replace(trial.setup, workers=each, seed=int(seed) // 2)
        pairs.append(twins(replace(trial, setup=setup), first))
    effects = np.empty((POPULATIONS, len(periods), len(series)))
    # In step with each other, they share the work of each period's rules.
    for period in range(len(periods)):
        for population, (life, without) in enumerate(pairs):
            under, usual = life.step(), without.step()
            effects[population, period] = [under[name] - usual[name] for name in series]
    noise = Noise.of(replace(trial.plan, groups=POPULATIONS), POPULATIONS, len(periods))
    people, allowance = POPULATIONS * each, trial.plan.bias / each
    return evidence_of(effects, periods, series, changes, noise, people, allowance)
