"""Targets from a labor force survey: weighted moments, with bootstrap errors and correlations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.economics.distribution import Distribution, ratio
from abm.economics.firm_sizes import SIZE_CLASSES
from abm.engine.model import Model
from abm.errors import InputError
from abm.estimation.survey_mapping import OTHER_WORK, SurveyMapping
from abm.estimation.targets import CORRELATION
from abm.experiments.progress import progress_bar
from abm.inputs.cells import text_of
from abm.inputs.tables import Column, Table, TableSource, read_table

# A standard error is then itself known to about 3.5%.
_REPLICATIONS = 400
_FEW_CLUSTERS = 30


@dataclass(frozen=True)
class People:
    """The people who count, in ascending order of wage. Unknown wages and sizes are NaN.

    groups: who is in each state, sector, skill and class of firm size that the survey records.
    """

    groups: dict[str, Array]
    wage: Floats
    firm_size: Floats
    weight: Floats
    cluster: Array


def survey_targets(
    model: Model[Any, Any], source: TableSource, mapping: SurveyMapping, seed: int, progress: bool
) -> tuple[pl.DataFrame, list[str]]:
    """The table that `calibrate` takes, and notes on everyone and everything left out."""
    table = _read(source, mapping)
    notes = list(table.notes)
    people = _people(table, mapping, notes)
    known = {moment.name: moment for moment in model.moments}
    scale = mapping.rules.wage_scale or np.nan
    found = dict(_moments(people, people.weight, scale))
    names = [name for name in known if np.isfinite(found.get(name, np.nan))]
    if "wage" in table and mapping.rules.wage_scale is None and "mean_wage" in known:
        notes.append("Wage levels were left out, since the mapping gives no wage_scale.")

    # Weights that are never zero leave no small group empty, as resampling people could.
    rng, clusters = np.random.default_rng(seed), int(people.cluster.max()) + 1
    replicas = np.empty((_REPLICATIONS, len(names)))
    with progress_bar("bootstrap", _REPLICATIONS, progress) as advance:
        for replica in replicas:
            weight = people.weight * rng.standard_exponential(clusters)[people.cluster]
            again = dict(_moments(people, weight, scale))
            replica[:] = [again[name] for name in names]
            advance()
    if clusters < _FEW_CLUSTERS:
        notes.append(f"With only {clusters} independent units, the standard errors are too small.")
    errors = replicas.std(axis=0, ddof=1)
    varies = errors > 1e-10 * (1 + np.abs(replicas).max(axis=0))
    if constant := list(np.array(names)[~varies]):
        notes.append(f"Left out, since the sample gives them no error: {', '.join(constant)}.")
    if not varies.any():
        raise InputError(
            f"{table.name} gives no moment of {model.name}, whose moments `abm list` shows. Check "
            f"that the mapping names the columns that they need. {' '.join(notes)}"
        )
    names = [str(name) for name in np.array(names)[varies]]
    correlation = np.atleast_2d(np.corrcoef(replicas[:, varies].T)).round(6)
    targets = {
        "moment": names,
        "value": [found[name] for name in names],
        "std_error": errors[varies],
        # The oracle's quantiles jump between the points of a grid, which misleads a search.
        "weight": [0.0 if known[name].quantiles else 1.0 for name in names],
        **{CORRELATION + name: column for name, column in zip(names, correlation, strict=True)},
    }
    return pl.DataFrame(targets), notes


def _read(source: TableSource, mapping: SurveyMapping) -> Table:
    unanswered = dict.fromkeys(map(text_of, mapping.missing_codes))
    mark = 'Or give the decimal mark in the mapping, as decimal = "." or decimal = ",".'
    kinds = {
        "weight": Column("weight", at_least=0, hint=mark),
        "wage": Column("wage", blanks=True, hint=mark),
        "firm_size": Column("firm_size", blanks=True, hint=mark),
        "cluster": Column("cluster", "text"),
    } | {
        name: Column(
            name, "text", blanks=name != "state", choices=unanswered | codes,
            hint=f"List it in the mapping, under [{name}] or in missing_codes.",
        )
        for name, codes in mapping.codes.items()
    }  # fmt: skip
    columns = [kinds[name]._replace(headers=[title]) for name, title in mapping.columns.items()]
    rules = mapping.rules
    decimal = rules.decimal if "decimal" in rules.model_fields_set else None
    return read_table(source, columns, decimal=decimal)


def _people(table: Table, mapping: SurveyMapping, notes: list[str]) -> People:
    state = table.frame["state"]
    if inactive := (state == "inactive").sum():
        fate = "left out" if mapping.rules.inactive == "excluded" else "counted as unemployed"
        notes.append(f"{inactive:,} inactive people of {len(table):,} were {fate}.")
    if excluded := (state == "excluded").sum():
        notes.append(f"{excluded:,} people were left out, as the mapping's excluded codes say.")
    state = state.replace("inactive", mapping.rules.inactive)
    weight = table["weight"] if "weight" in table else np.ones(len(table))
    if "weight" not in table:
        notes.append("The mapping names no weight, so everyone counts the same.")
    elif weightless := int((weight == 0).sum()):
        notes.append(f"{weightless:,} people have a weight of 0.")
    counted = (state != "excluded").to_numpy() & (weight > 0)
    if not counted.any():
        raise InputError(f"{table.name} has nobody left to count. {' '.join(notes)}")
    groups = {
        name: (state == name).to_numpy() & counted
        for name in ("employee", "unemployed", *OTHER_WORK)
    }
    employees = groups["employee"]
    for column, among in (("sector", employees), ("skill", counted), ("firm_size", employees)):
        if column in table and column in mapping.codes:
            labels = table.frame[column]
            why = "the value is missing. Fill it in, or list its code in the mapping."
            table.require(labels.is_not_null().to_numpy() | ~among, column, why)
            for label in set(mapping.codes[column].values()):
                groups[label] = labels.eq_missing(label).to_numpy() & among

    size, wage = np.full((2, len(table)), np.nan)
    if "firm_size" in table and "firm_size" not in mapping.codes:
        size = _known(table["firm_size"], mapping)
        table.require((size >= 1) | ~employees, "firm_size", "an employee's firm has at least 1.")
    if "wage" in table:
        wage = _wages(table, mapping, groups, notes)
    cluster = table["cluster"] if "cluster" in table else np.arange(len(table))
    order = np.flatnonzero(counted)[np.argsort(wage[counted], kind="stable")]
    return People(
        {name: members[order] for name, members in groups.items()},
        wage[order], size[order], weight[order], np.unique(cluster[order], return_inverse=True)[1],
    )  # fmt: skip


def _known(values: Floats, mapping: SurveyMapping) -> Floats:
    return np.where(np.isin(values, mapping.missing_codes), np.nan, values)


def _wages(
    table: Table, mapping: SurveyMapping, groups: dict[str, Array], notes: list[str]
) -> Floats:
    wage = _known(table["wage"], mapping)
    paid = wage > 0
    # Many surveys ask only employees what they earn.
    asked = groups["employee"] | (groups["own_account"] & paid[groups["own_account"]].any())
    if mapping.rules.missing_wages == "refused":
        table.require(
            paid | ~asked,
            "wage",
            "this worker has no wage above 0. To count such people everywhere but in the wage "
            'targets, put missing_wages = "excluded" in the mapping.',
        )
    elif unpaid := int((asked & ~paid).sum()):
        notes.append(f"{unpaid:,} workers with no wage above 0 were left out of the wage targets.")
    return np.where(paid & asked, wage, np.nan)


def _moments(people: People, weight: Floats, scale: float) -> Iterator[tuple[str, float]]:
    """Whatever the survey can tell, under the names that the models give it."""
    yield from _stocks(people.groups, weight)
    if np.isfinite(people.wage).any():
        yield from _pay(people, weight, scale)
    yield from _firms(people, weight)


def _stocks(groups: dict[str, Array], weight: Floats) -> Iterator[tuple[str, float]]:
    everyone = weight.sum()
    share = {name: float(weight @ members / everyone) for name, members in groups.items()}
    working = 1 - share["unemployed"]
    yield "unemployment_rate", share["unemployed"]
    yield "employment_rate", working
    yield "own_account_employment", share["own_account"]
    if "formal" in groups or "informal" in groups:
        informal = share.get("informal", 0.0)
        yield "formal_employment", share.get("formal", 0.0)
        yield "informal_employment", informal
        yield "informality_rate", ratio(informal, share["employee"])
        yield "informal_employment_share", ratio(informal + share["own_account"], working)
    for skill in {"low", "high"} & set(groups):
        own = weight * groups[skill] / everyone
        idle = own @ groups["unemployed"]
        yield f"unemployed_{skill}", float(idle)
        yield f"unemployment_rate_{skill}", ratio(idle, own.sum())
        for kind in ("employee", *OTHER_WORK):
            yield f"{kind}_share_{skill}", ratio(own @ groups[kind], own.sum() - idle)
    for name in set(SIZE_CLASSES) & set(groups):
        yield f"employee_share_{name}", ratio(share[name], share["employee"])


def _pay(people: People, weight: Floats, scale: float) -> Iterator[tuple[str, float]]:
    paid = np.isfinite(people.wage)

    def among(name: str) -> Distribution:
        members = paid & people.groups.get(name, False)
        return Distribution.of(people.wage[members], weight[members])

    wages, own_account = among("employee"), among("own_account")
    low, median, high = map(wages.quantile, (0.1, 0.5, 0.9))
    yield "mean_wage", wages.mean / scale
    yield "sd_log_wage", wages.logs.sd
    yield "log_wage_variance", wages.logs.sd**2
    yield "wage_cv", wages.sd / wages.mean
    yield "wage_gini", wages.gini
    yield "wage_mean_median", wages.mean / median
    yield "wage_p90_p50", high / median
    yield "wage_p50_p10", median / low
    yield "mean_own_account_income", own_account.mean / scale
    yield "own_account_income_ratio", own_account.mean / wages.mean
    formal, informal = among("formal"), among("informal")
    yield "mean_wage_formal", formal.mean / scale
    yield "mean_wage_informal", informal.mean / scale
    for name in ("formal_wage_gap", "log_wage_gap"):
        yield name, formal.logs.mean - informal.logs.mean
    yield "log_wage_sd_ratio", ratio(informal.logs.sd, formal.logs.sd)


def _firms(people: People, weight: Floats) -> Iterator[tuple[str, float]]:
    """A firm of n workers is n times as likely to be reported, so each stands for 1/n of one."""
    members = people.groups["employee"] & np.isfinite(people.firm_size)
    if not members.any():
        return
    size, workers = people.firm_size[members], weight[members] / weight.sum()
    firms = workers / size
    yield "mean_firm_size", ratio(workers.sum(), firms.sum())
    for sector in {"formal", "informal"} & set(people.groups):
        inside = people.groups[sector][members]
        yield f"mean_firm_size_{sector}", ratio(workers @ inside, firms @ inside)
    for name, limits in SIZE_CLASSES.items():
        inside = (size >= limits.start) & (size < (limits.stop or np.inf))
        yield f"firm_share_{name}", ratio(firms @ inside, firms.sum())
        yield f"employee_share_{name}", ratio(workers @ inside, workers.sum())
