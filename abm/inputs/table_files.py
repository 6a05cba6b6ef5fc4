"""The cells under a table's header, from CSV, Excel, Stata, Parquet or a frame."""

import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import polars as pl

from abm.errors import InputError, needs_extra
from abm.inputs.cells import text_of
from abm.inputs.scenario_file import decode
from abm.paths import given_path

_TITLE_ROWS = 50
# Where rows are limited, so is a file: no row of a short table takes this much.
_BYTES_A_ROW = 4000

Row = tuple[int, Sequence[Any]]
# How many of the wanted columns a row names.
Score = Callable[[Sequence[Any]], int]


@dataclass(frozen=True)
class Grid:
    name: str
    header: list[str]
    column: Callable[[int], list[Any]]
    rows: Sequence[int]
    notes: list[str] = field(default_factory=list)
    semicolons: bool = False
    # Stata's value labels, by the position of their column.
    labels: Callable[[int], dict[Any, Any]] = lambda at: {}


def read_grid(source: Any, score: Score, sheet: str | None, most_rows: int | None = None) -> Grid:
    grid = _read(source, score, sheet, most_rows and most_rows + _TITLE_ROWS + 1)
    if most_rows and len(grid.rows) > most_rows:
        raise InputError(
            f"{grid.name} has over {most_rows:,} rows, which is too many. Is it the right table?"
        )
    return grid


def _read(source: Any, score: Score, sheet: str | None, enough: int | None) -> Grid:
    """Reading may stop after `enough` rows that are not blank."""
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return _from_polars(source.lazy().slice(0, enough).collect(), "the table")
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _from_pandas(source.reset_index() if any(source.index.names) else source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} is not a table: give a polars or pandas frame, or the "
            "path of a CSV, Excel, Stata or Parquet file."
        )
    path = given_path(source)
    try:
        with path.open("rb") as file:
            data = file.read(enough and enough * _BYTES_A_ROW)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if enough and len(data) == enough * _BYTES_A_ROW:
        raise InputError(
            f"{path} is over {len(data) // 10**6} MB, which is too large. Is it the right table?"
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file. Save it as .xlsx or CSV.")
    try:
        if data.startswith(b"PK\x03\x04"):
            return _from_excel(data, str(path), score, sheet, enough)
        if data.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
            return _from_polars(pl.read_parquet(io.BytesIO(data), n_rows=enough), str(path))
        if data.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
            return _from_stata(data, str(path))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(f"Cannot read {path} as Excel, Stata or Parquet: {error}") from None
    return _from_text(decode(data), str(path), score, enough)


def _from_polars(frame: pl.DataFrame, name: str) -> Grid:
    return Grid(
        name, frame.columns, lambda at: _cells(frame.to_series(at)), range(1, len(frame) + 1)
    )


def _cells(column: pl.Series) -> list[Any]:
    """Stata's usual float holds 0.051 as 0.050999999. Its shortest digits are what was typed."""
    exact = column.cast(pl.String).cast(pl.Float64) if column.dtype == pl.Float32 else column
    return exact.to_list()


def _from_pandas(frame: Any, name: str = "the table") -> Grid:
    def column(at: int) -> list[Any]:
        cells = frame.iloc[:, at]
        if cells.dtype == "float32":
            return _cells(pl.Series(cells.to_numpy()).fill_nan(None))
        return list(cells.astype(object).where(cells.notna(), None))

    return Grid(name, [text_of(title) for title in frame.columns], column, range(1, len(frame) + 1))


def _from_stata(data: bytes, name: str) -> Grid:
    import pandas as pd

    codes = pd.read_stata(io.BytesIO(data), convert_categoricals=False, convert_dates=False)

    def labels(at: int) -> dict[Any, Any]:
        title = codes.columns[at]
        try:
            labeled = pd.read_stata(io.BytesIO(data), columns=[title], convert_dates=False)
        except ValueError:  # Two codes share a label, so only the codes tell them apart.
            return {}
        return dict(zip(codes[title], labeled[title], strict=True))

    return replace(_from_pandas(codes, name), labels=labels)


def _from_excel(
    data: bytes, name: str, score: Score, sheet: str | None, enough: int | None
) -> Grid:
    with needs_extra("Reading Excel files", "estimate"):
        import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and other things that we do not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

        def rows(page: Any) -> Iterator[Row]:
            page.reset_dimensions()  # Some programs record a size that would cut rows off.
            return enumerate(page.iter_rows(values_only=True), 1)

        pages = [page for page in book.worksheets if sheet in (None, page.title)]
        if not pages:
            raise InputError(f"{name} has no sheet {sheet!r}, only {', '.join(book.sheetnames)}.")
        scores = [_best_row(rows(page), score)[0] for page in pages]
        best = [page for page, found in zip(pages, scores, strict=True) if found == max(scores)]
        if len(best) > 1 and max(scores):
            raise InputError(
                f"{name} has such a table on several sheets: "
                f"{', '.join(page.title for page in best)}. Save the one to use by itself."
            )
        place = f"{name}, sheet {best[0].title}" if len(book.worksheets) > 1 else name
        return _under_header(rows(best[0]), place, score, enough)


def _from_text(text: str, name: str, score: Score, enough: int | None) -> Grid:
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name} is not a CSV, Excel, Stata or Parquet file: row {row} has a NUL character."
        )

    def rows(delimiter: str, strict: bool) -> Iterator[Row]:
        # A space after a closing quote is harmless, and a quote left open would swallow rows.
        tidy = re.sub(rf'" +(?=[{delimiter}\r\n]|$)', '"', text) if strict else text[:100_000]
        lines = io.StringIO(tidy, newline=None)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        start = 1
        try:
            for cells in reader:
                yield start, cells
                start = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{name}, row {start}: a quote is out of place ({error}).") from None

    delimiter = max(",;\t|", key=lambda sign: _best_row(rows(sign, False), score)[0])
    return _under_header(rows(delimiter, True), name, score, enough, delimiter == ";")


def _best_row(rows: Iterable[Row], score: Score) -> tuple[int, int]:
    """The score and number of the first of the top rows that looks most like the header."""
    filled = (row for row in rows if _filled(row[1]))
    scored = [(score(cells), number) for number, cells in islice(filled, _TITLE_ROWS)]
    return max(scored, key=lambda pair: pair[0], default=(0, 0))


def _filled(cells: Sequence[Any]) -> bool:
    return any(text_of(cell) for cell in cells)


def _under_header(
    every: Iterable[Row], name: str, score: Score, enough: int | None, semicolons: bool = False
) -> Grid:
    rows = list(islice((row for row in every if _filled(row[1])), enough))
    if not rows:
        raise InputError(f"{name} is empty.")
    top = _best_row(rows, score)[1]
    header = [text_of(cell) for cell in dict(rows[:_TITLE_ROWS])[top]]
    while not header[-1]:
        header.pop()
    body = [row for row in rows if row[0] > top]
    notes = []
    if len(rows) > len(body) + 1:
        notes.append(f"{name}: the header is row {top}, and the rows above it were not read.")
    for number, cells in body:
        if len(cells) > len(header) and _filled(cells[len(header) :]) and score(header):
            raise InputError(
                f"{name}, row {number}, column {len(header) + 1}: there are more cells than the "
                f"header's {len(header)}. If a number or a name holds a comma, put it in quotes."
            )

    def column(at: int) -> list[Any]:
        return [cells[at] if at < len(cells) else None for _, cells in body]

    return Grid(name, header, column, [number for number, _ in body], notes, semicolons)
