"""The page of an estimator's findings."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from abm.engine.estimator import Chart
from abm.report.canvas import AGENTS, ORACLE, Panel, canvas, legend, own_settings
from abm.report.page import write_page
from abm.results.folder import Manifest


@own_settings()
def write_estimation_page(
    folder: Path,
    manifest: Manifest,
    estimates: pl.DataFrame,
    digests: Mapping[str, pl.DataFrame],
    charts: Sequence[Chart],
) -> Path:
    return write_page(
        folder / "report.html",
        "estimation.html",
        fit=manifest,
        tables={"Estimates": estimates, **digests},
        panels=[chart_panel(chart) for chart in charts],
    )


def chart_panel(chart: Chart) -> Panel:
    figure, axes = canvas(chart.x_label, chart.y_label)
    axes.plot(chart.x, chart.seen, "o", color=AGENTS, markersize=3.5, label="Data")
    axes.plot(chart.x, chart.fitted, color=ORACLE, linewidth=1.4, label="At the estimates")
    legend(axes)
    return Panel(chart.title, figure)
