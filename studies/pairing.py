"""How much shared random numbers cut the variance of a small policy's effect, model by model.

Each policy moves one parameter by 1%. Over many seeds, the variance of the paired effect is set
against the sum of the two runs' variances, which is what independent seeds would give.
"""

import argparse
from dataclasses import replace

import numpy as np

import abm
from abm.engine.loop import average
from abm.experiments.trial import Trial, prepare

POLICIES = {
    "training": "home_production",
    "unified": "home_production",
    "self_employment": "unemployment_flow_low",
    "informality": "employer_tax",
    "cross_skill": "unemployment_income",
    # 1% more `ability` is no small policy: it lifts nearly everyone out of the poverty trap.
    "entrepreneurship": "profit_shock_sd",
    "spillovers": "self_employment_probability",
    "dynamic_choice": "replacement_cost",
    "dynamic_choice/occupations": "switching_cost",
    "earnings_risk": "state_dependence",
}
_WORKERS = 20_000


def headlines(trial: Trial, seed: int) -> list[float]:
    life = replace(trial, setup=replace(trial.setup, seed=seed)).begin().finish()
    moments = life.simulation.measure(average(life.batches)).moments
    return [moments[one.name] for one in trial.model.moments if one.headline and not one.is_input]


def gains(name: str, seeds: int, threads: int | None) -> np.ndarray:
    """The ratio of the two variances, for each headline moment."""
    base = prepare(abm.scenario(name, workers=_WORKERS, threads=threads))
    if not base.plan.cohort:
        base = prepare(base.scenario.replace(periods=max(base.plan.periods // 4, 1)), base.eras)
    changed = {POLICIES[name]: 1.01 * base.scenario.parameters[POLICIES[name]]}
    policy = prepare(base.scenario.replace(**changed))
    without, under = (
        np.array([headlines(trial, seed) for seed in range(seeds)]) for trial in (base, policy)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return (without.var(axis=0) + under.var(axis=0)) / (under - without).var(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(POLICIES))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    for name in arguments.models:
        low, median, high = np.nanquantile(
            gains(name, arguments.seeds, arguments.threads), [0, 0.5, 1], method="nearest"
        )
        print(f"{name}, {POLICIES[name]}: {median:.1f}x ({low:.1f} to {high:.1f})", flush=True)


if __name__ == "__main__":
    main()
