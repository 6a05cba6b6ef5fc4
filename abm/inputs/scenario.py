"""A scenario: one economy, fully stated, with its reforms and the options of its run."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple, Self

from abm import models
from abm.engine.faults import FaultyModelError
from abm.engine.model import Model
from abm.engine.parameters import Parameters, parameter
from abm.engine.presets import Preset
from abm.errors import InputError, unknown_name
from abm.inputs.fits import Fit, read_fits
from abm.inputs.options import RunOptions
from abm.inputs.scenario_file import read_scenario_file
from abm.paths import given_path


class Reform(NamedTuple):
    """Parameters that change in a period, counted from the end of burn-in, and stay changed."""

    period: int
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    """Build one with `abm.scenario`. `parameters` is complete; `options` has only those set.

    calibrations: which of the parameters were fitted to data, and to what.
    """

    model: str
    preset: str
    parameters: dict[str, Any]
    options: dict[str, Any] = field(default_factory=dict)
    reforms: tuple[Reform, ...] = ()
    calibrations: tuple[Fit, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.model}/{self.preset}"

    @property
    def changes(self) -> dict[str, Any]:
        """The parameters that differ from the preset's."""
        original = model_of(self).parameters.build(preset_of(self).parameters).model_dump()
        return {name: value for name, value in self.parameters.items() if value != original[name]}

    def replace(self, /, **overrides: Any) -> "Scenario":
        """A checked copy with other parameters, run options or `reforms`."""
        reforms = overrides.pop("reforms", self.reforms)
        options = {
            name: overrides.pop(name)
            for name in RunOptions.model_fields
            if name in overrides and name not in self.parameters
        }
        changed = with_parameters(replace(self, reforms=()), overrides)
        return with_reforms(with_options(changed, options), reforms)


Source = str | os.PathLike[str] | Scenario | Model[Any, Any]


def scenario(source: Source, /, **overrides: Any) -> Scenario:
    """A scenario from "model", "model/preset", a TOML file, a `Model` or another scenario.

    `overrides` are parameters, options of a run, or `reforms`: a list of tables with a `period`
    and `parameters`.
    """
    if isinstance(source, Scenario):
        found = source
    elif isinstance(source, Model):
        found = _of_preset(*models.name_of(source))
    elif isinstance(source, str | os.PathLike):
        found = _find(os.fspath(source).strip())
    else:
        raise InputError(
            f"{source!r} is not a scenario: give 'model', 'model/preset', a TOML file's path, or "
            "an instance of a Model."
        )
    return found.replace(**overrides)


def model_of(scenario: Scenario) -> Model[Any, Any]:
    return models.owner_of(scenario.model, scenario.preset)


def preset_of(scenario: Scenario) -> Preset:
    return model_of(scenario).catalog.presets[scenario.preset]


def parameters_of(scenario: Scenario, changes: Mapping[str, Any] | None = None) -> Any:
    hint = f"`abm list {scenario.model}` shows them."
    return model_of(scenario).parameters.build(scenario.parameters | dict(changes or {}), hint)


def published_of(scenario: Scenario) -> dict[str, float]:
    """The paper's figures for this economy; none once it is no longer the preset's."""
    if scenario.changes or scenario.reforms or scenario.calibrations:
        return {}
    experiment = preset_of(scenario).experiment
    rows = model_of(scenario).published
    return {row.moment: row.value for row in rows if row.experiment == experiment}


def with_parameters(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    for name in changes:
        if name in RunOptions.model_fields and name not in scenario.parameters:
            raise InputError(
                f"{name!r} is an option of the run, not a parameter. Give it as "
                f"--{name.replace('_', '-')}, or under [run] in a scenario file."
            )
    changed = replace(scenario, parameters=parameters_of(scenario, changes).model_dump())
    return with_reforms(changed, scenario.reforms)


def with_options(scenario: Scenario, options: Mapping[str, Any]) -> Scenario:
    """Options given as None keep the value that they have."""
    given = scenario.options | {
        name: os.fspath(value) if isinstance(value, os.PathLike) else value
        for name, value in options.items()
        if value is not None
    }
    checked = RunOptions.build(given).model_dump(include=set(given))
    return replace(scenario, options=checked)


class _ReformDate(Parameters):
    period: int = parameter(0, "periods from the end of burn-in", ge=0)

    @classmethod
    def of(cls, period: object) -> Self:
        try:
            return cls.build({"period": period})
        except InputError as error:
            raise InputError(f"In a reform, {error}") from None


def with_reforms(scenario: Scenario, reforms: Iterable[Reform | Mapping[str, Any]]) -> Scenario:
    if not isinstance(reforms, list | tuple):
        raise InputError(
            f"reforms = {reforms!r} is not allowed: it must be a list of reforms, each with a "
            "period and parameters. In a file, start each with [[reforms]]."
        )
    checked: list[Reform] = []
    in_force = dict(scenario.parameters)
    for period, changes in sorted(map(_read_reform, reforms), key=lambda reform: reform.period):
        if checked and checked[-1].period == period:
            raise InputError(f"Two reforms have period = {period}. Put their parameters in one.")
        after = parameters_of(scenario, in_force | changes).model_dump()
        for name in model_of(scenario).fixed:
            if after[name] != in_force[name]:
                raise InputError(
                    f"The reform in period {period} cannot change {name} to {after[name]!r}: the "
                    "agents' states are built on it. Set it for the whole run instead."
                )
        checked.append(Reform(period, {name: after[name] for name in changes}))
        in_force = after
    return replace(scenario, reforms=tuple(checked))


def _read_reform(reform: object) -> Reform:
    table = reform._asdict() if isinstance(reform, Reform) else reform
    if isinstance(table, Mapping):
        for name in table:
            if name not in Reform._fields:
                raise unknown_name("key of a reform", str(name), Reform._fields)
        if "period" in table and isinstance(table.get("parameters"), Mapping):
            return Reform(_ReformDate.of(table["period"]).period, dict(table["parameters"]))
    raise InputError(
        f"The reform {reform!r} is not allowed: it needs a period and a table of parameters."
    )


def _find(text: str) -> Scenario:
    if not text.lower().endswith(".toml") and (models.is_named(text) or not Path(text).is_file()):
        return _of_preset(*models.split_name(text, Path()))
    path = given_path(text)
    file = read_scenario_file(path)
    try:
        name, preset = models.split_name(file.base, path.parent)
        # The files that we wrote name a model by its whole path, which a project loses by moving.
        if PureWindowsPath(file.base).root:
            name = models.relocated(name, path.parent)
        base = with_parameters(_of_preset(name, preset), file.parameters)
        base = replace(base, calibrations=read_fits(file.calibrations, base.parameters))
        return with_reforms(with_options(base, file.run), file.reforms)
    except FaultyModelError:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _of_preset(name: str, preset: str) -> Scenario:
    preset = preset or models.load(name).catalog.default
    model = models.owner_of(name, preset)
    values = model.parameters.build(model.catalog.presets[preset].parameters)
    return Scenario(name, preset, values.model_dump())
