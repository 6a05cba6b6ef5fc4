"""The bias of each estimator and the coverage of its intervals, on data with a known truth.

Every ± is one standard error over the samples.
"""

import argparse
import inspect
import time
from types import ModuleType

import numpy as np
import polars as pl

from abm.engine.estimator import TAIL, Job
from abm.errors import AbmError
from abm.estimation.tasks import Task
from abm.experiments.progress import progress_bar
from abm.inputs.tables import Table
from abm.models.cross_skill import estimator, geweke, mixture, sampler
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.prior import Known, Prior, draw_prior

_KNOWN = Known.of(CrossSkillParameters())
# Slips in the thesis's printed steps, as changes to the sampler's source.
_SLIPS = {
    "all the low-skilled counted as seen searching": ("low[SEARCH_SEEN] * math", "low[ONE] * math"),
    "the ratio that accepts η inverted": (")) < log_ratio", ")) < -log_ratio"),
}


def unchecked(table: pl.DataFrame) -> Table:
    """Our own samples need no reader, which would take longer than most estimates."""
    return Table("sample", table, range(len(table)), {name: name for name in table.columns}, [], [])


def recover(name: str, design: dict, *fits: tuple[int, dict]) -> None:
    """Each of `fits` is a number of samples and the settings with which to estimate on them."""
    rows: list[list[dict]] = [[] for _ in fits]
    for seed in range(max(samples for samples, _ in fits)):
        table, truth, _ = Task.to_sample(name, design, seed).sample()
        for found, (samples, settings) in zip(rows, fits, strict=True):
            if seed < samples:
                found += against(truth, Task.to_estimate(name, settings), table, seed)
    for found, (samples, settings) in zip(rows, fits, strict=True):
        summarize(f"{name} {design} {settings}", samples, pl.DataFrame(found))


def against(truth: dict[str, float], task: Task, table: pl.DataFrame, seed: int) -> list[dict]:
    try:
        estimates = task.estimate(unchecked(table)).estimates
    except AbmError as error:
        print(f"seed {seed}: {error}")
        return []
    known = (one for one in estimates if one.parameter in truth)
    return [one._asdict() | {"truth": truth[one.parameter], "seed": seed} for one in known]


def summarize(title: str, samples: int, rows: pl.DataFrame) -> None:
    fitted = rows["seed"].n_unique()
    print(f"\n{title}: {fitted} of {samples} samples fitted")
    rows = rows.with_columns(
        error=pl.col("estimate") - pl.col("truth"),
        covers=pl.col("truth").is_between("lower", "upper"),
    )
    for (name,), one in rows.group_by("parameter", maintain_order=True):
        error, covered = one["error"].to_numpy(), one["covers"].mean()
        spread = error.std(ddof=1)
        print(
            f"  {name:33} truth {one['truth'].mean():9.4g}  "
            f"bias {error.mean():+9.3g} ± {spread / fitted**0.5:<8.2g} sd {spread:8.3g}  "
            f"std. error {one['std_error'].mean():8.3g}  "
            f"covers {covered:6.1%} ± {(covered * (1 - covered) / fitted) ** 0.5:.1%}"
        )
    # A sample's intervals miss together, so the sample is the unit.
    overall = rows.group_by("seed").agg(pl.col("covers").mean())["covers"]
    print(f"  all: covers {overall.mean():.1%} ± {overall.std() / fitted**0.5:.1%}", flush=True)


def cross_skill() -> None:
    """Only over truths drawn from the prior must Bayesian intervals cover at their stated rate."""
    rng, rows, samples = np.random.default_rng(1), [], 200
    people = np.empty((830, mixture.FEATURES))
    for seed, x in enumerate(draw_prior(Prior(), _KNOWN, samples, rng)):
        mixture.draw_people(x, 0.24, people, rng)
        job = Job(seed, lambda label, total: progress_bar(label, total, False))
        draws = estimator.sample_posterior(people, _KNOWN, 10_000, job).reshape(-1, len(x))
        truth = estimator.quantities(x[None], _KNOWN)
        for name, values in estimator.quantities(draws, _KNOWN).items():
            lower, upper = np.quantile(values, [TAIL, 1 - TAIL])
            rows.append((name, values.mean(), values.std(), lower, upper, truth[name][0], seed))
    columns = ["parameter", "estimate", "std_error", "lower", "upper", "truth", "seed"]
    summarize(
        "cross_skill, truths from the prior", samples, pl.DataFrame(rows, columns, orient="row")
    )

    survey = unchecked(Task.to_sample("cross_skill", {}).sample().table)
    for settings in (
        {"sweeps": 500_000, "policy_draws": 0},
        {"sweeps": 20_000, "thesis_filter": True},
    ):
        started = time.process_time()
        found = Task.to_estimate("cross_skill", settings).estimate(survey)
        print(f"\n{settings}: {time.process_time() - started:.1f} CPU seconds")
    for policy, *figures in found.exhibits["policies"].digest.rows():
        print(f"  {policy:28}", *(f"{figure:7.3f}" for figure in figures))


def joint_distribution() -> None:
    def report(label: str, test: ModuleType, sampled: Prior) -> None:
        print(f"{label}: {test.joint_distribution_test(Prior(), sampled, _KNOWN, 2_000_000, 1)}")

    report("the sampler", geweke, Prior())
    report("the prior rate of separations dropped", geweke, Prior(separation_rate=0.0))
    for label, (right, wrong) in _SLIPS.items():
        assert inspect.getsource(sampler).count(right) == 1, label
        slipped, test = ModuleType("slipped_sampler"), ModuleType("slipped_test")
        exec(inspect.getsource(sampler).replace(right, wrong), vars(slipped))
        exec(inspect.getsource(geweke), vars(test))
        test.sweep = slipped.sweep
        report(label, test, Prior())


def dynamic_choice() -> None:
    recover("dynamic_choice/mixed_sd_0", {}, (80, {}))
    recover("dynamic_choice/mixed_sd_1", {}, (80, {}))
    recover("dynamic_choice/mixed_sd_2", {}, (80, {}), (160, {"mixed": True}))


def earnings_risk() -> None:
    recover("earnings_risk", {}, (80, {}))
    # The bias of transitory_sd must vanish when the probit's shock has no part in earnings.
    design = {"people": 2_000, "initial_share": 0.5, "joined": False}
    for loading in (0, -0.3):
        recover("earnings_risk", design | {"correction_current": loading}, (20, {}))


def training() -> None:
    recover("training", {}, (200, {"matches": "meetings"}), (200, {}))
    recover("training/uk", {}, (20, {}))


def self_employment() -> None:
    recover("self_employment", {"people": 20_000}, (200, {}))
    recover("self_employment", {"people": 2_000}, (200, {}))


def main() -> None:
    parts = (
        cross_skill,
        joint_distribution,
        dynamic_choice,
        earnings_risk,
        training,
        self_employment,
    )
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(named), help=", ".join(named))
    for name in parser.parse_args().parts:
        started = time.process_time()
        named[name]()
        print(f"{name} took {time.process_time() - started:.0f} CPU seconds\n", flush=True)


if __name__ == "__main__":
    main()
