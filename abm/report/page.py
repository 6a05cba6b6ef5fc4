"""Turning a template and its figures into one self-contained page."""

import base64
import io
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from abm.report.canvas import own_settings
from abm.report.words import assignments, calendar, number, spaced
from abm.results.files import write_text
from abm.version import VERSION


def write_page(path: Path, template: str, **context: Any) -> Path:
    write_text(path, page_text(template, **context))
    return path


def page_text(template: str, **context: Any) -> str:
    """Everything in `context` is escaped, so users' text stays text."""
    return _templates().get_template(template).render(version=VERSION, **context)


def template_of(text: str) -> jinja2.Template:
    """One that is kept elsewhere, and may import the parts of these pages."""
    return _templates().from_string(text)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("abm.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "spaced": spaced,
        "assignments": assignments,
        "calendar": calendar,
        "embedded": _embedded,
    }
    return environment


def _embedded(figure: Figure) -> str:
    svg = io.BytesIO()
    with own_settings():
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
