"""A policy against its baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from abm.api.display import Displayed
from abm.api.transitions import Transition, as_transition
from abm.declared.exact.paths import NoPathError
from abm.declared.model import DeclaredModel
from abm.engine.contract import solved
from abm.engine.groups import differences
from abm.engine.model import SteadyState
from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError
from abm.estimation.compared_fits import Compared, Extent, compare_fits, require_ranges
from abm.experiments import comparison, incidence
from abm.experiments.foresight import final_parameters, require_declared
from abm.experiments.path_trials import exact_series, followed_series
from abm.experiments.transition import Findings, findings_of
from abm.inputs.options import RunOptions
from abm.inputs.scenario import Scenario, Source, model_of, with_opening_reform, with_options
from abm.inputs.scenario import scenario as build_scenario
from abm.report.brief.case import Case, glossary
from abm.report.brief.page import write_brief
from abm.results import manifest as records
from abm.results.columns import COMPARISON, transition_columns
from abm.results.files import write_table
from abm.results.folder import Draft, Manifest, check_destination
from abm.validation.paths import judge_path, with_path
from abm.validation.verdicts import FALSE_ALARM_RATE, Validation

_SIDES = ("base", "policy")
_FOR_A_RUN_FOLDER = ("snapshot_every", "panel", "checkpoint_every")
_NOT_FOLLOWED: dict[str, Any] = {"horizon": None, "horizon_weight": None, "unfunded": False}
_NOT_FOLLOWED |= {"myopic": False, "freedom": 0}
# A cost below this share of output is within the error of a path.
_FUNDED = 1e-5


@dataclass(frozen=True)
class Comparison(Displayed):
    """The effects of a policy.

    effects: for every moment, the oracle's effect beside the simulated one and its 95% interval.
        If the baseline keeps other fits, `lowest` and `highest` give the oracle's range over them.
    validations: the verdicts on the baseline's run and on the policy's; none if it is `exact`.
    winners: by starting state, skill and wage decile, the mean change in discounted income and
        in periods in work over `horizon` periods. None if `note` says why.
    accounts: the change in discounted income, profits and budget per head over that horizon, and
        `welfare`, their sum, if the model reports all three. A moment called `welfare` in `effects`
        is another thing: it compares two steady states.
    unfunded: whether the policy leaves the government's budget worse off.
    path: the folder with the tables as Parquet, and report.html.
    horizon_weight: the share of an endless flow's discounted sum that falls within the horizon.
    transition: for a declared economy, the exact path from the baseline, its gains and its costs.
    path_ranges: with `ranges="path"`, each moment's effect and its range in each period.
    """

    base: Scenario
    policy: Scenario
    effects: pl.DataFrame
    validations: tuple[Validation, ...]
    winners: pl.DataFrame | None
    accounts: pl.DataFrame | None
    horizon: int | None
    unfunded: bool
    note: str | None
    path: Path
    horizon_weight: float | None = None
    transition: Transition | None = None
    path_ranges: pl.DataFrame | None = None


class _Following(Parameters):
    horizon: int | None = parameter(None, "periods for which people are followed", ge=0, le=100_000)
    ranges: Extent = parameter("long_run", "how far the baseline's other fits are followed")


def compare(
    base: Source,
    policy: Source | None = None,
    /,
    *,
    horizon: int | str | None = None,
    exact: bool = False,
    funded_by: str | None = None,
    ranges: str | None = None,
    progress: bool = True,
    **overrides: Any,
) -> Comparison:
    """Run two scenarios on the same random numbers, and report the policy less the baseline.

    policy: by default it starts as the baseline.
    horizon: how long winners and losers are followed. The default is 20 years or 260 periods,
        whichever is less, and 0 leaves them out.
    exact: leaves out the agents.
    funded_by: a tax that pays for the policy, in a declared economy.
    ranges: if the baseline's calibration kept other fits, the effects that get a range over
        those: "long_run" by default, "path" too, or "none".
    overrides: options of `abm.run`, such as `workers` or `out`, apply to the pair. Parameters and
        `reforms` apply to the policy alone.
    """
    following = _Following.build({"horizon": horizon, "ranges": ranges or "long_run"})
    periods, extent = following.horizon, following.ranges if ranges else None
    first, second = _scenarios(base, policy, overrides)
    comparison.require_one_model(first, second)
    if exact:
        _require_no_agents(overrides | {"horizon": horizon}, first)
    given = second.options | first.options
    destination = given.get("out"), given.get("overwrite", False)
    check_destination(*destination, "comparison")

    model, obstacle = model_of(first), incidence.obstacle(first, second)
    reform, found, notes = _as_reform(first, second, funded_by, obstacle), None, []
    require_ranges(extent, first, second, reform is not None)
    if reform:
        try:
            found = findings_of(reform)
        except NoPathError as error:
            # Two steady states can be compared even where no path between them is found.
            if exact or extent == "path" or any(one.terms for one in reform.reforms):
                raise
            notes.append(f"There is no exact path here. {error}")
    if reform and found and funded_by:
        opens = second.parameters != first.parameters
        second = second.replace(**found.facts["funding"] if opens else {"reforms": reform.reforms})
    if exact:
        outcome = _without_agents(first, second, found, obstacle)
    else:
        outcome = _with_agents(first, second, found, obstacle, periods, progress)

    way = (reform, found) if reform and found else None
    over = compare_fits(extent, (first, second), way, outcome.tables["effects"], progress)
    manifest, tables = _record(outcome, found, over, notes)
    with Draft.claim(*destination, f"compare-{model.name}", "comparison", manifest) as draft:
        for name, table in tables.items():
            paths = name == "path" or (found and name in found.tables)
            columns = transition_columns(model) if paths else dict(model.columns) | COMPARISON
            write_table(draft.stage / f"{name}.parquet", table, columns)
        with draft.drawing():
            write_brief(draft.stage, manifest)
        draft.publish()
    return Comparison(
        *outcome.scenarios,
        effects=tables["effects"],
        validations=outcome.verdicts,
        winners=tables.get("winners"),
        accounts=tables.get("accounts"),
        path=draft.path.absolute(),
        transition=as_transition(*way, draft.path) if way else None,
        path_ranges=over.path,
        **{key: manifest[key] for key in ("horizon", "horizon_weight", "unfunded", "note")},
    )


class _Outcome(NamedTuple):
    scenarios: tuple[Scenario, Scenario]
    verdicts: tuple[Validation, ...]
    tables: dict[str, pl.DataFrame]
    facts: dict[str, Any]


def exact_case(
    policy: Scenario, ends: Sequence[SteadyState[Any]], found: Findings | None, extent: Extent
) -> Case:
    """What an exact comparison would write of a scenario's reforms, once they have been solved."""
    base = replace(policy, reforms=())
    outcome = _between(base, policy, ends, None)
    way = (policy, found) if found else None
    over = compare_fits(extent, (base, policy), way, outcome.tables["effects"], progress=False)
    return Case(None, *_record(outcome, found, over, []))


def _record(
    outcome: _Outcome, found: Findings | None, over: Compared, notes: list[str]
) -> tuple[Manifest, dict[str, pl.DataFrame]]:
    base, facts = outcome.scenarios[0], outcome.facts
    tables = outcome.tables | (found.tables if found else {})
    tables |= {"effects": over.effects} | ({} if over.path is None else {"path_ranges": over.path})
    if found and (net := found.facts["totals"].get("share_of_output")) is not None:
        facts["unfunded"] = net > _FUNDED and not found.facts["funding"]
    verdicts = [*outcome.verdicts, None, None]
    manifest = dict(zip(_SIDES, map(_side, outcome.scenarios, verdicts), strict=True)) | facts
    manifest |= {"period": model_of(base).period, "notes": notes, "versions": records.versions()}
    manifest |= {"other_fits": over.fits, "range_notes": over.notes, "glossary": glossary(base)}
    manifest |= {"transition": found.facts | {"freedom": facts["freedom"]}} if found else {}
    return manifest, tables


def _as_reform(
    base: Scenario, policy: Scenario, funded_by: str | None, obstacle: str | None
) -> Scenario | None:
    """The policy as reforms of the baseline, if there can be a path from one to the other."""
    if funded_by:
        require_declared(base, "funded_by")
        if obstacle:
            raise InputError(f"funded_by is not allowed: there is no path to fund. {obstacle}")
    if obstacle or not isinstance(model_of(base), DeclaredModel):
        return None
    changes = differences(base.parameters, policy.parameters)
    return with_opening_reform(replace(base, reforms=policy.reforms), changes, funded_by)


def _without_agents(
    base: Scenario, policy: Scenario, found: Findings | None, obstacle: str | None
) -> _Outcome:
    if found:
        ends = [found.path.news[end].steady for end in (0, -1)]
    else:
        ends = [solved(model_of(base), final_parameters(one)) for one in (base, policy)]
    return _between(base, policy, ends, obstacle)


def _between(
    base: Scenario, policy: Scenario, ends: Sequence[SteadyState[Any]], obstacle: str | None
) -> _Outcome:
    note = obstacle or "They were left out with the agents."
    tables = {"effects": comparison.exact_effects(model_of(base), ends)}
    return _Outcome((base, policy), (), tables, _NOT_FOLLOWED | {"note": note})


def _with_agents(
    base: Scenario,
    policy: Scenario,
    found: Findings | None,
    note: str | None,
    horizon: int | None,
    progress: bool,
) -> _Outcome:
    foresees = (policy.options | base.options).get("expectations", "foresight") == "foresight"
    path = found.path if found and foresees else None
    own = path if policy.reforms and policy.parameters == base.parameters else None
    trials = comparison.prepare_pair(base, policy, own)
    note = "They were left out: the horizon is 0." if horizon == 0 else note
    length = horizon or incidence.default_horizon(trials[0])
    branches = None if note else incidence.Branches(*trials, length, path)
    lived, (policy_series, policy_found) = comparison.live_pair(trials, progress, branches)
    measured = trials[0].measure(lived), policy_found
    verdicts = [trial.judge(one) for trial, one in zip(trials, measured, strict=True)]
    series = _stacked((lived.timeseries(), policy_series))
    tables = {"effects": comparison.effects(trials, measured), "timeseries": series}

    model, facts = trials[0].model, _NOT_FOLLOWED | {"note": note, "myopic": path is None}
    if branches and not incidence.has_incomes(lived.simulation):
        facts["note"] = f"The workers of {model.name} have no column `income`."
    elif branches:
        gains = branches.finish(lived.simulation, progress)
        tables |= {"winners": gains.groups, "accounts": gains.accounts}
        weight = incidence.horizon_weight(trials[0], length)
        facts |= {"horizon": length, "horizon_weight": weight, "unfunded": gains.unfunded}
        if path and (evidence := policy_found.path if own else branches.along_the_path()):
            exact = exact_series(path, followed_series(model, path))
            tables["path"] = judge_path(evidence, exact, FALSE_ALARM_RATE / 2)
            facts["freedom"] = evidence.precision.freedom
            if not own:
                steady = trials[1].judge(policy_found, FALSE_ALARM_RATE / 2)
                verdicts[1] = with_path(steady, tables["path"], settled=True)
    return _Outcome((trials[0].scenario, trials[1].scenario), tuple(verdicts), tables, facts)


def _require_no_agents(given: dict[str, Any], base: Scenario) -> None:
    for name in (*RunOptions.model_fields, "horizon"):
        idle = name not in ("out", "overwrite", *base.parameters)
        if idle and given.get(name) is not None:
            raise InputError(f"{name} would have no effect: an exact comparison has no agents.")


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


def _side(scenario: Scenario, verdict: Validation | None) -> Any:
    return {
        "scenario": records.scenario_record(scenario),
        "about": records.about(scenario),
        "validation": verdict and {"status": verdict.status, "summary": verdict.summary},
    }
