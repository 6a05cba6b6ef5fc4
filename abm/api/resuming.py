"""Finishing interrupted work."""

import os

from abm.api.runs import Run, resume_run
from abm.api.sweeps import Sweep, resume_sweep
from abm.errors import InputError
from abm.inputs.design import SweepOptions
from abm.paths import given_path


def resume(
    path: str | os.PathLike[str],
    /,
    *,
    threads: int | str | None = None,
    jobs: int | str | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Run | Sweep:
    """Finish an interrupted run from its last checkpoint, or do the runs that a sweep has left.

    The tables are those that unbroken work would have written. A complete folder is left as it is.
    `jobs` and `scheduler` are for sweeps, and need not be those with which the sweep began.
    """
    folder = given_path(path)
    if (folder / "sweep.json").exists():
        options = SweepOptions.build({"jobs": jobs, "scheduler": scheduler})
        return resume_sweep(folder, options, threads, progress)
    if jobs is not None or scheduler is not None:
        raise InputError(f"jobs and scheduler are for sweeps, and {folder} holds none.")
    return resume_run(folder, threads, progress)
