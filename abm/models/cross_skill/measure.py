"""Counts of the agents: a week's flows from its events, and a census of spells."""

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.models.cross_skill.kernel import (
    COMPLEX_HIGH,
    MEETS_COMPLEX,
    MEETS_SIMPLE,
    SEPARATES,
    SIMPLE_HIGH,
    SIMPLE_LOW,
    STATES,
    UNEMPLOYED_HIGH,
    UNEMPLOYED_LOW,
)
from abm.models.cross_skill.moments import SPELL_WEEKS, Flows


def count_flows(events: Array, moved: Array) -> Flows:
    """From the counts, by state and event, of all events and of those that changed a state."""
    changes = moved.tolist()
    return Flows(
        meetings=int(events[:, MEETS_SIMPLE:].sum()),
        hires_simple_low=changes[UNEMPLOYED_LOW][MEETS_SIMPLE],
        hires_simple_high=changes[UNEMPLOYED_HIGH][MEETS_SIMPLE],
        hires_complex_high=changes[UNEMPLOYED_HIGH][MEETS_COMPLEX],
        quits=changes[SIMPLE_HIGH][MEETS_COMPLEX],
        separations_simple_low=changes[SIMPLE_LOW][SEPARATES],
        separations_simple_high=changes[SIMPLE_HIGH][SEPARATES],
        separations_complex_high=changes[COMPLEX_HIGH][SEPARATES],
    )


def count_waiting(states: Array, since: Array, step: int, steps_per_week: int) -> Floats:
    """The unemployed of each skill who have waited at least each of SPELL_WEEKS."""
    spells = _count_spells(states, since, step, int(SPELL_WEEKS[1]) * steps_per_week)
    return np.cumsum(spells[:SIMPLE_LOW, ::-1], axis=1)[:, ::-1]


_CLASSES = len(SPELL_WEEKS)


@compiled
def _count_spells(states: Array, since: Array, step: int, width: int) -> Floats:
    spells = np.zeros((STATES, _CLASSES))
    for k in range(len(states)):
        spells[states[k], min(int((step - since[k]) / width), _CLASSES - 1)] += 1
    return spells
