"""Tables as Stata files (format 118, for Stata 14 and later), with no value changed."""

import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import pandas as pd
import polars as pl
from pandas.io.stata import StataWriterUTF8

from abm.engine import memory
from abm.engine.model import Column
from abm.errors import InputError
from abm.results.files import replacing
from abm.results.plain_text import is_text
from abm.results.stored_tables import StoredTable

_NAME = re.compile(r"[^\W\d]\w*")
_LONGEST_NAME = 32
_RESERVED = re.compile(
    r"_(all|b|coef|cons|n|N|pi|pred|r_\w+|rc|se|skip)|str(\d+|L)"
    r"|alias|byte|double|float|if|in|int|long|using|with"
)
# Stata keeps the top of each type's range for its missing values.
_WHOLE_TYPES = {"Int8": 100, "Int16": 32_740, "Int32": 2_147_483_620}
_LARGEST_EXACT = 2**53
_LARGEST_DOUBLE = 8.988e307
_LONGEST_LABEL = 80
_LONGEST_FIXED_TEXT = 2045
_MOST_ROWS = 2_147_483_619
_MOST_CODES = 1000
# pandas needs a table whole, and copies it several times.
_BYTES_PER_CELL = 48
_AGENTS = ("workers", "firms", "panel", "spells")
_STATES = ("state", "next_state", "origin", "destination")


class _Writer(StataWriterUTF8):  # type: ignore[misc]
    # pandas would also rename Mata's keywords, such as `end`, which are fine as variables.
    RESERVED_WORDS = property(lambda self: (), lambda self, words: None)


class Stata:
    """Checks all of a folder's tables first, so that a refusal comes before any file is written.

    Text that describes people or firms becomes labeled codes, which are the same in every file.
    """

    def __init__(self, tables: list[StoredTable]) -> None:
        seen: dict[str, set[str]] = defaultdict(set)
        coded: set[str] = set()
        for table in tables:
            if table.rows > _MOST_ROWS:
                raise _refusal(table, f"it has {table.rows:,} rows")
            names = Counter(map(stata_name, table.columns))
            if clashing := [name for name in table.columns if names[stata_name(name)] > 1]:
                raise _refusal(table, f"{' and '.join(clashing)} are too alike to be shortened")
            cells = table.rows * len(table.columns)
            memory.require(_BYTES_PER_CELL * cells, f"{table.name} as Stata (CSV needs little)")
            for column in (column for piece in table.pieces() for column in piece):
                _require_fit(table, column)
                family = _family(column.name)
                if is_text(column) and len(seen[family]) <= _MOST_CODES:
                    seen[family].update(column.drop_nulls().unique())
                    coded.update([family] if table.name in _AGENTS else [])
        self._labels = {
            family: sorted(seen[family]) for family in coded if len(seen[family]) <= _MOST_CODES
        }

    def write(self, path: Path, table: StoredTable, title: str) -> None:
        whole = pl.concat(table.pieces())
        converted = {stata_name(column.name): self._convert(column) for column in whole}
        whole = whole.rename(stata_name)
        texts = [column.cast(pl.String).str.len_bytes() for column in whole if is_text(column)]
        with replacing(path) as temporary:
            writer = _Writer(
                temporary,
                pd.DataFrame({name: values for name, (values, _) in converted.items()}),
                write_index=False,
                version=118,
                data_label=_shortened(title),
                variable_labels={
                    stata_name(k): _label(words) for k, words in table.columns.items()
                },
                value_labels={name: codes for name, (_, codes) in converted.items() if codes},
                convert_strl=[
                    lengths.name
                    for lengths in texts
                    if (lengths > _LONGEST_FIXED_TEXT).any() and not converted[lengths.name][1]
                ],
            )
            for place, column in enumerate(whole):
                if column.dtype.is_integer():
                    writer.fmtlist[place] = "%16.0f"  # or else long ids show as 2.81e+14
            writer.write_file()

    def _convert(self, column: pl.Series) -> tuple[Any, dict[int, str]]:
        """The column for pandas, and the labels of its values."""
        if column.dtype == pl.Boolean:
            return _whole_numbers(column.cast(pl.Int8)), {0: "no", 1: "yes"}
        if is_text(column):
            text, labels = column.cast(pl.String), self._labels.get(_family(column.name))
            if not labels:
                return pd.Series(text.fill_null("").to_list(), dtype=object), {}
            codes = text.cast(pl.Enum(labels)).to_physical().cast(pl.Int32) + 1
            return _whole_numbers(codes), dict(enumerate(labels, 1))
        if column.dtype.is_integer():
            return _whole_numbers(column), {}
        return pd.Series(column.cast(pl.Float64).to_numpy()), {}


def stata_name(name: str) -> str:
    """A name that is too long keeps its two ends, around a double underscore."""
    end = _LONGEST_NAME // 2 - 1
    return name if len(name) <= _LONGEST_NAME else f"{name[:end]}__{name[-end:]}"


def _family(name: str) -> str:
    return "state" if name in _STATES else name


def _whole_numbers(column: pl.Series) -> Any:
    """In the narrowest type that holds them."""
    doubles = column.cast(pl.Float64)
    for kind, largest in _WHOLE_TYPES.items():
        if not (doubles.abs() > largest).any():
            return pd.Series(doubles.to_numpy()).astype(kind)
    return pd.Series(doubles.to_numpy())


def _require_fit(table: StoredTable, column: pl.Series) -> None:
    name, kind = column.name, column.dtype
    if not _NAME.fullmatch(name) or _RESERVED.fullmatch(name):
        raise _refusal(
            table,
            f"the name {name!r} is reserved, or is not letters, digits and underscores with no "
            "digit first",
        )
    if is_text(column):
        unfit, what = column.cast(pl.String).str.contains("\0", literal=True), "a NUL character"
    elif kind.is_integer():
        unfit, what = column.cast(pl.Int128).abs() > _LARGEST_EXACT, "too many digits to keep"
    elif kind.is_float():
        unfit, what = (
            column.cast(pl.Float64).fill_nan(0).abs() > _LARGEST_DOUBLE,
            "too large a size",
        )
    elif kind in (pl.Boolean, pl.Null):
        return
    else:
        raise _refusal(table, f"the column {name} has the type {kind}")
    if unfit.any():
        raise _refusal(table, f"{name} = {column.filter(unfit)[0]!r} has {what}")


def _refusal(table: StoredTable, reason: str) -> InputError:
    return InputError(f"Stata cannot hold the table {table.name}: {reason}. Export it as CSV.")


def _label(column: Column) -> str:
    return _shortened(f"{column.meaning} ({column.unit})" if column.unit else column.meaning)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."
