"""Many runs of one scenario, over a grid or Sobol points."""

import copy
import os
import sys
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from abm import models
from abm.api.display import Displayed
from abm.engine import memory
from abm.engine.groups import described
from abm.errors import InputError, OutputError
from abm.experiments.cluster import Cluster
from abm.experiments.continuation import require_same_code
from abm.experiments.first_key import FIRST_KEY_NOTE
from abm.experiments.processes import Processes
from abm.experiments.progress import progress_bar
from abm.experiments.sweep_checkpoints import RunCheckpoints
from abm.experiments.sweep_task import STOPPED, UNSAVED, Task, as_swept
from abm.inputs.design import Design, SweepOptions, design_for
from abm.inputs.options import RunOptions, require_unset
from abm.inputs.scenario import (
    Scenario,
    Source,
    default_expectations,
    model_of,
    with_options,
    with_parameters,
)
from abm.inputs.scenario import scenario as build_scenario
from abm.kernels.blocks import available_threads
from abm.paths import given_path
from abm.report.sweep_page import write_sweep_page
from abm.results import manifest as records
from abm.results.files import remove_tree
from abm.results.folder import Draft, check_destination, read_manifest, read_table, unchanged
from abm.results.sweep_table import RESULTS, SweepTable, one_row_a_run, require_free_names
from abm.version import VERSION

_FOR_A_RUN_FOLDER = ("snapshot_every", "panel")
_FOR_AGENTS = (
    "workers", "periods", "burn_in", "start", "expectations", "steps_per_period",
    "checkpoint_every",
)  # fmt: skip
_CHECKPOINTS = "checkpoints"


class Sweep(Displayed):
    """A complete sweep folder. Get one from `abm.sweep`, or open one with `abm.Sweep(path)`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = given_path(path).absolute()
        self._manifest = read_manifest(self.path, "sweep")

    def __repr__(self) -> str:
        return f"<Sweep of {self._manifest['about']['name']} in {self.path}>"

    @property
    def info(self) -> dict[str, Any]:
        """The contents of sweep.json."""
        return copy.deepcopy(self._manifest)

    @property
    def results(self) -> pl.DataFrame:
        """A row for each run and moment. A run without results has one row, with its reason."""
        with unchanged(self.path, "sweep", self._manifest):
            return read_table(self.path, RESULTS)

    @property
    def runs(self) -> pl.DataFrame:
        """A row for each run: its parameters, seed and status."""
        with unchanged(self.path, "sweep", self._manifest):
            return one_row_a_run(pl.scan_parquet(self.path / f"{RESULTS}.parquet", glob=False))

    def scenario(self, run: int) -> Scenario:
        """One run's scenario, with its seed. `abm.run` repeats it, and writes a whole folder."""
        found = self.runs.filter(run=run).to_dicts()
        design = Design(**self._manifest["design"])
        if not found:
            raise InputError(f"run = {run!r} is not allowed: it must be 0 to {design.runs - 1}.")
        base = records.recorded_scenario(
            self.info["scenario"], self.path, self._manifest.get("code")
        )
        changed = with_parameters(base, {name: found[0][name] for name in design.vary})
        return as_swept(changed, found[0]["seed"])


def sweep(
    scenario: Source,
    /,
    vary: Mapping[str, Any] | None = None,
    *,
    sobol: int | str | None = None,
    replications: int | str = 1,
    oracle_only: bool = False,
    jobs: int | str | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **overrides: Any,
) -> Sweep:
    """Run a scenario at every combination of the values in `vary`, and write one tidy table.

    vary: maps parameters to lists of values or, with a number of `sobol` points, to (low, high).
    replications: the runs at each point, on different seeds.
    oracle_only: solves each point, and simulates nobody.
    jobs, scheduler: runs go to so many processes, one a core by default, or to the workers of a
        Dask scheduler at this address. The results are the same.
    overrides: parameters, `reforms`, or options of `abm.run` such as `workers`,
        `checkpoint_every`, `out` and `seed`, from which each run's own seed follows.
    """
    options = SweepOptions.build(
        {
            "sobol": sobol, "replications": replications, "oracle_only": oracle_only,
            "jobs": jobs, "scheduler": scheduler,
        }
    )  # fmt: skip
    chosen = build_scenario(scenario, **overrides)
    design = design_for(chosen, {} if vary is None else vary, options)
    require_free_names(design)
    require_unset(chosen.options, "Each run of a sweep")
    _require_effect(overrides, chosen, design)
    _require_offered(chosen)
    if default_expectations(chosen) == "foresight" and not design.oracle_only:
        chosen = with_options(chosen, {"expectations": "foresight"} | chosen.options)
    destination = chosen.options.get("out"), chosen.options.get("overwrite", False)
    check_destination(*destination, "sweep")

    model, record = model_of(chosen), records.scenario_record(chosen)
    threads = record["run"].pop("threads", None)
    manifest = {
        "scenario": record,
        "design": asdict(design),
        "first_key": False,
        "code": models.fingerprint(chosen.model),
        "about": records.about(chosen),
        "period": model.period,
        "parameters": [
            r._asdict() for r in described(model.parameters, design.vary) if r.name in design.vary
        ],
        "headlines": [moment.name for moment in model.moments if moment.headline],
        "versions": records.versions(),
    }
    pool, threads = _hire(chosen, design, options, threads)
    name = f"sweep-{model.name}"
    with closing(pool), Draft.claim(*destination, name, "sweep", manifest) as draft:
        return _finish(draft, chosen, pool, threads, progress)


def resume_sweep(
    path: Path, options: SweepOptions, threads: int | str | None, progress: bool
) -> Sweep:
    count = RunOptions.build({"threads": threads}).threads
    draft = Draft.reopen(path, "sweep")
    if draft is None:
        return Sweep(path)
    with draft:
        draft.manifest["resumed_with"] = records.versions()
        saved = draft.manifest.get("code")
        scenario = records.recorded_scenario(draft.manifest["scenario"], path, saved)
        code = models.fingerprint(scenario.model)
        require_same_code(saved, code, scenario.model, f"the sweep in {path}")
        draft.manifest["code"] = code
        draft.save()
        if draft.first_key and not draft.manifest["design"]["oracle_only"]:
            draft.note(FIRST_KEY_NOTE)
        pool, count = _hire(scenario, Design(**draft.manifest["design"]), options, count)
        with closing(pool):
            return _finish(draft, scenario, pool, count, progress)


def _require_effect(overrides: Mapping[str, Any], scenario: Scenario, design: Design) -> None:
    for name in (name for name, value in overrides.items() if value is not None):
        if name in design.vary:
            raise InputError(f"{name} is both set and varied. Choose one.")
        if name in _FOR_A_RUN_FOLDER and name in scenario.options:
            raise InputError(
                f"{name} would have no effect: a sweep keeps only each run's moments, as the run "
                "ends. Give it to abm.run(sweep.scenario(run))."
            )
        if name in _FOR_AGENTS and name in scenario.options and design.oracle_only:
            raise InputError(f"{name} would have no effect with the oracle alone.")


def _require_offered(scenario: Scenario) -> None:
    """Or else every run would be refused, one by one."""
    model = model_of(scenario)
    for name, offered in (("start", model.starts), ("expectations", model.expectations)):
        if (value := scenario.options.get(name, offered[0])) not in offered:
            allowed = " or ".join(map(repr, offered))
            raise InputError(f"{name} = {value!r} is not allowed for {model.name}: use {allowed}.")


def _hire(
    scenario: Scenario, design: Design, options: SweepOptions, threads: int | None
) -> tuple[Processes | Cluster, int]:
    """Who does the runs, and on how many threads each."""
    if options.scheduler is not None:
        if options.jobs:
            raise InputError("jobs would have no effect with a scheduler: its workers do the runs.")
        return Cluster(options.scheduler, scenario.model), threads or 1
    cores = available_threads()
    jobs = min(options.jobs or max(1, cores // (threads or 1)), design.runs)
    workers = scenario.options.get("workers")
    if workers and not design.oracle_only:
        needed = jobs * workers * model_of(scenario).bytes_per_worker
        memory.require(needed, f"workers = {workers:,} with jobs = {jobs}")
    return Processes(jobs), threads or max(1, cores // jobs)


def _finish(
    draft: Draft, scenario: Scenario, pool: Processes | Cluster, threads: int, progress: bool
) -> Sweep:
    started, manifest = time.perf_counter(), draft.manifest
    design = Design(**manifest["design"])
    table = SweepTable(draft.stage, design, manifest)
    missing, saved = table.missing(), draft.stage.absolute() / _CHECKPOINTS
    renamed = {one.formerly: one.name for one in model_of(scenario).moments if one.formerly}
    record = manifest["scenario"] | {"model": scenario.model}
    origin = {
        "code": manifest["code"],
        "packed": models.pack(scenario.model),
        "first_key": draft.first_key,
    }

    def task(run: int) -> Task:
        return _task(record, design, run, threads, saved) | origin

    for run in missing if saved.exists() else ():
        task(run)["checkpoints"].require_sound()
    if progress:
        print(design.in_words(), file=sys.stderr)
    label, done = manifest["about"]["name"], design.runs - len(missing)
    with progress_bar(label, design.runs, progress, done) as advance:
        for run, rows in pool.outcomes((run, task(run)) for run in missing):
            if rows[0]["status"] == UNSAVED:
                raise OutputError(rows[0]["reason"])
            if rows[0]["status"] == STOPPED:
                raise InputError(rows[0]["reason"])
            for sentence in rows[0].pop("notes", ()):
                if sentence not in manifest.get("notes", ()):
                    draft.note(sentence)
                    draft.save()
            table.add(run, rows)
            if checkpoints := task(run)["checkpoints"]:
                checkpoints.discard()
            advance()
    remove_tree(saved)
    manifest["timings"] = {"runs": time.perf_counter() - started}
    table.join(renamed)
    with draft.drawing():
        write_sweep_page(draft.stage, manifest)
    draft.publish()
    return Sweep(draft.path)


def _task(record: dict[str, Any], design: Design, run: int, threads: int, saved: Path) -> Task:
    identity = design.identify(run)
    changes, seed = {name: identity[name] for name in design.vary}, identity["seed"]
    checkpoints = None
    if record["run"].get("checkpoint_every") and not design.oracle_only:
        own = {"parameters": record["parameters"] | changes, "run": record["run"] | {"seed": seed}}
        checkpoints = RunCheckpoints(str(saved / f"{run:07d}"), record | own)
    return {
        "scenario": record | {"run": record["run"] | {"threads": threads}},
        "changes": changes,
        "seed": seed,
        "runs": design.runs,
        "version": VERSION,
        "checkpoints": checkpoints,
    }
