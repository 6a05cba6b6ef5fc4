"""One frame of the explorer: the agents as they are now, beside the oracle."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jinja2 import StrictUndefined, Template

from abm.arrays import Floats
from abm.dashboard.charts import Mark, chart
from abm.dashboard.watch import Watch
from abm.engine.statistics import Statistics
from abm.report.bins import drawn_edges
from abm.report.words import number, spaced
from abm.results.histograms import Histograms
from abm.results.manifest import plotted

_MOST_POINTS = 600
_COLORS = 8  # the classes c0 to c7 of page.css


class Panel(NamedTuple):
    title: str
    svg: str
    note: str = ""
    key: tuple[str, ...] = ()


def frame(watch: Watch) -> str:
    agents = watch.agents()
    sections = {
        "Through time": list(_series(watch)),
        "Across the population": [*_distributions(watch, agents), *_curves(watch, agents)],
    }
    return _template().render(watch=watch, moments=_moments(watch, agents), sections=sections)


@cache
def _template() -> Template:
    text = Path(__file__).with_name("frame.html").read_text(encoding="utf-8")
    template: Template = Template(text, autoescape=True, undefined=StrictUndefined)
    return template


def _moments(watch: Watch, agents: Statistics) -> Iterator[tuple[str, ...]]:
    headline = [moment for moment in watch.model.moments if moment.headline]
    for moment in headline or watch.model.moments:
        lived, exact = (float(one.moments[moment.name]) for one in (agents, watch.oracle))
        gap = (lived - exact) / abs(exact) if abs(exact) > 1e-12 else math.nan
        # With a sign, it would read as the effect of a reform.
        gap_text = f"gap to oracle {abs(gap):,.1%}" if math.isfinite(gap) else ""
        yield spaced(moment.name), moment.meaning, number(lived) or "–", number(exact), gap_text


def _series(watch: Watch) -> Iterator[Panel]:
    # The axis grows in jumps, so that the line moves and the frame around it does not.
    end = min(watch.last, 10 * 2 ** math.ceil(math.log2(max(watch.lived / 9, 1))))
    dates = np.repeat([*watch.oracles, end], 2)[1:-1].astype(np.float64)
    shown = np.unique(np.linspace(0, watch.lived - 1, _MOST_POINTS).round().astype(int))
    for column, moment in plotted(watch.model).items():
        if not watch.series[column]:
            continue
        # A cohort's moments sum up its life, so they are no level for a series to settle at.
        name = "" if watch.plan.cohort else moment or ""
        levels = [oracle.moments.get(name, math.nan) for oracle in watch.oracles.values()]
        values = np.array(watch.series[column], np.float64)[shown]
        marks = [
            Mark("line", "agents", shown + 1.0, values),
            Mark("line", "oracle", dates, np.repeat(levels, 2)),
            Mark("dots", "agents", shown[-1:] + 1.0, values[-1:]),
        ]
        yield Panel(spaced(column), chart(marks, spaced(watch.model.period)))


def _distributions(watch: Watch, agents: Statistics) -> Iterator[Panel]:
    histograms = Histograms(watch.model.variables, [watch.oracle])
    histograms.add(range(1), agents, watch.oracle)
    table = histograms.table().fill_null(0)
    for variable in watch.model.variables:
        bins = table.filter(variable=variable.name)
        if bins.is_empty():
            continue
        edges, logs = drawn_edges(bins, variable.whole_numbers, variable.log_scale)
        marks = [
            Mark("area", "agents", *_stairs(edges, bins["simulated"].to_numpy())),
            Mark("line", "oracle", *_stairs(edges, bins["oracle"].to_numpy())),
        ]
        note = f"Density{' per log point' if logs else ''}, among {variable.among}"
        yield Panel(variable.label, chart(marks, variable.label, logs), note)


def _stairs(edges: Floats, shares: Floats) -> tuple[Floats, Floats]:
    return np.repeat(edges, 2), np.pad(np.repeat(shares / np.diff(edges), 2), 1)


def _curves(watch: Watch, agents: Statistics) -> Iterator[Panel]:
    """The model's own figures, with the curves that both the agents and the oracle have."""
    for figure in watch.model.figures:
        lived, exact = (
            {curve.label: curve for curve in one.curves if curve.figure == figure.name}
            for one in (agents, watch.oracle)
        )
        labels = [label for label in exact if label in lived][:_COLORS]
        marks = []
        for k, label in enumerate(labels):
            line, dots = (f"c{k}", f"c{k}") if len(labels) > 1 else ("oracle", "agents")
            marks.append(Mark("line", line, exact[label].x, exact[label].y))
            marks.append(Mark("dots", dots, lived[label].x, lived[label].y))
        if marks:
            key = tuple(labels) if len(labels) > 1 else ()
            note = f"{figure.y_label}. Dots are agents."
            yield Panel(figure.title, chart(marks, figure.x_label), note, key)
