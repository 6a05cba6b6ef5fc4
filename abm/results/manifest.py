"""What run.json says about a scenario: enough to repeat it and to describe it."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from abm.engine.model import Model
from abm.engine.presets import KINDS
from abm.inputs.scenario import Reform, Scenario, model_of, preset_of
from abm.results.columns import columns_of
from abm.version import VERSION

_PACKAGES = ("numba", "numpy", "polars", "pyarrow", "scipy")


def scenario_record(scenario: Scenario) -> dict[str, Any]:
    """Where the results went is no part of the scenario that made them."""
    options = {k: v for k, v in scenario.options.items() if k not in ("out", "overwrite")}
    return {
        "model": scenario.model,
        "preset": scenario.preset,
        "parameters": scenario.parameters,
        "run": options,
        "reforms": [reform._asdict() for reform in scenario.reforms],
    }


def recorded_scenario(record: dict[str, Any]) -> Scenario:
    reforms = tuple(Reform(**reform) for reform in record["reforms"])
    return Scenario(record["model"], record["preset"], record["parameters"], record["run"], reforms)


def about(scenario: Scenario) -> dict[str, Any]:
    """The model and the preset in words."""
    model, preset = model_of(scenario), preset_of(scenario)
    caveats = model.catalog.caveats
    return {
        "name": scenario.name,
        "title": model.title,
        "source": model.source,
        "people": model.people,
        "description": preset.description,
        "kind": preset.kind,
        "label": KINDS[preset.kind],
        "fitted": list(preset.fitted),
        "changes": scenario.changes,
        "caveats": [
            caveats[key]
            for key in dict.fromkeys(("all", preset.kind, preset.name))
            if key in caveats
        ],
    }


def layout(scenario: Scenario) -> dict[str, Any]:
    """What the report draws, and its labels."""
    model = model_of(scenario)
    columns = columns_of(model)
    return {
        "variables": [asdict(variable) for variable in model.variables],
        "figures": [asdict(figure) for figure in model.figures],
        "series": [
            {
                "column": name,
                "moment": moment,
                "unit": columns[name].unit if name in columns else "",
            }
            for name, moment in plotted(model).items()
        ],
        "parameters": [row._asdict() for row in model.parameters.describe()],
    }


def plotted(model: Model[Any, Any]) -> Mapping[str, str | None]:
    return model.plotted or {one.name: one.name for one in model.moments if one.headline}


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in _PACKAGES}
    return {"labor-abm": VERSION, "python": platform.python_version(), **packages}
