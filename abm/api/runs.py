"""Running a scenario, and opening the folder that a run leaves."""

import copy
import os
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from abm import models
from abm.api.display import Displayed
from abm.compiled import announcing
from abm.engine.contract import planned, solved
from abm.errors import InputError, unknown_name
from abm.experiments.branching import branch, burn_in_of
from abm.experiments.continuation import continuing, require_same_code
from abm.experiments.first_key import FIRST_KEY_NOTE
from abm.experiments.foresight import foresee
from abm.experiments.path_trials import exact_series, followed_series
from abm.experiments.recording import Recording, opening_manifest
from abm.experiments.trial import Trial, prepare
from abm.inputs.options import RunOptions
from abm.inputs.reforms import last_changes
from abm.inputs.scenario import (
    Scenario,
    Source,
    model_of,
    parameters_of,
    published_of,
    with_options,
    with_parameters,
)
from abm.inputs.scenario import scenario as build_scenario
from abm.paths import given_path
from abm.report.run_page import write_run_page
from abm.results import checkpoint
from abm.results import panel as panels
from abm.results.folder import (
    RUNS,
    Draft,
    check_destination,
    read_manifest,
    read_table,
    require_unchanged,
    unchanged,
)
from abm.results.manifest import recorded_scenario
from abm.results.stored_tables import StoredTable
from abm.validation.evidence import Evidence, Precision
from abm.validation.paths import PathPrecision, judge_path, stored_evidence, with_path
from abm.validation.verdicts import FALSE_ALARM_RATE, Validation, judge

_EDITED = (
    "The model's code has changed since this run: these are the old agents and the new oracle."
)


class Run(Displayed):
    """A complete run folder. Get one from `abm.run` or `abm.open_run`; tables load when asked."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = given_path(path).absolute()
        self._manifest = read_manifest(self.path, "run")
        for key in ("scenario", "files", "validation", "about", "layout", "oracles", "window"):
            if key not in self._manifest:
                raise InputError(f"{self.path / 'run.json'} is damaged: it has no {key!r}.")

    def __repr__(self) -> str:
        status = self._manifest["validation"]["status"]
        return f"<Run of {self.scenario.name} in {self.path}: {status}>"

    @property
    def info(self) -> dict[str, Any]:
        """The contents of run.json."""
        return copy.deepcopy(self._manifest)

    @property
    def scenario(self) -> Scenario:
        """The scenario with every option filled in; running it repeats this run."""
        return recorded_scenario(self.info["scenario"], self.path, self._manifest.get("code"))

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        files = map(Path, self._manifest["files"])
        return [file.stem for file in files if file.suffix == ".parquet" and len(file.parts) == 1]

    def table(self, name: str) -> pl.DataFrame:
        """One of `tables`."""
        if name not in self.tables:
            raise unknown_name("table of this run", name, self.tables)
        with unchanged(self.path, "run", self._manifest):
            return read_table(self.path, name)

    @property
    def timeseries(self) -> pl.DataFrame:
        """A row for each period; those of the burn-in are negative."""
        return self.table("timeseries")

    @property
    def workers(self) -> pl.DataFrame:
        """A row for each person, at the end."""
        return self.table("workers")

    @property
    def firms(self) -> pl.DataFrame | None:
        """A row for each firm, at the end; None for a model without firms."""
        return self.table("firms") if "firms" in self.tables else None

    @property
    def distributions(self) -> pl.DataFrame:
        """A row for each bin, with the agents' share and the oracle's."""
        return self.table("distributions")

    @property
    def moments(self) -> pl.DataFrame:
        """A row for each moment: agents beside oracle, and the verdict."""
        return self.table("moments")

    @property
    def panel(self) -> pl.LazyFrame:
        """The people followed with `panel=`, period by period. It can be large, so it is lazy."""
        parts = [name for name in self._manifest["files"] if name.startswith(f"{panels.FOLDER}/")]
        if not parts:
            raise InputError(f"The run in {self.path} has no panel. Run it with --panel SHARE.")
        files = [self.path / name for name in parts]
        with unchanged(self.path, "run", self._manifest):
            StoredTable(panels.FOLDER, files).require_readable()
        # The frame may be collected long after this, when another run has taken the folder.
        return pl.scan_parquet(files, glob=False).map_batches(
            partial(_if_unchanged, self.path, self._manifest),
            predicate_pushdown=True,
            projection_pushdown=True,
            slice_pushdown=True,
            validate_output_schema=False,
            streamable=True,
        )

    @property
    def validation(self) -> Validation:
        """The verdicts reached when the run ended."""
        stored = self._manifest["validation"]
        path = self.table("path") if "path" in self.tables else None
        return Validation(
            stored["status"], stored["summary"], self.moments, self.table("shares"), path
        )

    def validate(self, /, **parameters: Any) -> Validation:
        """Judge the agents against the oracle, solved again with these parameters changed.

        A path under foresight is judged too, unless parameters are changed.
        """
        scenario, precision = self.scenario, self._manifest["validation"].get("path")
        path = foresee(scenario) if precision else None
        final = last_changes(path.reforms if path else scenario.reforms)
        against = with_parameters(replace(scenario, reforms=()), final | parameters)
        model, moments, shares = model_of(against), self.moments, self.table("shares")
        steady = solved(model, parameters_of(against))
        evidence = Evidence(moments, shares, self._precision(against, steady.equilibrium))
        rate = FALSE_ALARM_RATE / (2 if path else 1)
        found = judge(model.moments, evidence, steady.statistics, published_of(against), rate)
        if path and not parameters:
            lived = stored_evidence(self.table("path"), PathPrecision(**precision))
            judged = judge_path(lived, exact_series(path, followed_series(model, path)), rate)
            found = with_path(found, judged, evidence.precision.settled)
        if self._manifest.get("code") in (None, models.fingerprint(scenario.model)):
            return found
        # Not refused, because this is how a mended oracle is tried.
        return replace(found, summary=f"{found.summary} {_EDITED}")

    def report(self) -> Path:
        """Write report.html again from the tables, and return its path."""
        require_unchanged(self.path, "run", self._manifest)
        return write_run_page(self.path, self._manifest)

    def _precision(self, scenario: Scenario, equilibrium: Any) -> Precision:
        """Release 0.1 did not record the burn-in that a model needs, so the model is asked."""
        stored = self._manifest["validation"]["precision"]
        precision, options = Precision(**stored), RunOptions.build(scenario.options)
        if "burn_in_needed" not in stored:
            model, (first, last) = model_of(scenario), self._manifest["window"]
            how = options.start, options.expectations
            with suppress(InputError):  # agents could not live the economy they are set against
                plan = planned(model, parameters_of(scenario), equilibrium, *how)
                needed = plan.burn_in - first
                return precision.started(options.burn_in or 0, needed, last + 1 - first, plan)
        return precision


def _if_unchanged(path: Path, manifest: dict[str, Any], rows: pl.DataFrame) -> pl.DataFrame:
    require_unchanged(path, "run", manifest)
    return rows


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a complete run folder."""
    return Run(path)


def run(
    scenario: Source,
    /,
    *,
    workers: int | float | None = None,
    periods: int | None = None,
    burn_in: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    start: str | None = None,
    expectations: str | None = None,
    steps_per_period: int | None = None,
    snapshot_every: int | None = None,
    panel: float | None = None,
    checkpoint_every: int | None = None,
    branch_from: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool | None = None,
    progress: bool = True,
    **overrides: Any,
) -> Run:
    """Simulate a scenario, validate it, and write its folder and report.

    An option left as None takes the scenario's value, or else the model's default.

    workers, periods, burn_in: the people, the periods measured, and those lived before them.
    start: "cold", with nobody employed, or "stationary".
    expectations: "rational", "learning" or "foresight".
    snapshot_every, checkpoint_every: the periods between saved distributions, and saved states.
    panel: the share of people to follow through every measured period.
    branch_from: a run with checkpoints, from the end of whose burn-in this one starts.
    out, overwrite: the folder, by default a new one under runs/, and whether to replace a run
        that is there.
    overrides: change parameters, or set `reforms`.
    """
    started = time.perf_counter()
    options = {
        "workers": workers, "periods": periods, "burn_in": burn_in, "seed": seed,
        "threads": threads, "start": start, "expectations": expectations,
        "steps_per_period": steps_per_period, "snapshot_every": snapshot_every,
        "panel": panel, "checkpoint_every": checkpoint_every, "branch_from": branch_from,
        "out": out, "overwrite": overwrite,
    }  # fmt: skip
    chosen = with_options(build_scenario(scenario, **overrides), options)
    destination = chosen.options.get("out"), chosen.options.get("overwrite", False)
    check_destination(*destination, "run")
    with announcing() if progress else nullcontext():
        trial = prepare(branch(chosen) if "branch_from" in chosen.options else chosen)
        place = given_path(destination[0] or RUNS)
        if share := trial.options.panel:
            panels.require_room(share, trial.plan.workers, trial.plan.periods, place)
        solving = time.perf_counter() - started
        trial, recording = _begin(trial, place)
        manifest = opening_manifest(trial) | {"timings": {"solve": solving}}
        name = f"{trial.model.name}-{chosen.preset}"
        with Draft.claim(*destination, name, "run", manifest) as draft:
            return _finish(recording, draft, progress, started)


def resume_run(path: Path, threads: int | str | None, progress: bool) -> Run:
    started = time.perf_counter()
    draft = Draft.reopen(path, "run")
    if draft is None:
        return Run(path)
    with draft:
        manifest, latest = draft.manifest, draft.stage / checkpoint.LATEST
        recorded = recorded_scenario(manifest["scenario"], path, manifest.get("code"))
        scenario = with_options(recorded, {"threads": threads})
        code = models.fingerprint(scenario.model)
        require_same_code(manifest.get("code"), code, scenario.model, f"the run in {path}")
        trial = replace(prepare(scenario), first_key=draft.first_key)
        if latest.exists():
            saved = checkpoint.Checkpoint(latest)
            saved.require_scenario(manifest["scenario"])
            trial = continuing(trial, saved)
            recording = Recording(trial)
            recording.catch_up(saved)
        else:
            trial, recording = _begin(trial, path)
        # The tables will be this release's, so their description must be too.
        now = opening_manifest(trial)
        manifest |= {key: now[key] for key in ("first_key", "code", "layout", "oracles")}
        manifest["resumed_with"] = now["versions"]
        draft.save()
        return _finish(recording, draft, progress, started)


def _begin(trial: Trial, folder: Path) -> tuple[Trial, Recording]:
    """Before the first period or, for a branch, at the end of the burn-in and on its draws."""
    if not trial.options.branch_from:
        return trial, Recording(trial)
    burn_in = burn_in_of(trial.scenario, folder)
    trial = continuing(trial, burn_in)
    recording = Recording(trial)
    recording.branch(burn_in)
    return trial, recording


def _finish(recording: Recording, draft: Draft, progress: bool, started: float) -> Run:
    for sentence in [
        *[FIRST_KEY_NOTE] * draft.first_key,
        *recording.life.notes,
        *recording.surprises,
    ]:
        draft.note(sentence)
    recording.live(draft, progress)
    recording.write(draft)
    with draft.drawing():
        write_run_page(draft.stage, draft.manifest)
    draft.manifest["timings"]["total"] = time.perf_counter() - started
    (draft.stage / checkpoint.LATEST).unlink(missing_ok=True)
    draft.publish()
    return Run(draft.path)
