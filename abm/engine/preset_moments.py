"""A preset's steady state by name, from which a model judges its paper's claims."""

from collections.abc import Mapping
from typing import Any

from abm.engine.contract import solved
from abm.engine.model import Model, P


def preset_parameters(model: Model[P, Any], preset: str) -> P:
    return model.parameters.build(model.catalog.presets[preset].parameters)


def preset_moments(model: Model[Any, Any], preset: str) -> Mapping[str, float]:
    return solved(model, preset_parameters(model, preset)).statistics.moments
