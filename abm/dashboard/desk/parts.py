"""The desk's findings as HTML, in the brief's own sentences, tables and figures."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from abm.arrays import Floats
from abm.dashboard.charts import Mark, chart
from abm.report.brief import caveats, reform, tables
from abm.report.brief.case import Case
from abm.report.brief.figures import YEARS_SINCE, Course, courses, gain_panels
from abm.report.brief.opening import by_topic
from abm.report.canvas import own_settings
from abm.report.page import template_of

_TILES = _CHARTS = 6


def today(case: Case) -> str:
    return _part("today", [case.gauge(name) for name in tables.shown(case)[:_TILES]])


def long_run(case: Case) -> dict[str, str]:
    tiles = [(case.gauge(name), case.changes(name)[-1]) for name in tables.shown(case)[:_TILES]]
    first = (f"{gauge.name} {gauge.change(change)}" for gauge, change in tiles[:2])
    return {
        "title": reform.title(case),
        "gist": f"Long run: {', '.join(first)}.",
        "long_run": _part("long_run", by_topic(case)["outcomes"], tiles),
    }


def ranges(case: Case) -> str:
    notes = case.manifest["range_notes"] if case.manifest["other_fits"] else ()
    return _part("ranges", " ".join([tables.long_run_ranges(case), *notes]))


def way(case: Case) -> str:
    said = [*reform.calendar(case), *by_topic(case)["outcomes"]]
    return _part("way", said, list(caveats.warnings(case)))


def path(case: Case, agents: Mapping[str, Sequence[float]] | None = None, people: int = 0) -> str:
    """`agents` has each moment's effect among so many `people`, in the periods lived so far."""
    charts = [
        (course.title, _chart(course, np.array((agents or {}).get(course.moment, ())), case))
        for course in _courses(case)
    ]
    return _part("path", charts, people)


def periods_drawn(case: Case) -> int:
    return len(_courses(case)[0].rows)


@own_settings()
def gains_and_cost(case: Case) -> dict[str, str]:
    said = by_topic(case)
    return {
        "gains": _part("gains", said["winners"], list(gain_panels(case.gains))),
        "cost": _part("cost", said["cost"], tables.budget(case)),
    }


def _courses(case: Case) -> list[Course]:
    """Without the sectors that are switched off."""
    every = courses(case, lived=True)
    alive = (one for one in every if case.effects[one.moment]["oracle_policy"])
    return list(alive)[:_CHARTS]


def _chart(course: Course, lived: Floats, case: Case) -> str:
    years, exact = (course.rows[name].to_numpy() for name in ("period", "oracle_effect"))
    lived = lived * case.gauge(course.moment).scale
    levels = np.concatenate([exact, lived, [0]])
    span = np.array([np.nanmin(levels), np.nanmax(levels)])
    marks = [
        Mark("line", "guide", np.array([course.dates[0], years[-1]]), np.zeros(2)),
        *(Mark("line", "guide date", np.full(2, date), span) for date in course.dates[1:]),
        Mark("line", "oracle", years, exact),
    ]
    if len(lived):
        marks.append(Mark("line", "agents", years[: len(lived)], lived))
        marks.append(Mark("dots", "agents", years[len(lived) - 1 : len(lived)], lived[-1:]))
    return chart(marks, YEARS_SINCE)


def _part(name: str, *contents: object) -> str:
    return str(getattr(_macros(), name)(*contents))


@cache
def _macros() -> object:
    return template_of(Path(__file__).with_name("parts.html").read_text(encoding="utf-8")).module
