"""A policy against its baseline."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from abm.engine.parameters import Parameters, parameter
from abm.experiments import comparison, incidence
from abm.inputs.options import RunOptions
from abm.inputs.scenario import Scenario, Source, with_options
from abm.inputs.scenario import scenario as build_scenario
from abm.report.comparison_page import write_comparison_page
from abm.results import manifest as records
from abm.results.columns import COMPARISON
from abm.results.files import write_table
from abm.results.folder import Draft, check_destination
from abm.validation.verdicts import Validation


@dataclass(frozen=True)
class Comparison:
    """The effects of a policy.

    effects: for every moment, the oracle's effect beside the simulated one and its 95% interval.
    validations: the verdicts on the baseline's run and on the policy's.
    winners: by starting state, skill and wage decile, the mean change in discounted income and
        in periods in work over `horizon` periods. None if `note` says why.
    accounts: the change in discounted income, profits, budget and welfare (their sum), per head.
    unfunded: whether the policy leaves the government's budget worse off.
    path: the folder with the tables as Parquet, and report.html.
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
    first = build_scenario(base)
    shared = [name for name in RunOptions.model_fields if name not in first.parameters]
    options = {name: overrides.pop(name) for name in shared if name in overrides}
    second = build_scenario(first if policy is None else policy, **overrides)
    first, second = with_options(first, options), with_options(second, options)
    given = second.options | first.options
    destination = given.get("out"), given.get("overwrite", False)
    check_destination(*destination, "comparison")

    trials = comparison.prepare_pair(first, second)
    lived = comparison.live(trials[1], "policy", progress)
    paths = [lived.timeseries()]
    policy_found = trials[1].measure(lived)
    lived = comparison.live(trials[0], "baseline", progress)
    paths.insert(0, lived.timeseries())
    found = trials[0].measure(lived), policy_found
    verdicts = trials[0].judge(found[0]), trials[1].judge(found[1])
    note = "They were left out: the horizon is 0." if periods == 0 else incidence.obstacle(*trials)
    followed = None
    if note is None:
        periods = periods or incidence.default_horizon(trials[0])
        followed = incidence.follow(lived.simulation, *trials, periods, progress)

    sides = ("base", "policy")
    tables = {
        "effects": comparison.effects(trials, found),
        "timeseries": pl.concat(
            [
                path.select(pl.lit(side).alias("scenario"), pl.all())
                for side, path in zip(sides, paths, strict=True)
            ],
            how="diagonal_relaxed",
        ),
        **({"winners": followed.groups, "accounts": followed.accounts} if followed else {}),
    }
    manifest = {
        **{
            side: {
                "scenario": records.scenario_record(trial.scenario),
                "about": records.about(trial.scenario),
                "validation": {"status": verdict.status, "summary": verdict.summary},
            }
            for side, trial, verdict in zip(sides, trials, verdicts, strict=True)
        },
        "period": trials[0].model.period,
        "horizon": followed.horizon if followed else None,
        "unfunded": bool(followed and followed.unfunded),
        "note": note,
        "versions": records.versions(),
    }
    draft = Draft.claim(*destination, f"compare-{trials[0].model.name}", "comparison", manifest)
    for name, table in tables.items():
        write_table(
            draft.stage / f"{name}.parquet", table, dict(trials[0].model.columns) | COMPARISON
        )
    write_comparison_page(draft.stage, manifest, tables)
    draft.publish()
    return Comparison(
        trials[0].scenario, trials[1].scenario, tables["effects"], verdicts,
        tables.get("winners"), tables.get("accounts"), followed.horizon if followed else None,
        bool(followed and followed.unfunded), note, draft.path.absolute(),
    )  # fmt: skip
