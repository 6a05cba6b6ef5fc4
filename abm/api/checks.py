"""Trying a model against its contract."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from abm import models
from abm.declared.lived.payoffs import shortfalls
from abm.declared.model import DeclaredModel, payoffs_of
from abm.engine.faults import Code, Fault, FaultyModelError
from abm.engine.tables import as_html
from abm.errors import InputError, NoEquilibriumError
from abm.experiments.rehearsal import Rehearsal, code_behind, keeping_generators
from abm.experiments.screening import unscreened
from abm.experiments.trial import Trial, prepare
from abm.inputs.scenario import Scenario, Source, model_of, with_options
from abm.inputs.scenario import scenario as build_scenario

_PEOPLE, _PERIODS, _PAID_PEOPLE = 2000, 24, 100_000
# Each check's probes, and the checks without which it would only repeat their faults.
_AGENTS = {
    "columns": ((Rehearsal.columns,), ()),
    "names": ((Rehearsal.spelling,), ("columns",)),
    "moments": ((Rehearsal.moments,), ("columns",)),
    "determinism": ((Rehearsal.determinism, Rehearsal.observation, Rehearsal.seeds), ("columns",)),
    "checkpoint": ((Rehearsal.checkpoint,), ("determinism",)),
    "reform": ((Rehearsal.reform,), ("determinism",)),
    "accounts": ((Rehearsal.accounts,), ("columns",)),
}
_CHECKS = dict.fromkeys(("names", "oracle", *_AGENTS))
_SCHEMA = {
    "check": pl.String,
    "verdict": pl.String,
    "message": pl.String,
    "file": pl.String,
    "line": pl.Int64,
}

_Found = dict[str, list[Fault] | None]
"""The faults of each check that was tried; None if the model has nothing for it to try."""


@dataclass(frozen=True)
class Check:
    """What `abm.check` found.

    findings: a row for each check, or for each of its faults, with the file and line to look at.
        A verdict is passed, failed, note, unused (by this model) or skipped (after a failure).
    """

    findings: pl.DataFrame

    @property
    def passed(self) -> bool:
        return "failed" not in self.findings["verdict"]

    def _repr_html_(self) -> str:
        return as_html(self.findings)


def check(scenario: Source, /, **overrides: Any) -> Check:
    """Try a model's names, oracle, columns, determinism, checkpoints, reforms and accounts.

    A declared economy's values are also set against the payoffs that its agents collect.
    It lives a few people for a few periods, so it says nothing of whether agents and oracle agree:
    `abm.run` does. `overrides` change parameters. An economy with no equilibrium raises, as ever.
    """
    try:
        chosen = build_scenario(scenario, **overrides)
    except FaultyModelError as error:
        return _report({"names": list(error.args)})
    model = model_of(chosen)
    code = code_behind(chosen.model, model)
    found: _Found = {"names": _tried(lambda: _presets(chosen, code), lambda: code)}
    trials: list[Trial] = []
    with keeping_generators():
        found["oracle"] = _tried(lambda: _prepare(chosen, trials), lambda: code)
        for trial in trials:
            for name, faults in _rehearse(trial).items():
                found[name] = list(dict.fromkeys([*(found.get(name) or ()), *faults]))
    if trials and isinstance(model, DeclaredModel):
        found["payoffs"] = _tried(lambda: _payoffs(trials[0], code), lambda: code)
    for name in ("reform", "accounts"):
        if found.get(name) == [] and not model.reformable:
            found[name] = None
    return _report(found)


def _presets(scenario: Scenario, code: Code) -> Iterator[Fault]:
    for name, owner in models.presets_of(scenario.model).items():
        try:
            owner.parameters.build(owner.catalog.presets[name].parameters).replace()
        except InputError as error:
            yield code.at(f"In the preset {name}: {error}", "presets_file", "parameters")


def _prepare(scenario: Scenario, trials: list[Trial]) -> list[Fault]:
    """A trial for each way in which the agents may form expectations, unless one was chosen."""
    stated = scenario.options.get("expectations")
    # Foresight brings no agents of its own, and the rehearsal lives no reforms.
    offered = [name for name in model_of(scenario).expectations if name != "foresight"]
    if any(reform.terms for reform in scenario.reforms):
        scenario = scenario.replace(reforms=[])
    for expectations in [stated] if stated else offered:
        options = {"workers": _PEOPLE, "threads": 1, "expectations": expectations}
        eras = trials[0].eras if trials else ()
        with unscreened():
            trials.append(prepare(with_options(scenario, options), eras))
    return []


def _payoffs(trial: Trial, code: Code) -> list[Fault]:
    found = payoffs_of(trial.oracle.equilibrium, _PAID_PEOPLE, _PERIODS, trial.setup.seed)
    return [code.at(message, "move", "declare") for message in shortfalls(found)]


def _rehearse(trial: Trial) -> dict[str, list[Fault]]:
    rehearsal, found = Rehearsal(trial, _PERIODS), dict[str, list[Fault]]()
    for name, (probes, needs) in _AGENTS.items():
        if all(need in found and all(fault.minor for fault in found[need]) for need in needs):
            found[name] = []
            for probe in probes:
                found[name] = found[name] or _tried(
                    partial(probe, rehearsal), lambda: rehearsal.code
                )
    return found


def _tried(probe: Callable[[], Iterable[Fault]], code: Callable[[], Code]) -> list[Fault]:
    """An error in the model's code is one more fault."""
    try:
        return list(probe())
    except NoEquilibriumError:
        raise
    except FaultyModelError as error:
        return list(error.args)
    except Exception as error:
        return [code().raising(error)]


def _report(found: _Found) -> Check:
    rows: list[tuple[Any, ...]] = []
    for name in dict.fromkeys([*_CHECKS, *found]):
        faults = found.get(name)
        plain = "skipped" if name not in found else "unused" if faults is None else "passed"
        told = [(name, "note" if one.minor else "failed", *one[:3]) for one in faults or ()]
        rows += told or [(name, plain, None, None, None)]
    return Check(pl.DataFrame(rows, _SCHEMA, orient="row"))
