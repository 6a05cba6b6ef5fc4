"""A brief's figures. The small ones go three to a row, on a screen and on paper."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.report.brief.case import Case
from abm.report.brief.opening import leading
from abm.report.brief.units import group_label, grouping, rounded
from abm.report.canvas import AGENTS, GRAY, ORACLE, Panel, canvas, legend, plain
from abm.report.effect_path import draw_effect
from abm.report.words import capitalized, spaced

YEARS_SINCE = "Years since the reform began"
_YEARS_DRAWN = 10
_SMALL = 3.1  # inches
_GAINS, _LOSES = "#2d8659", "#c8401e"
_GROUPINGS = {
    "wage_decile": "wage decile",
    "state": "starting state",
    "skill": "skill",
    "group": "group",
}


class Course(NamedTuple):
    """One moment's effect from the first news on, in years and in the unit of its title."""

    moment: str
    title: str
    rows: pl.DataFrame
    dates: list[float]
    freedom: int


def brief_panels(case: Case) -> dict[str, list[Panel]]:
    """Every figure, by the section that shows it."""
    winners = case.table("winners")
    return {
        "paths": list(path_panels(case)),
        "gains": list(gain_panels(case.gains)),
        "overview": [_effects_panel(case)] if len(case.table("effects")) else [],
        "incomes": list(_winner_panels(winners, "income", f"Change, in {case.money}")),
        "work": list(_winner_panels(winners, "employed", f"Change, in {case.period}s")),
    }


def path_panels(case: Case) -> Iterator[Panel]:
    for course in courses(case, lived=not case.table("path").is_empty()):
        figure, axes = _small(YEARS_SINCE, 1.75, 0.16)
        draw_effect(axes, course.rows, course.dates, course.freedom)
        axes.locator_params(axis="x", nbins=6, integer=True)
        axes.locator_params(axis="y", nbins=5)
        axes.ticklabel_format(axis="y", useOffset=False)
        yield Panel(course.title, figure)


def courses(case: Case, lived: bool) -> Iterator[Course]:
    """Those of the opening sentences come first, and those of groups last.

    `lived` keeps only those that agents are measured on in every period.
    """
    if not case.moves:
        return
    a_year, dates = case.exact["periods_a_year"], case.exact["dates"]
    path = case.table("transition").head(dates[-1] + _YEARS_DRAWN * a_year).slice(dates[0])
    agents, ranges = case.table("path"), case.table("path_ranges")
    series = {moment: name for name, moment in case.exact["series"].items()}
    followed = [name for name in leading(case) if name in series or not lived]
    for moment in dict.fromkeys([*followed, *sorted(series, key=lambda name: "." in name)]):
        if moment not in path or moment not in case.effects:
            continue
        gauge, freedom = case.gauge(moment), 0
        effect = (pl.col(moment) - case.effects[moment]["oracle_base"]).round(9)
        rows = path.select("period", oracle_effect=effect)
        if len(agents):
            theirs = agents.filter(series=series[moment])["period", "simulated_effect", "std_error"]
            rows, freedom = rows.join(theirs, "period", "left"), case.exact["freedom"]
        if len(ranges):
            ends = ranges.filter(moment=moment)["period", "lowest", "highest"]
            rows = rows.join(ends, "period", "left")
        # A period's row is its end, so that the curve at 1 is the table's "after one year".
        years = (pl.col("period") + 1 - case.start) / a_year
        rows = rows.select(years, pl.exclude("period") * gauge.scale).sort("period")
        unit = gauge.unit.replace("%", "percent")
        title = capitalized(f"{gauge.name}, change in {unit}" if unit else gauge.name)
        yield Course(moment, title, rows, [(day - case.start) / a_year for day in dates], freedom)


def gain_panels(gains: pl.DataFrame) -> Iterator[Panel]:
    if gains.is_empty():
        return
    named = pl.col("by").is_in(["everyone", "state", "group"])
    traits = gains.filter(~named, pl.col("by") != "firms").partition_by("by", maintain_order=True)
    groups = "work and group" if "group" in gains["by"] else "work"
    parts = [(grouping(*rows.select("by", "group").row(0)), rows) for rows in traits]
    for words, rows in [*parts[:1], (groups, gains.filter(named)), *parts[1:]]:
        rows = rows.reverse()
        percent = rows["percent"].fill_null(0).to_numpy()
        labels = [group_label(*row) for row in rows.select("by", "group").rows()]
        figure, axes = _labeled("Gain, % of lifetime income", labels)
        colors = np.where(percent < 0, _LOSES, _GAINS)
        bars = axes.barh(range(len(labels)), percent, 0.7, color=colors)
        axes.bar_label(bars, [rounded(one) for one in percent], padding=2, fontsize=7.5)
        low, high = min(percent.min(), 0), max(percent.max(), 0)
        room = 0.36 * (high - low) * (1 + 0.5 * (low < 0 < high)) or 1
        axes.set_xlim(low - room * (low < 0), high + room * (percent.max() >= 0))
        yield Panel(f"Gains, by {words}", figure)


def _winner_panels(winners: pl.DataFrame, what: str, x_label: str) -> Iterator[Panel]:
    for by, words in _GROUPINGS.items() if len(winners) else ():
        if len(rows := winners.filter(by=by).reverse()):
            labels = [group_label(by, name) for name in rows["group"]]
            if len(labels) > 1 and all(label.isdigit() for label in labels):  # levels of skill
                labels[0], labels[-1] = f"{labels[0]} (highest)", f"{labels[-1]} (lowest)"
            figure, axes = _labeled(x_label, labels)
            _draw_intervals(axes, rows.select(f"{what}_change", f"{what}_lower", f"{what}_upper"))
            yield Panel(f"{'Income' if what == 'income' else 'Time in work'}, by {words}", figure)


def _effects_panel(case: Case) -> Panel:
    rows = case.table("effects").filter("headline", pl.col("oracle_base").abs() > 0).reverse()
    rows = rows.filter(pl.col("moment").is_in(list(case.effects)))
    sizes = pl.col("simulated_effect", "lower", "upper", "oracle_effect")
    percent = rows.select(sizes * 100 / pl.col("oracle_base").abs())
    labels = [spaced(case.gauge(name).name) for name in rows["moment"]]
    figure, axes = _labeled("Long-run change, in percent of the level before", labels, 5.0)
    _draw_intervals(axes, percent)
    axes.plot(
        percent["oracle_effect"], range(len(rows)), "|", color=ORACLE, markersize=13, label="Exact"
    )
    if "lowest" in rows:
        ends = rows.select(pl.col("lowest", "highest") * 100 / pl.col("oracle_base").abs())
        band: dict[str, Any] = {"color": ORACLE, "alpha": 0.2, "linewidth": 7, "zorder": 1}
        axes.hlines(range(len(rows)), *ends, label="Range over fits", **band)
    legend(axes)
    return Panel("Headline effects", figure)


def _draw_intervals(axes: Axes, table: pl.DataFrame) -> None:
    """The table's first three columns are estimates and the two ends of their intervals."""
    estimates, lower, upper = table.to_numpy()[:, :3].T
    axes.hlines(range(len(table)), lower, upper, AGENTS, linewidth=1.4)
    if np.isfinite(estimates).any():
        axes.plot(estimates, range(len(table)), "o", color=AGENTS, ms=4, label="Simulated, 95%")


def _labeled(x_label: str, labels: list[str], width: float = _SMALL) -> tuple[Figure, Axes]:
    """With a row for each label, the first at the bottom."""
    left = min(0.15 + 0.068 * max(map(len, labels), default=0), 0.5 * width) / width
    # Small neighbors are as tall as the deciles.
    rows = 0.15 * max(len(labels), 10) if width == _SMALL else 0.25 * max(len(labels), 3)
    figure, axes = _small(x_label, 0.6 + rows, left, width)
    axes.xaxis.label.set(x=1, horizontalalignment="right")
    axes.axvline(0, color=GRAY, linewidth=0.8)
    axes.set_yticks(range(len(labels)), [plain(label) for label in labels])
    axes.set_ylim(-0.6, max(len(labels), 1) - 0.4)
    axes.locator_params(axis="x", nbins=3 if width == _SMALL else 5)
    return figure, axes


def _small(x_label: str, height: float, left: float, width: float = _SMALL) -> tuple[Figure, Axes]:
    figure, axes = canvas(x_label, "", height)
    figure.set_figwidth(width)
    box = axes.get_position()
    axes.set_position((left, box.y0, 0.97 - left, box.height))
    return figure, axes
