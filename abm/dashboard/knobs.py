"""Which parameters come first, and the range of each one's slider, worked out from the presets."""

import math
from typing import Any, NamedTuple

from abm.dashboard.charts import round_step
from abm.engine.parameters import Description
from abm.inputs.scenario import Scenario, model_of

MAIN = 7
_NOTCHES = 100


class Travel(NamedTuple):
    low: float
    high: float
    step: float


class Knob(NamedTuple):
    """Counts, switches and unset values are only typed, and have no `travel`."""

    about: Description
    travel: Travel | None


def knobs_of(scenario: Scenario) -> list[Knob]:
    """Every parameter. The main ones are those to which the presets give the most values."""
    model = model_of(scenario)
    presets = [model.parameters.build(one.parameters) for one in model.catalog.presets.values()]
    knobs, variety = [], {}
    for about in model.parameters.describe():
        value = scenario.parameters[about.name]
        taken = {getattr(preset, about.name) for preset in presets} - {None}
        bounds = model.parameters.model_fields[about.name].metadata
        slides = isinstance(value, float)
        knobs.append(Knob(about, _travel(value, taken, bounds) if slides else None))
        variety[about.name] = len(taken) if slides and about.name not in model.fixed else 0
    main = sorted(variety, key=lambda name: -variety[name])[:MAIN]
    return sorted(knobs, key=lambda knob: knob.about.name not in main)


def _travel(value: float, taken: set[float], bounds: list[Any]) -> Travel:
    """From zero to three times the value, widened to the presets' and cut to what is allowed."""
    reach = [0.0, 3 * value] if value else [0.0, *(2 * other for other in taken)]
    low, high = min(*reach, *taken, 0.0), max(*reach, *taken, 0.0)
    if low == high:
        high = 1.0
    limits = {
        key: getattr(bound, key)
        for bound in bounds
        for key in ("ge", "gt", "le", "lt")
        if hasattr(bound, key)
    }
    low = max(low, limits.get("ge", low), limits.get("gt", low))
    high = min(high, limits.get("le", high), limits.get("lt", high))
    step = round_step((high - low or 1.0) / _NOTCHES)
    first = math.ceil(low / step - 1e-9) + (low == limits.get("gt") and _whole(low / step))
    last = math.floor(high / step + 1e-9) - (high == limits.get("lt") and _whole(high / step))
    return Travel(*(float(f"{notch * step:.12g}") for notch in (first, last, 1)))


def _whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-9
