"""A policy against its baseline."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError
from abm.experiments import comparison, incidence
from abm.experiments.trial import Trial
from abm.inputs.options import RunOptions
from abm.inputs.scenario import Scenario, Source, with_options
from abm.inputs.scenario import scenario as build_scenario
from abm.report.comparison_page import write_comparison_page
from abm.results import manifest as records
from abm.results.columns import COMPARISON
from abm.results.files import write_table
from abm.results.folder import Draft, check_destination
from abm.validation.verdicts import Validation

_SIDES = ("base", "policy")
_FOR_A_RUN_FOLDER = ("snapshot_every", "panel", "checkpoint_every")


@dataclass(frozen=True)
class Comparison:
    """The effects of a policy.

    effects: for every moment, the oracle's effect beside the simulated one and its 95% interval.
    validations: the verdicts on the baseline's run and on the policy's.
    winners: by starting state, skill and wage decile, the mean change in discounted income and
        in periods in work over `horizon` periods. None if `note` says why.
    accounts: the change in discounted income, profits and budget per head over that horizon, and
        `welfare`, their sum, if the model reports all three. A moment called `welfare` in `effects`
        is another thing: it compares two steady states.
    unfunded: whether the policy leaves the government's budget worse off.
    path: the folder with the tables as Parquet, and report.html.
    horizon_weight: the share of an endless flow's discounted sum that falls within the horizon.
    """

    base: Scenario
    policy: Scenario
    effects: pl.DataFrame
    validations: tuple[Validation, Validation]
    winners: pl.DataFrame | None
    accounts: pl.DataFrame | None
    horizon: int | None
    unfunded: bool
    note: str | None
    path: Path
    horizon_weight: float | None = None


class _Following(Parameters):
    horizon: int | None = parameter(None, "periods for which people are followed", ge=0, le=100_000)


def compare(
    base: Source,
    policy: Source | None = None,
    /,
    *,
    horizon: int | str | None = None,
    progress: bool = True,
    **overrides: Any,
) -> Comparison:
    """Run two scenarios on the same random numbers, and report the policy less the baseline.

    `overrides` that are options of `abm.run`, such as `workers` or `out`, apply to the pair.
    Parameters and `reforms` apply to the policy alone, which by default starts as the baseline.
    `horizon` is how long winners and losers are followed: 20 years or 260 periods, whichever is
    less, by default; 0 leaves them out.
    """
    periods = _Following.build({"horizon": horizon}).horizon
    first, second = _scenarios(base, policy, overrides)
    given = second.options | first.options
    destination = given.get("out"), given.get("overwrite", False)
    check_destination(*destination, "comparison")

    trials = comparison.prepare_pair(first, second)
    note = "They were left out: the horizon is 0." if periods == 0 else incidence.obstacle(*trials)
    length = periods or incidence.default_horizon(trials[0])
    branches = None if note else incidence.Branches(*trials, length)
    # The baseline goes last, and alone, since there must be room for a copy of it.
    lived = comparison.live(trials[1], "policy", progress)
    policy_path, policy_found = lived.timeseries(), trials[1].measure(lived)
    del lived
    lived = comparison.live(trials[0], "baseline", progress, branches)
    paths, found = (lived.timeseries(), policy_path), (trials[0].measure(lived), policy_found)
    verdicts = trials[0].judge(found[0]), trials[1].judge(found[1])
    tables = {"effects": comparison.effects(trials, found), "timeseries": _stacked(paths)}

    model, followed, weight, unfunded = trials[0].model, None, None, False
    if branches and not incidence.has_incomes(lived.simulation):
        note = f"The workers of {model.name} have no column `income`."
    elif branches:
        gains = branches.finish(lived.simulation, progress)
        tables |= {"winners": gains.groups, "accounts": gains.accounts}
        followed, unfunded = length, gains.unfunded
        weight = incidence.horizon_weight(trials[0], length)

    manifest = dict(zip(_SIDES, map(_side, trials, verdicts), strict=True)) | {
        "period": model.period,
        "horizon": followed,
        "horizon_weight": weight,
        "unfunded": unfunded,
        "note": note,
        "versions": records.versions(),
    }
    with Draft.claim(*destination, f"compare-{model.name}", "comparison", manifest) as draft:
        for name, table in tables.items():
            write_table(draft.stage / f"{name}.parquet", table, dict(model.columns) | COMPARISON)
        with draft.drawing():
            write_comparison_page(draft.stage, manifest, tables)
        draft.publish()
    return Comparison(
        trials[0].scenario, trials[1].scenario, tables["effects"], verdicts, tables.get("winners"),
        tables.get("accounts"), followed, unfunded, note, draft.path.absolute(), weight,
    )  # fmt: skip


def _scenarios(
    base: Source, policy: Source | None, overrides: dict[str, Any]
) -> tuple[Scenario, Scenario]:
    first = build_scenario(base)
    shared = RunOptions.model_fields.keys() - first.parameters.keys()
    options = {name: value for name, value in overrides.items() if name in shared}
    for name in _FOR_A_RUN_FOLDER:
        if options.get(name) is not None:
            raise InputError(
                f"{name} would have no effect: a comparison keeps only its effects. Give it to "
                "abm.run."
            )
    changes = {name: value for name, value in overrides.items() if name not in shared}
    second = build_scenario(first if policy is None else policy, **changes)
    return with_options(first, options), with_options(second, options)


def _stacked(paths: tuple[pl.DataFrame, pl.DataFrame]) -> pl.DataFrame:
    labeled = [
        path.select(pl.lit(side).alias("scenario"), pl.all())
        for side, path in zip(_SIDES, paths, strict=True)
    ]
    return pl.concat(labeled, how="diagonal_relaxed")


def _side(trial: Trial, verdict: Validation) -> Any:
    return {
        "scenario": records.scenario_record(trial.scenario),
        "about": records.about(trial.scenario),
        "validation": {"status": verdict.status, "summary": verdict.summary},
    }
