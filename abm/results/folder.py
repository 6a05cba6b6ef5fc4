"""A folder of results: claiming it, filling it safely, and opening it again.

New files gather in a subfolder and move in only when all of them exist. So a failed run leaves an
earlier one whole, and the manifest says "complete" only when it is true. The manifest lists the
files that are ours; nothing else is ever replaced or deleted.
"""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, Self

import polars as pl

from abm.errors import AbmError, InputError, quoted
from abm.paths import given_path
from abm.results.files import (
    is_litter,
    make_folder,
    remove_tree,
    require_writable,
    strict_json,
    write_text,
    writing,
)
from abm.results.locks import FolderLock

FORMAT_VERSION = 2
UNFINISHED, PAGE = "unfinished", "report.html"
KINDS = ("run", "sweep", "comparison", "transition", "replication", "calibration", "estimation")
RUNS = Path("runs")
_RESUMABLE = ("run", "sweep")

Manifest = dict[str, Any]


class LaterFormatError(InputError):
    """A file written by a later release."""


class Draft:
    """Results on their way into a folder. Write them under `stage`, then call `publish`.

    It holds the folder's lock until the end of its `with` block.

    kind: what the folder holds, such as "run"; its manifest is <kind>.json.
    """

    def __init__(self, path: Path, kind: str, manifest: Manifest) -> None:
        self.path, self.stage, self.manifest = path, path / UNFINISHED, manifest
        self._kind, self._name = kind, f"{kind}.json"
        self._lock = FolderLock(path)

    @classmethod
    def claim(
        cls, out: str | Path | None, overwrite: bool, name: str, kind: str, manifest: Manifest
    ) -> Self:
        """Start in `out`, or else in the first free folder under runs/ named after `name`."""
        check_destination(out, overwrite, kind)
        path = given_path(out) if out else _free_folder(name, kind, manifest)
        draft = cls(path, kind, {"format_version": FORMAT_VERSION, "status": "running"} | manifest)
        make_folder(path)
        with draft._taking():
            _require_replaceable(path, overwrite, kind)  # another may have been quicker
            if not (path / draft._name).exists():
                draft._write(path, draft.manifest | {"files": []})
            draft._clear_stage()
            draft.save()
        return draft

    @classmethod
    def reopen(cls, path: Path, kind: str) -> Self | None:
        """Take over interrupted work. None if there is none left to do."""
        draft = cls(path, kind, _read(path, kind))
        if draft.manifest["status"] == "complete" and not draft.stage.exists():
            return None
        with draft._taking():
            staged = (draft.stage / draft._name).exists()
            draft.manifest = _read(draft.stage if staged else path, kind)
            if draft.manifest["status"] == "running":
                require_writable(path)
                draft.save()
                return draft
        with draft:
            if draft.manifest["status"] == "written":
                draft._move_in()
            draft._clear_stage()
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._lock.release()
        stopped = isinstance(error, KeyboardInterrupt | MemoryError | AbmError)
        if error and stopped and not isinstance(error, InputError) and self._kind in _RESUMABLE:
            error.add_note(_how_to_finish(self.path))

    @property
    def first_key(self) -> bool:
        """Whether the work draws as release 0.1 did, because that release began it."""
        return bool(self.manifest.get("first_key", self.manifest["format_version"] == 1))

    def save(self) -> None:
        """Keep the manifest as it now is, for whoever takes over after an interruption."""
        with writing(self.stage):
            self.stage.mkdir(exist_ok=True)
        self._write(self.stage, self.manifest)

    def note(self, sentence: str) -> None:
        """Tell the user now, and keep it in the manifest for later readers."""
        print(f"Note: {sentence}", file=sys.stderr)
        if sentence not in self.manifest.setdefault("notes", []):
            self.manifest["notes"].append(sentence)

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """Around the writing of a page or figures, whose failure must not cost the tables."""
        try:
            yield
        except Exception as error:
            self.manifest["undrawn"] = True
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            self.note(f"The tables are whole, but drawing them failed ({reason}).")

    def publish(self) -> None:
        """Move the staged files in, in place of those of an earlier run."""
        staged = (path for path in sorted(self.stage.rglob("*")) if path.is_file())
        names = [path.relative_to(self.stage).as_posix() for path in staged]
        files = [name for name in names if name != self._name and not name.endswith(".tmp")]
        if self.first_key:
            self.manifest["first_key"] = True
        self.manifest |= {"format_version": FORMAT_VERSION, "status": "written"}
        self.manifest["files"] = _own_files({"files": files})
        self.save()
        self._move_in()
        self._clear_stage()
        self._lock.release()

    @contextmanager
    def _taking(self) -> Iterator[None]:
        """Take the lock, and keep it unless the block fails."""
        self._lock.acquire()
        try:
            yield
        except BaseException:
            self._lock.release()
            raise

    def _move_in(self) -> None:
        """It can be repeated after an interruption at any line."""
        before = _read(self.path, self._kind)
        files, earlier = _own_files(self.manifest), _own_files(before)
        if before.get("undrawn"):
            earlier.append(PAGE)  # `abm report` may have drawn it since
        for name in set(files) - set(earlier):
            if (self.path / name).exists():
                raise InputError(
                    f"{self.path / name} is not part of the earlier {self._kind}, so it was not "
                    f"replaced. The new results are in {self.stage}."
                )
        self.manifest.pop("process", None)  # release 0.1 marked its work with it
        both = sorted({*earlier, *files})
        self._write(self.path, self.manifest | {"status": "running", "files": both})
        with writing(self.path):
            for name in set(earlier) - set(files):
                (self.path / name).unlink(missing_ok=True)
                if "/" in name:
                    _remove_if_empty((self.path / name).parent, self._kind)
            for name in files:
                if (self.stage / name).exists():
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    (self.stage / name).replace(self.path / name)
        self._write(self.path, self.manifest | {"status": "complete"})

    def _clear_stage(self) -> None:
        """Its manifest goes last, since that is what marks the rest as ours."""
        if (self.stage / self._name).exists():
            with writing(self.stage):
                for path in sorted(self.stage.iterdir(), key=lambda path: path.name == self._name):
                    if not is_litter(path.name):
                        remove_tree(path) if path.is_dir() else path.unlink()
        for leftover in self.path.glob(f".{self._name}.*.tmp"):
            leftover.unlink(missing_ok=True)
        _remove_if_empty(self.stage, self._kind)

    def _write(self, folder: Path, manifest: Manifest) -> None:
        write_text(folder / self._name, strict_json(manifest) + "\n")


def check_destination(out: str | Path | None, overwrite: bool, kind: str) -> None:
    """Refuse a folder that may not or cannot be written. It costs nothing, so do it first."""
    path = given_path(out) if out else RUNS
    if out:
        with writing(path):
            FolderLock(path).require_free()
            _require_replaceable(path, overwrite, kind)
    require_writable(path)


def _require_replaceable(path: Path, overwrite: bool, kind: str) -> None:
    if not path.exists() or _is_empty(path, kind):
        return
    try:
        manifest = _read(path, kind)
    except LaterFormatError:
        raise
    except InputError:
        raise InputError(
            f"{path} exists and is not {_a(kind)} folder, so it will not be overwritten. "
            "Choose another with --out."
        ) from None
    stage = path / UNFINISHED
    staged = (stage / f"{kind}.json").exists()
    if not overwrite and kind in _RESUMABLE and (staged or manifest["status"] != "complete"):
        raise InputError(
            f"{path} holds an interrupted {kind}, which --overwrite would throw away. "
            f"{_how_to_finish(path)}"
        )
    if not overwrite:
        raise InputError(
            f"{path} already holds {_a(kind)}. Replace it with --overwrite, or choose another "
            "folder with --out."
        )
    if staged:
        _read(stage, kind)
    elif stage.exists() and not _is_empty(stage, kind):
        raise InputError(f"{stage} is not ours, and {_a(kind)} needs that name. Move it away.")


def require_known_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise LaterFormatError(
            f"{path} has format version {version}, and this labor-abm reads up to "
            f"{FORMAT_VERSION}. Upgrade labor-abm to open it."
        )


def kind_of(path: Path) -> str | None:
    """Which of the `KINDS` of results a folder holds, if any."""
    return next((kind for kind in KINDS if (path / f"{kind}.json").exists()), None)


def read_manifest(path: Path, kind: str) -> Manifest:
    """The manifest of a complete folder."""
    manifest = _read(path, kind)
    if manifest["status"] != "complete":
        advice = f" {_how_to_finish(path)}" * (kind in _RESUMABLE)
        raise InputError(
            f"The {kind} in {path} is not complete: it is still going, or it was interrupted."
            f"{advice}"
        )
    if "files" in manifest:
        manifest["files"] = _own_files(manifest)
    return manifest


def require_unchanged(path: Path, kind: str, manifest: Manifest) -> None:
    """Refuse a folder whose files are no longer those of `manifest`."""
    if _read(path, kind) | {"files": None} != manifest | {"files": None}:
        raise InputError(
            f"The {kind} in {path} has been replaced since it was opened, so its tables are gone. "
            "Open the folder again for the new ones."
        ) from None


@contextmanager
def unchanged(path: Path, kind: str, manifest: Manifest) -> Iterator[None]:
    """Around a late read. A manifest changes before any table does, so a look afterwards does."""
    try:
        yield
    finally:
        require_unchanged(path, kind, manifest)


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


def _how_to_finish(path: Path) -> str:
    name = f".{os.sep}{path}" if str(path).startswith("-") else str(path)
    return f"To finish it: abm resume {quoted(name)}"


def _is_empty(path: Path, kind: str) -> bool:
    """Apart from litter, and a manifest that was cut short."""
    return path.is_dir() and all(
        is_litter(entry.name) or entry.match(f".{kind}.json.*.tmp") for entry in path.iterdir()
    )


def _remove_if_empty(folder: Path, kind: str) -> None:
    with suppress(OSError):
        if _is_empty(folder, kind):
            remove_tree(folder)


def _own_files(manifest: Manifest) -> list[str]:
    """An edited manifest must not point outside its folder, as any system would read a name."""

    def is_ours(part: str) -> bool:
        # Windows reads \ and : as parts of a path, and drops dots and spaces from a name's end.
        return bool(part.strip(". ")) and not re.search(r"[\\:\0]", part) and not is_litter(part)

    names = map(str, manifest.get("files", []))
    return [name for name in names if all(map(is_ours, name.split("/")))]


def _free_folder(name: str, kind: str, manifest: Manifest) -> Path:
    stem = re.sub(r"[^\w.]+", "-", name)
    for number in count(1):
        path = RUNS / (stem if number == 1 else f"{stem}-{number}")
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            with suppress(FileExistsError):
                path.mkdir()
                break
        if kind in _RESUMABLE and _holds_interrupted(path, kind, manifest):
            print(
                f"Note: {path} holds the same {kind}, interrupted. {_how_to_finish(path)}",
                file=sys.stderr,
            )
    return path


def _holds_interrupted(path: Path, kind: str, manifest: Manifest) -> bool:
    try:
        theirs, ours = _read(path / UNFINISHED, kind), json.loads(strict_json(manifest))
        FolderLock(path).require_free()
    except AbmError:
        return False
    return all(theirs.get(key) == ours.get(key) for key in ("scenario", "design", "code"))
