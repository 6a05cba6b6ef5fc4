"""Parameters fitted to a table of targets."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError, unknown_name
from abm.estimation.calibration_columns import CALIBRATION
from abm.estimation.distance import Distance, search
from abm.estimation.findings import Findings, policy_effects
from abm.estimation.free_parameters import Free, free_parameters
from abm.estimation.inference import infer
from abm.estimation.posterior import sample, samplers
from abm.estimation.targets import Targets, read_targets
from abm.inputs.fits import Fit, after
from abm.inputs.scenario import Scenario, Source, with_parameters
from abm.inputs.scenario import scenario as build_scenario
from abm.inputs.tables import TableSource
from abm.report.calibration_page import write_calibration_page
from abm.results import manifest as records
from abm.results.files import write_table, write_text
from abm.results.folder import Draft, check_destination
from abm.results.scenario_text import scenario_text


@dataclass(frozen=True)
class Calibration:
    """A fitted economy, and how far to trust it.

    scenario: the economy at the estimates, which `abm.run` takes.
    parameters: the estimates with their standard errors, 95% intervals and status.
    fit: each target beside the oracle's value, before and after.
    sensitivity: how each estimate responds to each target.
    starts: where the search from each start ended, the best first.
    p_value: of the test that the gaps are sampling error; None without standard errors, or
        without targets to spare.
    posterior, draws: if they were asked for, the posterior's summary and its draws.
    path: the folder with the tables as Parquet, scenario.toml and report.html.
    """

    scenario: Scenario
    estimates: dict[str, float]
    parameters: pl.DataFrame
    fit: pl.DataFrame
    sensitivity: pl.DataFrame
    starts: pl.DataFrame
    loss: float
    p_value: float | None
    converged: bool
    identified: bool
    warnings: tuple[str, ...]
    evaluations: int
    posterior: pl.DataFrame | None
    draws: pl.DataFrame | None
    path: Path
    _distance: Distance = field(repr=False)
    _covariance: Floats | None = field(repr=False)

    def effects(self, /, **policy: Any) -> pl.DataFrame:
        """The steady-state effect of changing some parameters, on every moment.

        Its 95% interval carries the targets' sampling error through the estimates. There is none
        unless the targets have standard errors and identify the parameters.
        """
        if not policy:
            raise InputError("Name the policy's parameters, as in effects(minimum_wage=55).")
        return policy_effects(self.scenario, self._distance.free, self._covariance, policy)

    def loss_at(self, /, **values: float) -> float:
        """The loss if some free parameters had these values instead; NaN without an equilibrium.

        Values from elsewhere that give less than `loss` show that the search missed the minimum.
        """
        free = self._distance.free
        for name in values.keys() - self.estimates.keys():
            raise unknown_name("free parameter", name, self.estimates)
        moved = with_parameters(self.scenario, values).parameters
        return self._distance.loss_of(np.array([moved[name] for name in free.names]))


class _Search(Parameters):
    noun: ClassVar[str] = "option"

    starts: int = parameter(4, "points from which to search", ge=1, le=64)
    steps: int = parameter(50, "the most trial steps in one search", ge=1, le=10_000)
    draws: int = parameter(2000, "draws of the posterior to keep", ge=100, le=1_000_000)
    seed: int = parameter(1, "the source of the starts and draws", ge=0, le=2**63 - 1)


def calibrate(
    scenario: Source,
    /,
    targets: TableSource | Mapping[str, float],
    free: Free,
    *,
    starts: int | str | None = None,
    steps: int | str | None = None,
    posterior: bool = False,
    draws: int | str | None = None,
    seed: int | str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> Calibration:
    """Choose the `free` parameters so that the oracle comes nearest to the `targets`.

    `targets` is a file or frame with the columns moment and value, and optionally std_error,
    weight and preset; or a mapping from moments to values. `free` lists names, or maps each to a
    range. `overrides` change the scenario first.
    """
    given = {"starts": starts, "steps": steps, "draws": draws, "seed": seed}
    options = _Search.build({name: value for name, value in given.items() if value is not None})
    chosen = build_scenario(scenario, **overrides)
    space, wanted = free_parameters(free, chosen), read_targets(targets, chosen)
    if draws is not None and not posterior:
        raise InputError("draws would have no effect without a posterior. Add --posterior.")
    if posterior and wanted.errors is None:
        raise InputError("A posterior needs the targets' standard errors, in a column std_error.")
    if posterior:
        samplers()
    folder = os.fspath(out) if out else None
    check_destination(folder, overwrite, "calibration")

    distance = Distance(wanted, space)
    descents = search(distance, options.starts, options.steps, options.seed, progress)
    found = Findings(distance, descents, infer(distance, descents[0].point))
    estimates, warnings = space.named(found.values), [*found.warnings(), *wanted.notes]
    fit = _fit(found, estimates, wanted, targets, descents[0].converged)
    fitted = replace(
        with_parameters(chosen, estimates), calibrations=after(chosen.calibrations, fit)
    )
    tables = {
        "parameters": found.parameters(),
        "fit": found.fit,
        "sensitivity": found.sensitivity(),
        "starts": found.starts(),
    }
    if posterior and (found.inference.unidentified & ~space.narrowed).any():
        warnings.append(
            "No posterior was drawn: an unidentified parameter has only its prior, so it needs a "
            "range, as in --free NAME=LOW:HIGH."
        )
    elif posterior:
        sampled = sample(distance, found.point, options.draws, options.seed, progress)
        tables |= {"posterior": sampled.summary, "draws": sampled.draws}
        warnings += sampled.warnings

    verdict: dict[str, Any] = {
        "estimates": estimates,
        "loss": descents[0].loss,
        "p_value": found.inference.p_value,
        "converged": descents[0].converged,
        "identified": found.identified,
        "warnings": tuple(warnings),
        "evaluations": distance.evaluations,
    }
    manifest = verdict | {
        "scenario": records.scenario_record(chosen),
        "about": records.about(chosen),
        "ranges": dict(
            zip(space.names, zip(space.lowest, space.highest, strict=True), strict=True)
        ),
        "options": options.model_dump(),
        "without_equilibrium": len(distance.failures),
        "versions": records.versions(),
    }
    name = f"calibrate-{Path(chosen.model).stem}"
    text = scenario_text(fitted, f"Calibrated by abm calibrate: {', '.join(estimates)}.")
    with Draft.claim(folder, overwrite, name, "calibration", manifest) as draft:
        for key, table in tables.items():
            write_table(draft.stage / f"{key}.parquet", table, CALIBRATION)
        write_text(draft.stage / "scenario.toml", text)
        with draft.drawing():
            write_calibration_page(draft.stage, manifest, tables, text)
        draft.publish()
    results: dict[str, Any] = {**verdict, "posterior": None, "draws": None, **tables}
    return Calibration(
        fitted,
        **results,
        path=draft.path.absolute(),
        _distance=distance,
        _covariance=found.inference.covariance if found.identified else None,
    )


def _fit(
    found: Findings, estimates: dict[str, float], wanted: Targets, source: object, converged: bool
) -> Fit:
    """What the scenario keeps of its calibration."""
    rows = zip(wanted.labels, wanted.values.tolist(), wanted.fitted, strict=True)
    p_value = found.inference.p_value
    doubts = {
        "the search did not converge": not converged,
        "the targets do not identify them all": not found.identified,
        "the test of fit rejects it": p_value is not None and p_value < 0.05,
    }
    return Fit(
        dict(estimates),
        {label: value for label, value, fitted in rows if fitted},
        Path(source).name if isinstance(source, str | os.PathLike) else "",
        " and ".join(doubt for doubt, holds in doubts.items() if holds),
    )
