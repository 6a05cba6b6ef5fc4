"""Paths as users give them."""

import os
from pathlib import Path


def given_path(path: str | os.PathLike[str]) -> Path:
    """With ~ for a home folder. As in a shell, a ~name that is nobody's stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser would raise)
