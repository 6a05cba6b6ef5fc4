"""The page of a replication: the paper's tables, one after another."""

import re
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from abm.report.backtest_page import backtest_sections
from abm.report.backtest_words import HEADERS, score
from abm.report.page import write_page
from abm.results.folder import Manifest


def by_source(table: pl.DataFrame) -> list[pl.DataFrame]:
    """The figures of each of the paper's tables, in the order of their numbers."""

    def place(rows: pl.DataFrame) -> tuple[bool, list[int]]:
        source = rows["source"][0]
        return not source.startswith("Table"), [int(part) for part in re.findall(r"\d+", source)]

    return sorted(table.partition_by("source", maintain_order=True), key=place)


def totals(presets: pl.DataFrame, backtests: pl.DataFrame) -> list[str]:
    """What reproduces, in one sentence for each kind of preset, and one for any backtests."""
    counts = pl.col("figures", "reproduced", "fitted", "reproduced_unfitted").sum()
    names = {"printed": "Printed", "refit": "Re-fitted", "illustrative": "Illustrative"}
    sentences = []
    for kind, figures, met, fitted, unfitted in (
        presets.group_by("kind").agg(counts).sort("kind").rows()
    ):
        sentences.append(f"{names[kind]} parameters reproduce {met} of {figures} figures")
        rest = f"; {fitted} were fitted, and of the other {figures - fitted}, {unfitted} reproduce."
        sentences[-1] += rest if fitted else "."
    return sentences + [score(backtests)] * bool(len(backtests))


def write_replication_page(
    folder: Path, manifest: Manifest, tables: Mapping[str, pl.DataFrame]
) -> Path:
    return write_page(
        folder / "report.html",
        "replication.html",
        paper=manifest,
        totals=totals(tables["presets"], tables["backtests"]),
        presets=tables["presets"].to_dicts(),
        claims=tables["claims"].to_dicts(),
        tables=[rows.to_dicts() for rows in by_source(tables["replication"])],
        headers=HEADERS,
        backtests=backtest_sections(tables, manifest["period"]),
    )
