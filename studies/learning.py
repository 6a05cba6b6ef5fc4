"""Whether agents who are told nothing reach the oracle's steady state, and do better when many.

One run's gap is mostly luck, so both questions are put to several seeds, and the standard errors
come from the differences between them.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import stats

import abm
from abm import models
from abm.experiments.trial import prepare
from abm.validation.noise import critical_value
from abm.validation.verdicts import FALSE_ALARM_RATE

_SIZES = (100_000, 1_000_000)
_NEAR = 0.01


def gaps(name: str, workers: int, seeds: range, threads: int | None) -> tuple[bool, np.ndarray]:
    """Whether every mean gap is within 1% plus its interval, and each seed's root mean square."""
    first = prepare(abm.scenario(name, expectations="learning", workers=workers, threads=threads))
    found, statuses = [], Counter()
    for seed in seeds:
        trial = replace(first, setup=replace(first.setup, seed=seed))
        verdict = trial.judge(trial.measure(trial.begin().finish()), FALSE_ALARM_RATE / len(seeds))
        rows = verdict.moments.filter("headline").drop_nulls("oracle")
        found.append((rows["simulated"] / rows["oracle"] - 1).to_numpy())
        statuses[verdict.status] += 1
    bias, error = np.mean(found, axis=0), stats.sem(found)
    near = bool((np.abs(bias) <= _NEAR + critical_value(len(seeds) - 1) * error).all())
    typical, worst = np.sqrt(np.square(found).mean(axis=1)), int(np.abs(bias).argmax())
    print(
        f"{name}, {workers:,} people: typical gap {typical.mean():.3%} ± {stats.sem(typical):.3%}; "
        f"largest mean gap {bias[worst]:+.3%} ± {error[worst]:.3%} ({rows['moment'][worst]}); "
        f"{'all' if near else 'NOT all'} near; {dict(statuses)}",
        flush=True,
    )
    return near, typical


def shrinks(name: str, few: np.ndarray, many: np.ndarray) -> bool:
    """Welch's test on the logs of the typical gaps, whose spread grows with their size."""
    test = stats.ttest_ind(np.log(few), np.log(many), equal_var=False, alternative="greater")
    ratio, least = stats.gmean(few) / stats.gmean(many), np.exp(test.confidence_interval().low)
    print(
        f"{name}: the gap is {ratio:.1f} times smaller, and at least {least:.1f} with 95% "
        f"confidence, which {'shows' if least > 1 else 'does NOT show'} that it shrinks.",
        flush=True,
    )
    return bool(least > 1)


def main() -> None:
    learners = [name for name in models.NAMES if "learning" in models.load(name).expectations]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=learners)
    parser.add_argument("--seeds", type=int, default=5, help="at each size; 2 or more")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    count, passed = arguments.seeds, []
    for name in arguments.models:
        # Each size has its own seeds, or else the smaller would be a part of the larger.
        (few_near, few), (many_near, many) = (
            gaps(name, workers, range(1 + k * count, 1 + (k + 1) * count), arguments.threads)
            for k, workers in enumerate(_SIZES)
        )
        passed += [few_near, many_near, shrinks(name, few, many)]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
