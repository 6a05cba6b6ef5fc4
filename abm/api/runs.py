"""Running a scenario, and opening the folder that a run leaves."""

import copy
import os
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from abm.compiled import announcing
from abm.errors import InputError, unknown_name
from abm.experiments.branching import branch
from abm.experiments.recording import Recording, opening_manifest
from abm.experiments.trial import prepare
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
from abm.results.folder import Draft, check_destination, read_manifest, read_table
from abm.results.manifest import recorded_scenario
from abm.validation.evidence import Evidence, Precision
from abm.validation.verdicts import Validation, judge


class Run:
    """A complete run folder. Get one from `abm.run` or `abm.open_run`; tables load when asked."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = given_path(path).absolute()
        self._manifest = read_manifest(self.path, "run")
        for key in ("scenario", "files", "validation", "about", "layout", "oracles", "window"):
            if key not in self._manifest:
                raise InputError(f"{self.path / 'run.json'} is damaged: it has no {key!r}.")

    def __repr__(self) -> str:
        return f"<Run of {self.scenario.name} in {self.path}: {self.validation.status}>"

    @property
    def info(self) -> dict[str, Any]:
        """The contents of run.json."""
        return copy.deepcopy(self._manifest)

    @property
    def scenario(self) -> Scenario:
        """The scenario with every option filled in; running it repeats this run."""
        return recorded_scenario(self.info["scenario"])

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        files = map(Path, self._manifest["files"])
        return [file.stem for file in files if file.suffix == ".parquet" and len(file.parts) == 1]

    def table(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            raise unknown_name("table of this run", name, self.tables)
        return read_table(self.path, name)

    @property
    def timeseries(self) -> pl.DataFrame:
        return self.table("timeseries")

    @property
    def workers(self) -> pl.DataFrame:
        return self.table("workers")

    @property
    def firms(self) -> pl.DataFrame | None:
        """None for a model without firms."""
        return self.table("firms") if "firms" in self.tables else None

    @property
    def distributions(self) -> pl.DataFrame:
        return self.table("distributions")

    @property
    def moments(self) -> pl.DataFrame:
        return self.table("moments")

    @property
    def panel(self) -> pl.LazyFrame:
        """The people followed with `panel=`, period by period. It can be large, so it is lazy."""
        parts = [name for name in self._manifest["files"] if name.startswith(f"{panels.FOLDER}/")]
        if not parts:
            raise InputError(f"The run in {self.path} has no panel. Run it with --panel SHARE.")
        return pl.scan_parquet([self.path / name for name in parts], glob=False)

    @property
    def validation(self) -> Validation:
        """The verdicts reached when the run ended."""
        stored = self._manifest["validation"]
        return Validation(stored["status"], stored["summary"], self.moments, self.table("shares"))

    def validate(self, /, **parameters: Any) -> Validation:
        """Judge the agents against the oracle, solved again with these parameters changed."""
        scenario = self.scenario
        final = {k: v for reform in scenario.reforms for k, v in reform.parameters.items()}
        against = with_parameters(replace(scenario, reforms=()), final | parameters)
        model, precision = model_of(against), Precision(**self._manifest["validation"]["precision"])
        evidence = Evidence(self.moments, self.table("shares"), precision)
        oracle = model.solve(parameters_of(against)).statistics
        return judge(model.moments, evidence, oracle, published_of(against))

    def report(self) -> Path:
        """Write report.html again from the tables, and return its path."""
        return write_run_page(self.path, self._manifest)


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

    An option left as None takes the scenario's value, or else the model's default. `overrides`
    change parameters or set `reforms`. The folder is a new one under runs/ unless `out` is given.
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
        manifest = opening_manifest(trial) | {"timings": {"solve": time.perf_counter() - started}}
        recording, name = Recording(trial), f"{trial.model.name}-{chosen.preset}"
        return _finish(
            recording, Draft.claim(*destination, name, "run", manifest), progress, started
        )


def resume_run(path: Path, threads: int | str | None, progress: bool) -> Run:
    started = time.perf_counter()
    draft = Draft.reopen(path, "run")
    if draft is None:
        return Run(path)
    scenario = with_options(recorded_scenario(draft.manifest["scenario"]), {"threads": threads})
    return _finish(Recording(prepare(scenario)), draft, progress, started)


def _finish(recording: Recording, draft: Draft, progress: bool, started: float) -> Run:
    with draft:
        recording.catch_up(draft)
        recording.live(draft, progress)
        recording.write(draft)
        write_run_page(draft.stage, draft.manifest)
        draft.manifest["timings"]["total"] = time.perf_counter() - started
        (draft.stage / checkpoint.LATEST).unlink(missing_ok=True)
        draft.publish()
    return Run(draft.path)
