"""The Parquet tables of any complete folder, read piece by piece."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from abm.engine.model import Column
from abm.errors import InputError
from abm.results.folder import Manifest

_ROWS_A_PIECE = 250_000
# A file, or one of the parts in a folder such as panel/.
_TABLE = re.compile(r"(\w+)(/[\w-]+)?\.parquet")


@dataclass(frozen=True)
class StoredTable:
    name: str
    files: list[Path]

    @property
    def rows(self) -> int:
        return sum(_open(file).metadata.num_rows for file in self.files)

    @property
    def columns(self) -> dict[str, Column]:
        notes = {field.name: field.metadata or {} for field in _open(self.files[0]).schema_arrow}
        return {
            name: Column(note.get(b"description", b"").decode(), note.get(b"unit", b"").decode())
            for name, note in notes.items()
        }

    def require_readable(self) -> None:
        for file in self.files:
            _open(file).close()

    def pieces(self) -> Iterator[pl.DataFrame]:
        """At least one, so that a table without rows still has its columns."""
        for file in self.files:
            parquet = _open(file)
            try:
                if not parquet.metadata.num_rows:
                    yield pl.DataFrame(parquet.read())
                for batch in parquet.iter_batches(_ROWS_A_PIECE):
                    yield pl.DataFrame(pa.Table.from_batches([batch]))
            except (OSError, pa.ArrowException) as error:
                raise InputError(f"{file} is damaged: {error}") from None


def stored_tables(folder: Path, manifest: Manifest) -> list[StoredTable]:
    files: dict[str, list[Path]] = {}
    for name in manifest.get("files", []):
        if table := _TABLE.fullmatch(str(name)):
            files.setdefault(table[1], []).append(folder / name)
    return [StoredTable(name, parts) for name, parts in files.items()]


def _open(file: Path) -> Any:
    try:
        return pq.ParquetFile(file)
    except FileNotFoundError:
        raise InputError(f"{file} is missing.") from None
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{file} is damaged: {error}") from None
