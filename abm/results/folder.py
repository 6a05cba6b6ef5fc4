"""A folder of results: claiming it, filling it safely, and opening it again.

New files gather in a subfolder and move in only when all of them exist. So a failed run leaves an
earlier one whole, and the manifest says "complete" only when it is true. The manifest lists the
files that are ours; nothing else is ever replaced or deleted.
"""

import json
import os
import re
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any, Self

import polars as pl
import psutil

from abm.errors import InputError
from abm.paths import given_path
from abm.results.files import strict_json, write_text, writing

FORMAT_VERSION = 1
UNFINISHED = "unfinished"

Manifest = dict[str, Any]


class LaterFormatError(InputError):
    """A file written by a later release."""


class Draft:
    """Results on their way into a folder. Write them under `stage`, then call `publish`.

    Long work goes in a `with` block.

    kind: what the folder holds, such as "run"; its manifest is <kind>.json.
    """

    def __init__(self, path: Path, kind: str, manifest: Manifest) -> None:
        self.path, self.stage, self.manifest = path, path / UNFINISHED, manifest
        self._kind, self._name = kind, f"{kind}.json"

    @classmethod
    def claim(
        cls, out: str | Path | None, overwrite: bool, name: str, kind: str, manifest: Manifest
    ) -> Self:
        """Start in `out`, or else in the first free folder under runs/ named after `name`."""
        check_destination(out, overwrite, kind)
        path = given_path(out) if out else _free_folder(name)
        draft = cls(path, kind, {"format_version": FORMAT_VERSION, "status": "running"} | manifest)
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            if not (path / draft._name).exists():
                draft._write(path, draft.manifest | {"files": []})
        draft._clear_stage()
        draft._open_stage()
        return draft

    @classmethod
    def reopen(cls, path: Path, kind: str) -> Self | None:
        """Take over interrupted work. None if there is none left to do."""
        manifest = _read(path, kind)
        if (path / UNFINISHED / f"{kind}.json").exists():
            manifest = _read(path / UNFINISHED, kind)
            _require_abandoned(path, manifest)
        draft = cls(path, kind, manifest)
        if manifest["status"] == "running":
            draft._open_stage()
            return draft
        if manifest["status"] == "written":
            draft._move_in()
        draft._clear_stage()
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """If the work was interrupted in a process that lives on, let another take it over."""
        with suppress(OSError, InputError):
            manifest = _read(self.stage, self._kind)
            manifest.pop("process", None)
            self._write(self.stage, manifest)

    def publish(self) -> None:
        """Move the staged files in, in place of those of an earlier run."""
        staged = (path for path in sorted(self.stage.rglob("*")) if path.is_file())
        names = [path.relative_to(self.stage).as_posix() for path in staged]
        files = [name for name in names if name != self._name and not name.endswith(".tmp")]
        self.manifest |= {"status": "written", "files": files}
        self._write(self.stage, self.manifest)
        self._move_in()
        self._clear_stage()

    def _move_in(self) -> None:
        """It can be repeated after an interruption at any line."""
        files, earlier = _own_files(self.manifest), _own_files(_read(self.path, self._kind))
        for name in set(files) - set(earlier):
            if (self.path / name).exists():
                raise InputError(
                    f"{self.path / name} is not part of the earlier {self._kind}, so it was not "
                    f"replaced. The new results are in {self.stage}."
                )
        self.manifest.pop("process", None)
        both = sorted({*earlier, *files})
        self._write(self.path, self.manifest | {"status": "running", "files": both})
        with writing(self.path):
            for name in set(earlier) - set(files):
                (self.path / name).unlink(missing_ok=True)
                if "/" in name:
                    with suppress(OSError):
                        (self.path / name).parent.rmdir()
            for name in files:
                if (self.stage / name).exists():
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    (self.stage / name).replace(self.path / name)
        self._write(self.path, self.manifest | {"status": "complete"})

    def _open_stage(self) -> None:
        with writing(self.stage):
            self.stage.mkdir(exist_ok=True)
        process = [os.getpid(), psutil.Process().create_time()]
        self._write(self.stage, self.manifest | {"process": process})

    def _clear_stage(self) -> None:
        """Its manifest goes last, since that is what marks the rest as ours."""
        if (self.stage / self._name).exists():
            with writing(self.stage):
                for path in sorted(self.stage.iterdir(), key=lambda path: path.name == self._name):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()
        for leftover in self.path.glob(f".{self._name}.*.tmp"):
            leftover.unlink(missing_ok=True)
        with suppress(OSError):
            self.stage.rmdir()

    def _write(self, folder: Path, manifest: Manifest) -> None:
        write_text(folder / self._name, strict_json(manifest) + "\n")


def check_destination(out: str | Path | None, overwrite: bool, kind: str) -> None:
    """Refuse a folder that may not be written. It costs nothing, so do it before any work."""
    path = given_path(out or "")
    with writing(path):
        if not out or not path.exists() or (path.is_dir() and _is_empty(path, kind)):
            return
    try:
        _read(path, kind)
    except LaterFormatError:
        raise
    except InputError:
        raise InputError(
            f"{path} exists and is not {_a(kind)} folder, so it will not be overwritten. "
            "Choose another with --out."
        ) from None
    if not overwrite:
        raise InputError(
            f"{path} already holds {_a(kind)}. Replace it with --overwrite, or choose another "
            "folder with --out."
        )
    stage = path / UNFINISHED
    if (stage / f"{kind}.json").exists():
        _require_abandoned(path, _read(stage, kind))
    elif stage.exists() and not (stage.is_dir() and _is_empty(stage, kind)):
        raise InputError(f"{stage} is not ours, and {_a(kind)} needs that name. Move it away.")


def require_known_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise LaterFormatError(
            f"{path} has format version {version}, and this labor-abm reads up to "
            f"{FORMAT_VERSION}. Upgrade labor-abm to open it."
        )


def read_manifest(path: Path, kind: str) -> Manifest:
    """The manifest of a complete folder."""
    manifest = _read(path, kind)
    if manifest["status"] != "complete":
        raise InputError(
            f"The {kind} in {path} is not complete: it is still going, or it was interrupted and "
            "`abm resume` can finish it."
        )
    return manifest


def read_table(path: Path, name: str) -> pl.DataFrame:
    file = path / f"{name}.parquet"
    try:
        return pl.read_parquet(file, glob=False)
    except FileNotFoundError:
        raise InputError(f"{file} is missing.") from None
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{file} is damaged: {error}") from None


def _read(path: Path, kind: str) -> Manifest:
    file = path / f"{kind}.json"
    try:
        manifest = json.loads(file.read_bytes())
        # Before all else: a later format need share nothing with ours but this number.
        require_known_format(path, int(manifest["format_version"]))
        _ = manifest["status"]
    except LaterFormatError:
        raise
    except OSError:
        reason = f"it has no readable {file.name}" if path.is_dir() else "there is no such folder"
        raise InputError(f"{path} is not {_a(kind)} folder: {reason}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged, or was not written by labor-abm.") from None
    return dict(manifest)


def _a(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def _is_empty(path: Path, kind: str) -> bool:
    """Apart from a manifest that was cut short."""
    return all(entry.match(f".{kind}.json.*.tmp") for entry in path.iterdir())


def _require_abandoned(path: Path, manifest: Manifest) -> None:
    number, started = manifest.get("process", (os.getpid(), 0))
    with suppress(psutil.Error):
        process = psutil.Process(number)
        alive = abs(process.create_time() - started) < 1 and process.status() != "zombie"
        if alive and number != os.getpid():
            raise InputError(f"{path} is still being written, by process {number}.")


def _own_files(manifest: Manifest) -> list[str]:
    """An edited manifest must not point outside its folder."""
    names = (PurePosixPath(str(name)) for name in manifest.get("files", []))
    return [str(name) for name in names if not name.is_absolute() and ".." not in name.parts]


def _free_folder(name: str) -> Path:
    stem = re.sub(r"[^\w.]+", "-", name)
    for number in count(1):
        path = Path("runs") / (stem if number == 1 else f"{stem}-{number}")
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            with suppress(FileExistsError):
                path.mkdir()
                break
    return path
