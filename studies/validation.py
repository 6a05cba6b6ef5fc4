"""Validation, tested: how often it raises a false alarm, and whether it catches real errors."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
import polars as pl

import abm
from abm.experiments.trial import prepare
from abm.validation.noise import critical_value
from studies.planted_errors import ERRORS

_MOST_ALARMS_IN_100 = 4


def verdict(scenario: abm.Scenario, error: Callable[..., Any] | None = None) -> abm.Validation:
    """The verdict on a run, with an error planted in it if one is given. Nothing is written."""
    trial = prepare(scenario)
    with ExitStack() as stack:
        life = trial.begin(error(trial, stack) if error else None).finish()
    return trial.judge(trial.measure(life))


def false_alarms(scenario: abm.Scenario, seeds: int) -> bool:
    runs = []
    for seed in range(1, seeds + 1):
        runs.append(verdict(scenario.replace(seed=seed)))
        print(f"seed {seed}: {runs[-1].status}. {runs[-1].summary}", flush=True)
    alarms = sum(run.status == "failed" for run in runs)
    print(f"{alarms} of {seeds} seeds raised an alarm; {sum(r.validated for r in runs)} validated.")
    gap = pl.col("simulated") - pl.col("oracle")
    by_moment = (
        pl.concat(run.moments for run in runs)
        .filter("headline")
        .group_by("moment", maintain_order=True)
        .agg(
            mean_gap=(gap / pl.col("oracle")).mean(),
            its_error=(gap / pl.col("oracle")).std() / np.sqrt(seeds),
            stated_over_true_error=pl.col("std_error").mean() / gap.std(),
        )
    )
    print(by_moment)
    return alarms <= _MOST_ALARMS_IN_100 * max(seeds, 100) / 100


def power(scenario: abm.Scenario) -> bool:
    caught = []
    for error in ERRORS:
        found = verdict(scenario, error)
        differing = found.moments.filter(verdict="differs")
        score = (pl.col("simulated") - pl.col("oracle")).abs() / pl.col("std_error")
        clearest = (
            differing.filter(pl.col("std_error") > 0).select("moment", z=score).top_k(1, by="z")
        )
        print(f"{error.__name__}: {found.status}; {len(differing)} differ; {clearest.rows()}")
        caught.append(found.status == "failed")
    return all(caught)


def finite_market_bias(scenario: abm.Scenario) -> bool:
    """In a small economy followed for long, the gaps that remain are those of a finite market."""
    small = scenario.replace(workers=5_000, periods=200_000)
    moments = verdict(small).moments.filter("headline")
    scale = small.options["workers"] / pl.col("oracle")
    gaps = moments.select(
        "moment",
        gap_times_workers=(pl.col("simulated") - pl.col("oracle")) * scale,
        half_width=critical_value(39) * pl.col("std_error") * scale,
    )
    allowed = prepare(small).plan.bias
    print(gaps, f"Allowed: {allowed:g}", sep="\n")
    return bool((gaps["gap_times_workers"].abs() <= allowed + gaps["half_width"]).all())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--workers", default="200_000", help="in each run that counts alarms")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--only", choices=["power", "bias", "alarms"])
    arguments = parser.parse_args()
    scenario = abm.scenario("training", threads=arguments.threads)
    parts: dict[str, Callable[[], bool]] = {
        "power": lambda: power(scenario),
        "bias": lambda: finite_market_bias(scenario),
        "alarms": lambda: false_alarms(
            scenario.replace(workers=arguments.workers), arguments.seeds
        ),
    }
    passed = [part() for name, part in parts.items() if arguments.only in (None, name)]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
