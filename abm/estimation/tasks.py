"""Finding a model's estimator, and handing it a user's settings and data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Self

import numpy as np
import polars as pl

from abm import models
from abm.engine.estimator import Estimator, Example, Findings, Job
from abm.engine.model import Column
from abm.engine.parameters import Parameters
from abm.errors import InputError, needs_extra, unknown_name
from abm.experiments.progress import progress_bar
from abm.inputs import tables
from abm.inputs.options import RunOptions
from abm.inputs.scenario import Scenario, Source, model_of, parameters_of, scenario, with_parameters

COLUMNS = {
    "parameter": Column("what is estimated"),
    "estimate": Column("the estimate; for a Bayesian method, the posterior mean"),
    "std_error": Column("its standard error, or posterior deviation"),
    "lower": Column("lower end of the 95% interval"),
    "upper": Column("upper end of the 95% interval"),
    "r_hat": Column("rank-normalized split R-hat of the chains; near 1 if they agree"),
    "effective_draws": Column("bulk effective size of the posterior sample"),
    "meaning": Column("the parameter in words"),
    "chain": Column("the chain, from 0"),
    "draw": Column("the kept draw within its chain, from 0"),
}
# The usual limits, after Vehtari and others, for four chains.
_MOST_R_HAT, _FEWEST_DRAWS = 1.01, 400


@dataclass(frozen=True)
class Task:
    """An estimator with all that it was told: settings to estimate with, or a design to sample."""

    scenario: Scenario
    estimator: Estimator[Any, Any, Any]
    choices: Parameters
    seed: int

    @classmethod
    def to_estimate(cls, source: Source, changes: Mapping[str, Any], seed: object = None) -> Self:
        chosen = scenario(source)
        estimator = estimator_of(chosen)
        return cls._of(chosen, estimator.settings, estimator.given, changes, seed)

    @classmethod
    def to_sample(cls, source: Source, changes: Mapping[str, Any], seed: object = None) -> Self:
        chosen = scenario(source)
        estimator = estimator_of(chosen)
        used = tuple(chosen.parameters) if estimator.simulates_the_model else ()
        return cls._of(chosen, estimator.design, used, changes, seed)

    @classmethod
    def _of(
        cls,
        chosen: Scenario,
        kind: type[Parameters],
        used: tuple[str, ...],
        changes: Mapping[str, Any],
        seed: object,
    ) -> Self:
        if chosen.reforms:
            raise InputError("An estimator takes an economy without reforms. Remove them.")
        hint = f"`abm estimate {chosen.model}` shows the settings."
        for name in changes:
            if name not in (*kind.model_fields, *used):
                if name in chosen.parameters:
                    raise InputError(f"{name} would have no effect here. {hint}")
                raise unknown_name("setting", name, (*kind.model_fields, *used), hint)
        own = {name: value for name, value in changes.items() if name in kind.model_fields}
        rest = {name: value for name, value in changes.items() if name not in own}
        seed = chosen.options.get("seed", 1) if seed is None else seed
        checked = RunOptions.build({"seed": seed}).seed
        return cls(with_parameters(chosen, rest), estimator_of(chosen), kind.build(own), checked)

    def sample(self) -> Example:
        return self.estimator.simulate(parameters_of(self.scenario), self.choices, self.seed)

    def read(self, source: tables.TableSource) -> tables.Table:
        columns = [
            tables.Column(**{key: one for key, one in field._asdict().items() if key != "meaning"})
            for field in self.estimator.fields
        ]
        return tables.read_table(source, columns, unique=self.estimator.unique)

    def estimate(self, data: tables.Table, progress: bool = False) -> Findings:
        job = Job(self.seed, lambda label, total: progress_bar(label, total, progress))
        found = self.estimator.estimate(parameters_of(self.scenario), self.choices, data, job)
        unread = [f"These columns were not read: {', '.join(data.unread)}."] * bool(data.unread)
        return replace(found, notes=[*data.notes, *unread, *found.notes])

    def tabulate(self, found: Findings) -> tuple[pl.DataFrame, list[str]]:
        """The estimates with their meanings and diagnostics, and any warnings about those."""
        model = model_of(self.scenario)
        meanings = {moment.name: moment.meaning for moment in model.moments}
        meanings |= {one.name: one.meaning for one in model.parameters.describe()}
        table = pl.DataFrame(
            [
                one._replace(meaning=one.meaning or meanings[one.parameter])
                for one in found.estimates
            ]
        )
        return _diagnose(table, found) if found.draws else (table, [])


def estimator_of(chosen: Scenario) -> Estimator[Any, Any, Any]:
    module = model_of(chosen).estimator
    if module is None:
        having = ", ".join(name for name in models.NAMES if models.load(name).estimator)
        raise InputError(
            f"{chosen.name} has no estimator. These models do: {having}. `abm calibrate` fits any "
            "model to moments."
        )
    estimator: Estimator[Any, Any, Any] = import_module(module).ESTIMATOR
    return estimator


def posterior_table(found: Findings) -> pl.DataFrame:
    chain, draw = np.indices(next(iter(found.draws.values())).shape)
    columns: dict[str, Any] = {"chain": chain, "draw": draw, **found.draws}
    return pl.DataFrame({name: np.ravel(values) for name, values in columns.items()})


def _diagnose(table: pl.DataFrame, found: Findings) -> tuple[pl.DataFrame, list[str]]:
    try:
        with needs_extra("Checking them", "estimate"):
            from arviz_stats.base import array_stats
    except InputError as missing:  # The draws are still worth having.
        return table, [f"The chains were not checked. {missing}"]
    draws = np.array([found.draws[name] for name in table["parameter"]])
    with np.errstate(invalid="ignore", divide="ignore"):  # a chain that never moves
        r_hat, effective = array_stats.rhat(draws), array_stats.ess(draws)
    checks = pl.DataFrame({"r_hat": r_hat, "effective_draws": effective}, nan_to_null=True)
    table = table.drop("meaning").with_columns(*checks, table["meaning"])
    unsettled = int((~((r_hat <= _MOST_R_HAT) & (effective >= _FEWEST_DRAWS))).sum())
    warning = (
        f"The chains have not settled: {unsettled} of {len(table)} estimates have r_hat above "
        f"{_MOST_R_HAT} or fewer than {_FEWEST_DRAWS} effective draws. Raise the sweeps; if that "
        "does not help, the data are at odds with the model."
    )
    return table, [warning] if unsettled else []
