"""Agents' arrays as polars frames that users can keep, and frames as a notebook shows them."""

import html
from collections.abc import Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from abm.arrays import Array


def frame(**columns: Array | pl.Series) -> pl.DataFrame:
    """Copy the columns, so that the next step cannot change them. NaN becomes null.

    Integers become 64 bits wide, because narrow ones wrap when users sum or subtract them.
    """
    return pl.DataFrame({name: _series(values) for name, values in columns.items()})


def only(where: Array, values: Array) -> pl.Series:
    """The values, with null wherever `where` is false."""
    if values.dtype.kind == "f":
        return pl.Series(np.where(where, values, np.nan), nan_to_null=True)
    if values.dtype.kind in "iu" and np.shape(where) == values.shape == (len(values),):
        # A query costs polars over a millisecond, and tables are made in every period.
        parts = np.packbits(where, bitorder="little"), values.astype(np.int64)
        return pl.Series(
            pa.Array.from_buffers(pa.int64(), len(values), [*map(pa.py_buffer, parts)])
        )
    series = _series(values)
    return series.zip_with(pl.Series(where), series.clear(1))


def labels(codes: Array, names: Sequence[str]) -> pl.Series:
    """Readable names in place of integer codes."""
    return pl.Series(list(names))[codes.astype(np.uint32)]


def person_ids(rows: slice, workers: int, born: Array) -> Array:
    """Ids that are never reused: a slot's next occupant is born in a later period."""
    ids: Array = np.maximum(born, 0).astype(np.int64) * workers + np.arange(*rows.indices(workers))
    return ids


def as_html(table: pl.DataFrame, *paragraphs: str) -> str:
    """For a notebook: some words, then every row, without the columns that are empty."""
    words = "".join(f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs)
    filled = [column for column in table if column.is_not_null().any()] or table
    shown = pl.DataFrame(filled).with_columns(pl.col(pl.String).fill_null("")).to_pandas()
    cells: str = shown.to_html(index=False, border=0, na_rep="", float_format="{:,.6g}".format)
    return words + cells


def _series(values: Array | pl.Series) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    wide = np.int64 if values.dtype.kind in "iu" else values.dtype
    return pl.Series(values.astype(wide), nan_to_null=True)
