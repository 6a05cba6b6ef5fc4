"""The page of a calibration: warnings, estimates, the fit, and what drives each estimate."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import polars as pl

from abm.report.canvas import (
    AGENTS,
    FAINT,
    ORACLE,
    Panel,
    canvas,
    legend,
    log_x,
    own_settings,
    plain,
)
from abm.report.page import write_page
from abm.report.words import spaced
from abm.results.folder import Manifest

# Beyond this many targets only the fitted are drawn, and beyond this many of those, none.
_MOST_ROWS = 30
_LABEL = pl.concat_str("moment", "preset", separator=" in ", ignore_nulls=True)


@own_settings()
def write_calibration_page(
    folder: Path, manifest: Manifest, tables: Mapping[str, pl.DataFrame], scenario: str
) -> Path:
    fit, sampled = tables["fit"], _sampled(tables["fit"])
    priors, others = (tables.get(name, pl.DataFrame()) for name in ("priors", "alternatives"))
    return write_page(
        folder / "report.html",
        "calibration.html",
        found=manifest,
        sampled=sampled,
        parameters=tables["parameters"].to_dicts(),
        fit=fit.to_dicts(),
        sensitivity=sensitivity_rows(tables["sensitivity"], sampled),
        starts=tables["starts"].rows(),
        posterior=tables.get("posterior", pl.DataFrame()).to_dicts(),
        priors=priors.to_dicts(),
        others=others,
        scenario=scenario,
        **calibration_panels(manifest, tables),
    )


def calibration_panels(
    manifest: Manifest, tables: Mapping[str, pl.DataFrame]
) -> dict[str, list[Panel]]:
    fit, draws = tables["fit"], tables.get("draws")
    priors, others = (tables.get(name, pl.DataFrame()) for name in ("priors", "alternatives"))
    drawn = fit if len(fit) <= _MOST_ROWS else fit.filter(pl.col("weight") > 0)
    return {
        "gaps": [_gaps_panel(drawn, _sampled(fit))] if len(drawn) <= _MOST_ROWS else [],
        "moves": [_priors_panel(priors, tables["parameters"], others)] if len(priors) else [],
        "densities": [] if draws is None else list(_posterior_panels(draws, manifest["estimates"])),
    }


def sensitivity_rows(table: pl.DataFrame, sampled: bool) -> list[tuple[str | float | None, ...]]:
    """A row for each target: its name, then a figure for each parameter."""
    wide = table.with_columns(target=_LABEL).pivot(
        "parameter", index="target", values="in_errors" if sampled else "elasticity"
    )
    return wide.rows()


def _sampled(fit: pl.DataFrame) -> bool:
    return fit.filter(pl.col("weight") > 0)["std_error"].is_not_null().all()


def _gaps_panel(fit: pl.DataFrame, sampled: bool) -> Panel:
    rows = fit.reverse()
    unit = pl.col("std_error") if sampled else pl.col("target").abs().replace(0, None) / 100
    before, after = rows.select((pl.col("before", "oracle") - pl.col("target")) / unit).to_numpy().T
    words = "standard errors" if sampled else "percent"
    figure, axes = canvas(f"Oracle less target, in {words}", "", 1.2 + 0.22 * max(len(rows), 3))
    box = axes.get_position()
    axes.set_position((0.44, box.y0, box.x1 - 0.44, box.height))
    places = np.arange(len(rows))
    if sampled:
        axes.axvspan(-1.96, 1.96, color=FAINT)
    axes.axvline(0, color="#aab2ba", linewidth=0.8)
    axes.hlines(places, before, after, "#aab2ba", linewidth=0.8)
    axes.plot(before, places, "o", color="#aab2ba", fillstyle="none", markersize=5, label="Before")
    axes.plot(after, places, "o", color=ORACLE, markersize=4, label="Calibrated")
    axes.set_yticks(places, [plain(spaced(label)) for label in rows.select(_LABEL).to_series()])
    axes.set_ylim(-0.6, len(rows) + 1)
    axes.locator_params(axis="x", nbins=5)
    legend(axes)
    return Panel(
        "Gaps before and after", figure, "The band is the 95% range of sampling." * sampled
    )


def _priors_panel(priors: pl.DataFrame, parameters: pl.DataFrame, others: pl.DataFrame) -> Panel:
    rows = priors.head(len(parameters)).reverse()
    figure, axes = canvas("Multiple of the prior's median", "", 1.2 + 0.19 * max(len(rows), 3))
    box = axes.get_position()
    axes.set_position((0.44, box.y0, box.x1 - 0.44, box.height))
    places, medians = np.arange(len(rows)), rows["median"].to_numpy()
    lower, upper, estimate = rows.select("lower", "upper", "estimate").to_numpy().T / medians
    axes.hlines(places, lower, upper, FAINT, linewidth=8, label="Prior, 95%")
    if len(others):
        values = others.select(rows["name"].to_list()).to_numpy() / medians
        every = np.tile(places, len(values))
        axes.plot(values.ravel(), every, "|", color=AGENTS, markersize=6, label="Other fits")
    axes.plot(estimate, places, "o", color=ORACLE, markersize=4, label="Best")
    axes.set_yticks(places, [plain(spaced(name)) for name in rows["name"]])
    axes.set_ylim(-0.6, len(rows) + 1)
    log_x(axes)
    legend(axes, loc="upper right", ncols=3, columnspacing=0.8, handlelength=1.2)
    return Panel("Parameters against their priors", figure)


def _posterior_panels(draws: pl.DataFrame, estimates: Mapping[str, float]) -> Iterator[Panel]:
    for name, estimate in estimates.items():
        figure, axes = canvas(spaced(name), "Draws", height=2.2)
        axes.hist(draws[name], bins=30, color=AGENTS, histtype="stepfilled")
        axes.axvline(estimate, color=ORACLE, label="Estimate")
        axes.locator_params(axis="x", nbins=5)
        legend(axes)
        yield Panel(spaced(name), figure)
