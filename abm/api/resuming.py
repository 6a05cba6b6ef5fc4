"""Finishing interrupted work."""

import os
from pathlib import Path

from abm.api.runs import Run, resume_run


def resume(
    path: str | os.PathLike[str], /, *, threads: int | str | None = None, progress: bool = True
) -> Run:
    """Finish an interrupted run from its last checkpoint, or from its start if it has none.

    The tables are those that an unbroken run would have written. A complete run is left as it is.
    """
    return resume_run(Path(path).expanduser(), threads, progress)
