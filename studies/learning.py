"""Whether agents who are told nothing reach the oracle's steady state, and do better when many."""

import argparse
import sys

import numpy as np

import abm
from abm import models
from abm.experiments.trial import prepare
from abm.validation.noise import critical_value

_SIZES = (100_000, 1_000_000)
_NEAR = 0.01


def gaps(name: str, workers: int, threads: int | None) -> tuple[bool, float]:
    """Whether every headline gap is within 1% plus its interval, and their root mean square."""
    trial = prepare(abm.scenario(name, expectations="learning", workers=workers, threads=threads))
    found = trial.measure(trial.begin().finish())
    verdict = trial.judge(found)
    rows = verdict.moments.filter("headline").drop_nulls("oracle")
    simulated, error, oracle = rows.select("simulated", "std_error", "oracle").to_numpy().T
    gap = np.abs(simulated / oracle - 1)
    near = bool((gap <= _NEAR + critical_value(found.noise.freedom) * error / np.abs(oracle)).all())
    typical = float(np.sqrt((gap**2).mean()))
    print(
        f"{name}, {workers:,} people: typical gap {typical:.3%}, largest {gap.max():.3%} "
        f"({rows['moment'][int(gap.argmax())]}), {'all' if near else 'NOT all'} near. "
        f"{verdict.summary}",
        flush=True,
    )
    return near, typical


def main() -> None:
    learners = [name for name in models.NAMES if "learning" in models.load(name).expectations]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=learners)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    passed = []
    for name in arguments.models:
        few, many = (gaps(name, workers, arguments.threads) for workers in _SIZES)
        passed.append(few[0] and many[0] and many[1] < few[1])
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
