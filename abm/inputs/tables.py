"""The one reader of users' tables: typed, checked columns, and each row's place in the file.

However a table was saved, it gives the clean file's result or is refused by row and column.
"""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Array
from abm.errors import InputError
from abm.inputs.cells import Habits, is_missing, key_of, readings, text_of
from abm.inputs.table_files import Grid, read_grid

# Any stands for a pandas frame, which is not imported for its name.
TableSource = str | os.PathLike[str] | pl.DataFrame | Any

_TYPES = {"number": pl.Float64, "whole": pl.Int64, "text": pl.String}
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
# What a spreadsheet leaves behind, which would otherwise pass for the name of a person or a group.
_NO_LABELS = re.compile(r"(grand |sub)?totals?:?|#[a-z/0]+[!?]", re.IGNORECASE)


class Column(NamedTuple):
    """A column to read. `headers` are its titles in the file, if they are not just its name.

    An `optional` column may be absent, and is then all null. `blanks` allows missing values.
    `choices` lists the allowed texts, or maps each allowed spelling to what it stands for.
    `hint` follows the refusal of any other text, or of a number that reads two ways.
    """

    name: str
    kind: Literal["number", "whole", "text"] = "number"
    optional: bool = False
    blanks: bool = False
    at_least: float = -math.inf
    above: float = -math.inf
    at_most: float = math.inf
    choices: Sequence[str] | Mapping[str, str | None] = ()
    headers: Sequence[str] = ()
    hint: str = ""


@dataclass(frozen=True)
class Table:
    """`rows` has the number of each row in the user's file, and `notes` what was passed over."""

    name: str
    frame: pl.DataFrame
    rows: Sequence[int]
    headers: dict[str, str]
    unread: list[str]
    notes: list[str]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __getitem__(self, column: str) -> Array:
        """A column as an array, with NaN for a missing number."""
        return self.frame[column].to_numpy(writable=True)

    def refusal(self, index: int, column: str, why: str) -> InputError:
        """The error for the cell of `column` in the frame's row `index`."""
        title = self.headers.get(column, column)
        return InputError(f"{self.name}, row {self.rows[index]}, column {title!r}: {why}")

    def require(self, holds: Array, column: str, why: str) -> None:
        """Refuse the first row for which `holds` is false."""
        if len(failing := np.flatnonzero(~np.asarray(holds, dtype=bool))):
            others = f" {len(failing):,} rows are like this." if len(failing) > 1 else ""
            raise self.refusal(int(failing[0]), column, why + others)

    def require_unique(self, keys: pl.DataFrame) -> None:
        """Refuse the first row that repeats another in every column of `keys`."""
        seen: dict[tuple[Any, ...], int] = {}
        for index, key in enumerate(keys.iter_rows()):
            if (first := seen.setdefault(key, index)) != index:
                named = zip(keys.columns, key, strict=True)
                what = ", ".join(f"{name} {value!r}" for name, value in named if value is not None)
                why = f"{what} is in row {self.rows[first]} already. Keep one."
                raise self.refusal(index, keys.columns[-1], why)


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    *,
    unique: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    most_rows: int | None = None,
) -> Table:
    """Read `columns` from a CSV, Excel, Stata or Parquet file, or a polars or pandas frame.

    No two rows may agree in all the columns of `unique`. `decimal` is "." or ",", for a table
    whose numbers leave that in doubt, and `sheet` picks among a workbook's. A table of more
    than `most_rows` is refused without being read through.
    """
    titles = [{key_of(title) for title in column.headers or [column.name]} for column in columns]

    def score(cells: Sequence[Any]) -> int:
        keys = set(map(key_of, cells))
        return sum(bool(keys & wanted) for wanted in titles)

    grid = read_grid(source, score, sheet, most_rows)
    places = {
        column.name: at
        for column, wanted in zip(columns, titles, strict=True)
        if (at := _place(grid, column, wanted)) is not None
    }
    if not grid.rows:
        raise InputError(f"{grid.name} has no rows under its header.")
    headers = {name: grid.header[at] for name, at in places.items()}
    unread = [title for at, title in enumerate(grid.header) if title and at not in places.values()]
    table = Table(grid.name, pl.DataFrame(), grid.rows, headers, unread, grid.notes)
    cells = {name: grid.column(at) for name, at in places.items()}
    numeric = [cells.get(column.name, []) for column in columns if column.kind != "text"]
    reader = _CellReader(numeric, decimal, grid.semicolons)
    series = []
    for column in columns:
        values: list[Any] = [None] * len(table)
        if column.name in places:
            labels = grid.labels(places[column.name]) if column.kind == "text" else {}
            values = reader.column(table, column, cells[column.name], labels)
        series.append(pl.Series(column.name, values, _TYPES[column.kind]))
    table = Table(grid.name, pl.DataFrame(series), grid.rows, headers, unread, grid.notes)
    if unique:
        table.require_unique(table.frame.select(unique))
    return table


def _place(grid: Grid, column: Column, wanted: set[str]) -> int | None:
    found = [at for at, title in enumerate(grid.header) if key_of(title) in wanted]
    if len(found) > 1:
        both = " and ".join(f"{at + 1} ({grid.header[at]!r})" for at in found)
        raise InputError(f"{grid.name} gives {column.name} twice, in columns {both}. Keep one.")
    if not found and not column.optional:
        shown = ", ".join(repr(title[:40]) for title in grid.header[:30])
        title = (column.headers or [column.name])[0]
        raise InputError(f"{grid.name} has no column {title!r}. Its columns are {shown}.")
    return found[0] if found else None


class _CellReader:
    """Turns cells into values, each distinct cell once. A ValueError says what is wrong."""

    def __init__(self, numeric: list[list[Any]], decimal: str | None, semicolons: bool) -> None:
        texts = {cell for cells in numeric for cell in cells if isinstance(cell, str)}
        self.numbers = {text: readings(text_of(text)) for text in texts}
        self.habits = Habits.of(self.numbers.items())
        self.decimal, self.semicolons = decimal, semicolons

    def column(
        self, table: Table, column: Column, cells: list[Any], labels: Mapping[Any, str]
    ) -> list[Any]:
        choices = column.choices
        meanings = choices if isinstance(choices, Mapping) else {text: text for text in choices}
        meanings = {key_of(spelling): meaning for spelling, meaning in meanings.items()}
        known: dict[Any, Any] = {}
        for index, cell in enumerate(cells):
            try:
                if cell not in known:
                    if column.kind == "text":
                        known[cell] = _text(cell, meanings, labels, column.hint)
                    else:
                        known[cell] = _in_range(self._number(cell, column.hint), column)
                    if known[cell] is None and not (column.blanks or column.optional):
                        raise ValueError("the value is missing. Fill it in, or remove the row.")
            except TypeError:
                raise table.refusal(index, column.name, f"{cell!r} is not one value.") from None
            except ValueError as error:
                raise table.refusal(index, column.name, str(error)) from None
        return [known[cell] for cell in cells]

    def _number(self, cell: Any, hint: str) -> float | None:
        if isinstance(cell, Real | Decimal):
            return None if math.isnan(cell) else cell if isinstance(cell, int) else float(cell)
        found = self.numbers.get(cell, {})
        if self.decimal:
            found = {mark: value for mark, value in found.items() if mark == self.decimal}
        if len(values := set(found.values())) == 1:
            return values.pop()
        text = text_of(cell)
        if found:
            if mark := self.habits.decimal_mark(text, self.semicolons):
                return found[mark]
            small, large = sorted(values, key=abs)
            advice = f"Write {small:.6f} or {large:g}. {hint}".strip()
            raise ValueError(f"{text!r} could be {small:g} or {large:g}. {advice}")
        if is_missing(cell):
            return None
        if text.casefold() in _TRUTHS:
            return _TRUTHS[text.casefold()]
        raise ValueError(f"{text[:60]!r} is not a number. Write it as 1234.5 or 12%, with no unit.")


def _in_range(value: float | None, column: Column) -> float | None:
    if value is None:
        return None
    rules = {
        "finite": math.isfinite(value),
        "a whole number": column.kind != "whole" or (value % 1 == 0 and abs(value) < 2**63),
        f"at least {column.at_least:g}": value >= column.at_least,
        f"above {column.above:g}": value > column.above,
        f"at most {column.at_most:g}": value <= column.at_most,
    }
    for rule, holds in rules.items():
        if not holds:
            raise ValueError(f"{value:.15g} is not allowed: it must be {rule}.")
    return int(value) if column.kind == "whole" else float(value)


def _text(
    cell: Any, meanings: Mapping[str, str | None], labels: Mapping[Any, str], hint: str
) -> str | None:
    if key_of(cell) in meanings:
        return meanings[key_of(cell)]
    if is_missing(cell):
        return None
    text = text_of(labels.get(cell, cell))
    if not meanings:
        if _NO_LABELS.fullmatch(text):
            raise ValueError(f"{text!r} is a spreadsheet's total or error. Mend or remove the row.")
        return text
    if key_of(text) in meanings:
        return meanings[key_of(text)]
    close = get_close_matches(key_of(text), meanings, n=1)
    nearest = f" Did you mean {close[0]!r}?" if close else ""
    allowed = f" Allowed: {', '.join(meanings)}." if len(meanings) <= 20 else ""
    raise ValueError(f"{text[:60]!r} is not known.{nearest}{allowed} {hint}".strip())
