"""Writing single files so that a reader never meets half of one."""

import errno
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from abm.engine.model import Column
from abm.errors import AbmError, InputError, OutputError

OURS = ".abm-"
"""The start of the name of a lock, or of anything else of ours that is no result."""
_ROWS_A_PIECE = 500_000
# What Finder, Explorer, Dolphin and NFS leave in any folder that they touch.
_LITTER = {
    ".ds_store", ".localized", "icon\r", "thumbs.db", "ehthumbs.db", "desktop.ini", ".directory",
}  # fmt: skip


def is_litter(name: str) -> bool:
    """Whether a file of this name is neither a result nor anything that the user put there."""
    return name.lower() in _LITTER or name.startswith(("._", ".nfs", OURS))


def require_writable(folder: Path) -> None:
    """Try making the folder and a file in it, out of the way, and leave nothing behind."""
    with writing(folder):
        whole = Path(os.path.realpath(folder))
        existing = _nearest_existing(whole)
        with TemporaryDirectory(prefix=OURS, dir=existing, ignore_cleanup_errors=True) as aside:
            trial = Path(aside, whole.relative_to(existing))
            trial.mkdir(parents=True, exist_ok=True)
            (trial / "trial").write_bytes(b"0")


def check_file_destination(path: Path, overwrite: bool) -> None:
    """Refuse a single file that may not or cannot be written, before the work that fills it."""
    with writing(path):
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "")
        if (path.exists() or path.is_symlink()) and not overwrite:
            raise InputError(f"{path} exists. Replace it with --overwrite, or choose another name.")
    require_writable(path.parent)


def require_suffix(path: Path, what: str, kind: str) -> None:
    if path.suffix.lower() != f".{kind}":
        raise InputError(f"{what} written as {kind.upper()}, so {path} must end in .{kind}.")


def make_folder(folder: Path) -> None:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)


def free_bytes(folder: Path) -> float:
    """On the disk where the folder is or will be. Some file servers report no size at all."""
    with suppress(OSError):
        usage = shutil.disk_usage(_nearest_existing(folder.absolute()))
        return usage.free if usage.total else math.inf
    return math.inf


def remove_tree(folder: Path) -> None:
    """On some disks macOS removes a ._ file with its twin, which a first pass would trip over."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        with writing(folder):
            shutil.rmtree(folder)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusals, such as a full disk, into an error that names the path."""
    try:
        yield
    except OSError as error:
        if isinstance(error, AbmError):
            raise
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise OutputError(f"Cannot write {path}: {reason}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary name, which becomes `path` once the block has filled it."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with writing(path):
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def strict_json(value: Any) -> str:
    """JSON that any parser reads: NaN and infinities become null."""
    return json.dumps(_finite(value), indent=2, allow_nan=False)


def write_table(
    path: Path, pieces: pl.DataFrame | Iterable[pl.DataFrame], columns: Mapping[str, Column]
) -> None:
    """Write Parquet piece by piece, with each column's description and unit in its metadata."""
    if isinstance(pieces, pl.DataFrame):
        pieces = pieces.iter_slices(_ROWS_A_PIECE) if len(pieces) else [pieces]
    rest = iter(pieces)
    first = _arrow(next(rest))
    schema = pa.schema([_described(field, columns) for field in first.schema])
    with (
        replacing(path) as temporary,
        temporary.open("wb") as file,
        pq.ParquetWriter(file, schema, compression="zstd", compression_level=1) as writer,
    ):
        writer.write_table(first.cast(schema))
        del first
        for piece in rest:
            writer.write_table(_arrow(piece).cast(schema))


def write_quickly(path: Path, table: pl.DataFrame, columns: Mapping[str, Column], key: str) -> None:
    """`write_table` for rows that come in equal runs of one `key`, and arrive faster than they
    could be compressed. Dictionaries of the repeated values save nearly as much."""
    run = int((table[key] == table[key][0]).sum())
    rows = _arrow(table)
    schema = pa.schema([_described(field, columns) for field in rows.schema])
    # Cut in the same places however the rows were gathered, so that the bytes are the same.
    rows = pa.Table.from_batches(rows.cast(schema).to_batches(max_chunksize=run), schema)
    with replacing(path) as temporary, temporary.open("wb") as file:
        pq.write_table(rows, file, compression="none", write_statistics=[key], write_batch_size=run)


def _nearest_existing(path: Path) -> Path:
    return next((one for one in (path, *path.parents) if one.exists()), path)


def _arrow(table: pl.DataFrame) -> Any:
    return table.to_arrow(compat_level=pl.CompatLevel.oldest())


def _described(field: Any, columns: Mapping[str, Column]) -> Any:
    meaning, unit = columns.get(field.name, Column(field.name.replace("_", " ")))
    return field.with_metadata({"description": meaning, "unit": unit})


def _finite(value: Any) -> Any:
    if isinstance(value, pl.DataFrame):
        return _finite(value.to_dicts())
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
