"""What goes into a paper: a folder's figures as PDF, and its tables as LaTeX."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import polars as pl

from abm.report.backtest_page import backtest_sections
from abm.report.brief.case import Case
from abm.report.brief.figures import brief_panels
from abm.report.calibration_page import calibration_panels
from abm.report.canvas import Panel, own_settings
from abm.report.latex import tabular
from abm.report.replication_page import by_source
from abm.report.run_figures import run_panels
from abm.report.sweep_page import response_panels
from abm.report.words import spaced
from abm.results.files import replacing, write_text, writing
from abm.results.folder import Manifest, read_table
from abm.results.stored_tables import stored_tables

T = TypeVar("T")

_UNDER = "Preset"


@own_settings()
def write_figures(out: Path, folder: Path, kind: str, manifest: Manifest) -> None:
    for path, panel in _named(out, "pdf", titled_panels(folder, kind, manifest)):
        with replacing(path) as temporary:
            panel.figure.savefig(temporary, format="pdf", metadata={"CreationDate": None})


def write_latex(out: Path, folder: Path, kind: str) -> None:
    for path, table in _named(out, "tex", _tables(folder, kind)):
        write_text(path, tabular(table, _UNDER))


def _named(out: Path, suffix: str, items: Iterable[tuple[str, T]]) -> Iterator[tuple[Path, T]]:
    """A file for each item, named after its title."""
    taken: Counter[str] = Counter()
    for title, item in items:
        stem = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")[:80] or "untitled"
        taken[stem] += 1
        with writing(out):
            out.mkdir(exist_ok=True)
        yield out / f"{stem}{f'-{taken[stem]}' * (taken[stem] > 1)}.{suffix}", item


def titled_panels(folder: Path, kind: str, manifest: Manifest) -> Iterator[tuple[str, Panel]]:
    if kind == "sweep":
        for name, curves in response_panels(folder, manifest).items():
            yield from ((f"{panel.title} by {name}", panel) for panel in curves)
        return
    if kind == "replication" and (folder / "backtests.parquet").exists():
        period = manifest.get("period", "period")
        for test in backtest_sections(_stored(folder, manifest), period):
            yield from ((f"{test['test']}: {panel.title}", panel) for panel in test["panels"])
        return
    sections = run_panels(folder, manifest) if kind == "run" else {}
    if kind == "calibration":
        sections = calibration_panels(manifest, _stored(folder, manifest))
    if kind in ("comparison", "transition"):
        sections = brief_panels(Case(folder, manifest))
    yield from ((panel.title, panel) for section in sections.values() for panel in section)


def _stored(folder: Path, manifest: Manifest) -> dict[str, pl.DataFrame]:
    return {one.name: read_table(folder, one.name) for one in stored_tables(folder, manifest)}


def _tables(folder: Path, kind: str) -> Iterator[tuple[str, pl.DataFrame]]:
    if kind == "replication":
        headers = {
            "preset": _UNDER, "moment": "Moment", "published": "Paper", "oracle": "Oracle",
            "simulated": "Agents", "std_error": "Std. error", "reproduces": "Reproduces",
        }  # fmt: skip
        met = pl.when("reproduces").then(pl.lit("yes")).otherwise(pl.lit("no"))
        worded = read_table(folder, "replication").with_columns(
            preset=pl.format("{} ({} parameters)", "preset", "kind"),
            reproduces=pl.when("fitted").then(met + " (fitted)").otherwise(met),
        )
        for rows in by_source(worded):
            yield rows["source"][0], _headed(rows, headers)
    elif kind == "comparison":
        interval = {"lower": "95% from", "upper": "to"}
        headers = {
            "moment": "Moment", "oracle_base": "Baseline", "oracle_policy": "Policy",
            "oracle_effect": "Oracle's effect", "simulated_effect": "Agents' effect", **interval,
        }  # fmt: skip
        effects = read_table(folder, "effects")
        headers |= {"lowest": "Over fits, from", "highest": "up to"} if "lowest" in effects else {}
        yield "headline effects", _headed(effects.filter("headline"), headers)
        yield "effects", _headed(effects, headers)
        if (folder / "winners.parquet").exists():
            headers = {
                "by": "By", "group": "Group", "income_change": "Discounted income",
                "income_lower": "95% from", "income_upper": "to", "employed_change": "Time in work",
            }  # fmt: skip
            yield "winners", _headed(read_table(folder, "winners"), headers)
            headers = {"account": "Per head, discounted", "change": "Change", **interval}
            yield "accounts", _headed(read_table(folder, "accounts"), headers)


def _headed(table: pl.DataFrame, headers: dict[str, str]) -> pl.DataFrame:
    names = [name for name in ("moment", "by", "group", "account") if name in headers]
    worded = (pl.Series(name, map(spaced, table[name]), pl.String) for name in names)
    return table.with_columns(worded).select(list(headers)).rename(headers)
