"""Which parameters come first, and the range of each one's slider, worked out from the presets."""

import math
import operator
from typing import Any, NamedTuple

from abm.dashboard.charts import round_step
from abm.engine.parameters import Description
from abm.inputs.scenario import Scenario, model_of

MAIN = 7
_NOTCHES = 100
_MEETS = {"ge": operator.ge, "gt": operator.gt, "le": operator.le, "lt": operator.lt}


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
    if value:
        # A preset may use a huge value to mean no limit, which would leave no room for the rest.
        reach = [3 * value, *(other for other in taken if abs(other) <= 10 * abs(value))]
    else:
        reach = [0.0, *(2 * other for other in taken)]
    low, high = min(0.0, *reach), max(0.0, *reach)
    if low == high:
        high = 1.0
    limits = {key: getattr(one, key) for one in bounds for key in _MEETS if hasattr(one, key)}
    return notched(low, high, limits, value)


def notched(low: float, high: float, limits: dict[str, float], value: float) -> Travel:
    """In round steps, within `limits` such as {"gt": 0}. With no such stop it stays at `value`."""
    low = max(low, limits.get("ge", low), limits.get("gt", low))
    high = min(high, limits.get("le", high), limits.get("lt", high))
    step = round_step((high - low or 1.0) / _NOTCHES)
    notches = range(math.floor(low / step), math.ceil(high / step) + 1)
    stops = [float(f"{notch * step:.12g}") for notch in notches]
    allowed = [
        stop for stop in stops if all(_MEETS[key](stop, limit) for key, limit in limits.items())
    ] or [value]
    return Travel(allowed[0], allowed[-1], float(f"{step:.1g}"))
