"""Parameters fitted to a table of targets."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar
from warnings import warn

import numpy as np
import polars as pl

from abm.api.display import Displayed
from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError, unknown_name
from abm.estimation.calibration_columns import CALIBRATION
from abm.estimation.distance import Distance, search
from abm.estimation.effects import long_run_ranges, other_fits, steady_moments
from abm.estimation.findings import Z_95, Findings
from abm.estimation.fit_table import finer_grids
from abm.estimation.free_fit import FreeFindings
from abm.estimation.free_parameters import Free, free_parameters
from abm.estimation.posterior import sample, samplers
from abm.estimation.priors import priors_of, require_recipe
from abm.estimation.recipe_fit import fit_by_recipe
from abm.estimation.targets import read_targets
from abm.inputs.fits import after
from abm.inputs.scenario import Scenario, Source, model_of, with_parameters
from abm.inputs.scenario import scenario as build_scenario
from abm.inputs.scenario_file import read_scenario_file
from abm.inputs.tables import TableSource
from abm.paths import given_path
from abm.report.calibration_page import write_calibration_page
from abm.results import manifest as records
from abm.results.files import write_table, write_text
from abm.results.folder import Draft, check_destination
from abm.results.scenario_text import scenario_text

_OPTIONAL = ("posterior", "draws", "priors", "alternatives")


@dataclass(frozen=True)
class Calibration(Displayed):
    """A fitted economy, and how far to trust it.

    scenario: the economy at the estimates, which `abm.run` takes.
    parameters: the estimates with their standard errors, 95% intervals and status.
    fit: each target beside the oracle's value: before, after, and on finer grids.
    sensitivity: how each estimate responds to each target.
    starts: where the search from each start ended, the best first.
    p_value: of the test that the gaps are sampling error; None without standard errors, or
        without targets to spare.
    posterior, draws: if they were asked for, the posterior's summary and its draws.
    path: the folder with the tables as Parquet, scenario.toml and report.html.
    priors: if the model's recipe chose the parameters, what it believed beforehand.
    alternatives: if the targets leave parameters open, other values that fit about as well.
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
    priors: pl.DataFrame | None
    alternatives: pl.DataFrame | None
    _found: Findings = field(repr=False)

    def effects(self, /, **policy: Any) -> pl.DataFrame:
        """The steady-state effect of changing some parameters, on every moment.

        Its 95% interval carries the targets' sampling error through the estimates. There is none
        unless the targets have standard errors and identify the parameters that you named. With
        `alternatives`, `lowest` and `highest` give its range over them and this fit.
        """
        if not policy:
            raise InputError("Name the policy's parameters, as in effects(minimum_wage=55).")
        base = replace(self.scenario, reforms=())
        changed, moments = with_parameters(base, policy), model_of(base).moments
        before, later = steady_moments([base, changed])
        effect, errors = later - before, self._found.effect_errors(policy)
        errors = np.nan * effect if errors is None else errors
        table = {
            "moment": [moment.name for moment in moments],
            "base": before,
            "effect": effect,
            "std_error": errors,
            "lower": effect - Z_95 * errors,
            "upper": effect + Z_95 * errors,
            "headline": [moment.headline for moment in moments],
        }
        if other_fits(base):
            ranges = long_run_ranges(base, changed)
            table |= ranges.around(effect)
            for note in ranges.notes:
                warn(note, stacklevel=2)
        return pl.DataFrame(table).fill_nan(None)

    def loss_at(self, /, **values: float) -> float:
        """The loss if some free parameters had these values instead; NaN without an equilibrium.

        Values from elsewhere that give less than `loss` show that the search missed the minimum.
        """
        for name in values.keys() - self.estimates.keys():
            raise unknown_name("free parameter", name, self.estimates)
        moved = with_parameters(self.scenario, values).parameters
        return self._found.loss_of({name: moved[name] for name in self.estimates})


class _Search(Parameters):
    noun: ClassVar[str] = "option"

    starts: int = parameter(4, "points from which to search", ge=1, le=64)
    steps: int = parameter(50, "the most trial steps in one search", ge=1, le=10_000)
    draws: int = parameter(2000, "draws of the posterior to keep", ge=100, le=1_000_000)
    fits: int = parameter(8, "other fits to keep, if parameters are left open", ge=0, le=200)
    seed: int = parameter(1, "the source of the starts and draws", ge=0, le=2**63 - 1)


def calibrate(
    scenario: Source,
    /,
    targets: TableSource | Mapping[str, float],
    free: Free | None = None,
    *,
    starts: int | str | None = None,
    steps: int | str | None = None,
    posterior: bool = False,
    draws: int | str | None = None,
    fits: int | str | None = None,
    seed: int | str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> Calibration:
    """Choose the `free` parameters so that the oracle comes nearest to the `targets`.

    targets: a file or frame with the columns moment and value, and optionally std_error, weight
        and preset; or a mapping from moments to values.
    free: a list of names, or a mapping from each to a range. Without it the model's recipe
        chooses, and fits nothing that you have set.
    starts, steps: how many points to search from, and the most steps in one pass of a search.
    posterior, draws: whether to sample the posterior too, and how many draws to keep.
    fits: how many other fits are kept, if parameters are left open.
    overrides: change the scenario first.
    """
    given = {"starts": starts, "steps": steps, "draws": draws, "fits": fits, "seed": seed}
    options = _Search.build(
        ({"starts": 1} if free is None else {})
        | {name: value for name, value in given.items() if value is not None}
    )
    chosen = build_scenario(scenario, **overrides)
    if free is None:
        require_recipe(chosen)
    space = None if free is None else free_parameters(free, chosen)
    wanted = read_targets(targets, chosen)
    if draws is not None and not posterior:
        raise InputError("draws would have no effect without a posterior. Add --posterior.")
    if posterior and space is None:
        raise InputError(
            "A posterior needs --free. A recipe keeps other fits instead; --fits says how many."
        )
    if posterior and wanted.errors is None:
        raise InputError("A posterior needs the targets' standard errors, in a column std_error.")
    if posterior:
        samplers()
    folder = os.fspath(out) if out else None
    check_destination(folder, overwrite, "calibration")

    found: Findings
    effort = options.starts, options.steps, options.seed, progress
    if space is None:
        priors = priors_of(wanted, _named_in(scenario), overrides)
        found = fit_by_recipe(priors, wanted, options.fits, *effort)
    else:
        distance = Distance(wanted, space)
        found = FreeFindings(distance, search(distance, *effort), options.fits, options.seed)
    source = Path(targets).name if isinstance(targets, str | os.PathLike) else ""
    fitted = replace(
        with_parameters(chosen, found.best),
        calibrations=after(chosen.calibrations, found.record(source)),
    )
    tables, warnings = found.tables() | {"fit": found.fit}, list(found.warnings())
    if found.alternatives:
        tables["alternatives"] = found.alternatives_table()
    if posterior and isinstance(found, FreeFindings):
        _add_posterior(found, options, progress, tables, warnings)

    facts = found.facts()
    verdict: dict[str, Any] = {
        name: getattr(found, name)
        for name in ("estimates", "loss", "p_value", "converged", "identified")
    }
    verdict |= {"warnings": tuple(warnings), "evaluations": facts["evaluations"]}
    manifest = verdict | facts
    manifest |= {
        "scenario": records.scenario_record(chosen),
        "about": records.about(chosen),
        "finer_grids": finer_grids(chosen),
        "options": options.model_dump(),
        "versions": records.versions(),
    }
    name = f"calibrate-{Path(chosen.model).stem}"
    what = "with the model's recipe" if space is None else ", ".join(found.estimates)
    text = scenario_text(fitted, f"Calibrated by abm calibrate: {what}.")
    with Draft.claim(folder, overwrite, name, "calibration", manifest) as draft:
        for key, table in tables.items():
            write_table(draft.stage / f"{key}.parquet", table, CALIBRATION)
        write_text(draft.stage / "scenario.toml", text)
        with draft.drawing():
            write_calibration_page(draft.stage, manifest, tables, text)
        draft.publish()
    results: dict[str, Any] = {**verdict, **dict.fromkeys(_OPTIONAL), **tables}
    return Calibration(fitted, **results, path=draft.path.absolute(), _found=found)


def _named_in(source: Source) -> list[str]:
    """The parameters that a scenario file sets, even to the values that they had."""
    text = os.fspath(source).strip() if isinstance(source, str | os.PathLike) else ""
    is_file = text.lower().endswith(".toml")
    return list(read_scenario_file(given_path(text)).parameters) if is_file else []


def _add_posterior(
    found: FreeFindings,
    options: _Search,
    progress: bool,
    tables: dict[str, pl.DataFrame],
    warnings: list[str],
) -> None:
    if (found.inference.unidentified & ~found.distance.free.narrowed).any():
        warnings.append(
            "No posterior was drawn: an unidentified parameter has only its prior, so it needs a "
            "range, as in --free NAME=LOW:HIGH."
        )
    else:
        sampled = sample(found.distance, found.point, options.draws, options.seed, progress)
        tables |= {"posterior": sampled.summary, "draws": sampled.draws}
        warnings += sampled.warnings
