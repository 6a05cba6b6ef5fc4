"""Stata's file format 118, for Stata 14 and later, written piece by piece.

pandas writes the same bytes, but from a whole table that it copies several times, and the panel of
a large run does not fit in memory like that.
"""

import struct
import time
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Array
from abm.results.files import replacing

LONGEST_FIXED_TEXT = 2045
_NAME_BYTES, _FORMAT_BYTES, _LABEL_BYTES = 129, 57, 321
_PLACES_IN_THE_MAP = 14
_BYTES_A_WRITE = 2**25
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


class Storage(NamedTuple):
    """A type: its code in the file, its layout for numpy, and the number that is shown as `.`."""

    code: int
    layout: str
    missing: float | None = None


# Stata keeps the top of each type's range for its missing values.
BYTE = Storage(65530, "<i1", 101)
INT = Storage(65529, "<i2", 32_741)
LONG = Storage(65528, "<i4", 2_147_483_621)
DOUBLE = Storage(65526, "<f8", 2.0**1023)
# A cell of long text only points to it, by the column and row in which it first appears.
_LONG_TEXT = Storage(32768, "<u8")


def text_storage(longest: int) -> Storage:
    """For text of up to so many bytes."""
    width = max(longest, 1)
    return Storage(width, f"S{width}") if width <= LONGEST_FIXED_TEXT else _LONG_TEXT


class Variable(NamedTuple):
    name: str
    storage: Storage
    display: str
    label: str
    value_labels: Mapping[int, str]


def write_dta(
    path: Path, title: str, variables: Sequence[Variable], rows: int, pieces: Iterable[pl.DataFrame]
) -> None:
    """The pieces have a column for each variable, of values that its storage holds."""
    coded = [one for one in variables if one.value_labels]
    descriptions = {
        "variable_types": [struct.pack("<H", one.storage.code) for one in variables],
        "varnames": [_padded(one.name, _NAME_BYTES) for one in variables],
        "sortlist": [bytes(2 * (len(variables) + 1))],
        "formats": [_padded(one.display, _FORMAT_BYTES) for one in variables],
        "value_label_names": [_padded(one.name * (one in coded), _NAME_BYTES) for one in variables],
        "variable_labels": [_padded(one.label, _LABEL_BYTES) for one in variables],
        "characteristics": [],
    }
    records = _Records(variables)
    sections: dict[str, Iterable[bytes]] = {
        "map": [bytes(8 * _PLACES_IN_THE_MAP)],
        **descriptions,
        "data": (chunk for piece in pieces for chunk in records.encode(piece)),
        "strls": records.long_texts(),
        "value_labels": map(_value_labels, coded),
    }
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(b"<stata_dta>" + _header(title, len(variables), rows))
        places = [0, *(_write_section(file, tag, parts) for tag, parts in sections.items())]
        places.append(file.tell())
        file.write(b"</stata_dta>")
        places.append(file.tell())
        file.seek(places[1])
        _write_section(file, "map", [struct.pack(f"<{_PLACES_IN_THE_MAP}Q", *places)])


class _Records:
    """Rows as bytes. It remembers the long texts, which follow them in the file."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._variables = variables
        self._layout = np.dtype([(one.name, one.storage.layout) for one in variables])
        self._first_seen: dict[str, tuple[int, int]] = {"": (0, 0)}
        self._written = 0

    def encode(self, piece: pl.DataFrame) -> Iterable[bytes]:
        for rows in piece.iter_slices(max(1, _BYTES_A_WRITE // self._layout.itemsize)):
            records = np.empty(len(rows), self._layout)
            for number, (one, column) in enumerate(zip(self._variables, rows, strict=True), 1):
                records[one.name] = self._cells(column, one.storage, number)
            self._written += len(rows)
            yield records.tobytes()

    def long_texts(self) -> Iterable[bytes]:
        for text, (row, column) in sorted(self._first_seen.items(), key=lambda item: item[1])[1:]:
            ended = text.encode() + b"\0"
            yield b"GSO" + struct.pack("<IQBI", column, row, 130, len(ended)) + ended

    def _cells(self, column: pl.Series, storage: Storage, number: int) -> Array:
        if storage.missing is not None:
            return column.cast(pl.Float64).fill_nan(None).fill_null(storage.missing).to_numpy()
        texts = column.cast(pl.String).fill_null("")
        if storage != _LONG_TEXT:
            return texts.cast(pl.Binary).to_numpy()
        numbered = enumerate(texts, self._written + 1)
        places = (self._first_seen.setdefault(text, (row, number)) for row, text in numbered)
        return np.array([row << 16 | place for row, place in places], np.uint64)


def _header(title: str, variables: int, rows: int) -> bytes:
    now, label = time.localtime(), title.encode()
    date = time.strftime(f"%d {_MONTHS[now.tm_mon - 1]} %Y %H:%M", now).encode()
    fields = {
        "release": b"118",
        "byteorder": b"LSF",
        "K": struct.pack("<H", variables),
        "N": struct.pack("<Q", rows),
        "label": struct.pack("<H", len(label)) + label,
        "timestamp": bytes([len(date)]) + date,
    }
    return _tagged("header", b"".join(_tagged(tag, field) for tag, field in fields.items()))


def _value_labels(variable: Variable) -> bytes:
    texts = [text.encode() + b"\0" for text in variable.value_labels.values()]
    *starts, length = accumulate(map(len, texts), initial=0)
    numbers = [len(texts), length, *starts, *variable.value_labels]
    table = struct.pack(f"<{len(numbers)}i", *numbers) + b"".join(texts)
    name = _padded(variable.name, _NAME_BYTES + 3)
    return _tagged("lbl", struct.pack("<i", len(table)) + name + table)


def _write_section(file: IO[bytes], tag: str, parts: Iterable[bytes]) -> int:
    """Returns the place at which it starts."""
    start = file.tell()
    file.write(f"<{tag}>".encode())
    file.writelines(parts)
    file.write(f"</{tag}>".encode())
    return start


def _tagged(tag: str, contents: bytes) -> bytes:
    return f"<{tag}>".encode() + contents + f"</{tag}>".encode()


def _padded(text: str, size: int) -> bytes:
    return text.encode().ljust(size, b"\0")
