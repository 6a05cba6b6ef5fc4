"""One step in the life of every worker: at most one event, decided by one draw.

Each event owns a stretch of the draw's range as long as its chance:

    0 | separation | meets a simple vacancy → ........ ← meets a complex vacancy | 1

The two meetings grow from fixed ends, so a small change in either rate changes the luck of few
people. A separation never coincides with a meeting, so a person who is at work in one of two
paired runs and out of work in the other is reunited with herself by her next event.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import Lane, span
from abm.kernels.draws import Key, bits, stream, threshold
from abm.kernels.events import flagged

# In the order of `Stocks`.
UNEMPLOYED_LOW, UNEMPLOYED_HIGH, SIMPLE_LOW, SIMPLE_HIGH, COMPLEX_HIGH = range(5)
STATES = 5
SEPARATES, MEETS_SIMPLE, MEETS_COMPLEX = range(3)
EVENTS = 3

_ANY_EVENT = 2**EVENTS - 1
FATE, FIRST_STATE, FIRST_SPELL = range(3)


class Chances(NamedTuple):
    """This step's probabilities."""

    simple_ends: float
    complex_ends: float
    meets_simple: float
    meets_complex: float


@compiled
def live_step(
    lane: Lane, rows: Floats, states: Array, since: Array,
    moves: Array, chances: Chances, seed: int, step: int,
) -> None:  # fmt: skip
    """`moves` is the state that follows each state and event. Rows count each such pair."""
    fates = stream(seed, step, FATE)
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(states))
        _draw_events(states[first:stop], first, lane.flags, chances, fates)
        touched = flagged(lane.flags, stop - first, _ANY_EVENT, lane.found)
        _move(states[first:stop], since[first:stop], touched, lane.flags, moves, step, rows[block])


@compiled
def _draw_events(states: Array, first: int, flags: Array, chances: Chances, fates: Key) -> None:
    simple_ends, complex_ends = threshold(chances.simple_ends), threshold(chances.complex_ends)
    meets_simple, meets_complex = threshold(chances.meets_simple), threshold(chances.meets_complex)
    for k in range(len(states)):
        state, draw = states[k], bits(fates, first + k)
        seeks = (state <= UNEMPLOYED_HIGH) | (state == SIMPLE_HIGH)
        ends = complex_ends if state == COMPLEX_HIGH else simple_ends
        separates = (state >= SIMPLE_LOW) & (draw < ends)
        simple = seeks & (np.uint32(draw - simple_ends) < meets_simple)
        best = seeks & (np.uint32(~draw) < meets_complex)
        flags[k] = separates << SEPARATES | simple << MEETS_SIMPLE | best << MEETS_COMPLEX


@compiled
def _move(
    states: Array,
    since: Array,
    touched: Array,
    flags: Array,
    moves: Array,
    step: int,
    tally: Floats,
) -> None:
    for k in touched:
        # Rounding can make two full stretches overlap by one draw in 2^32; the later event wins.
        state, event = states[k], np.uint8(min(flags[k] >> 1, MEETS_COMPLEX))
        states[k] = moves[state, event]
        since[k] += (step - since[k]) * (moves[state, event] != state)
        tally[np.uint8(state * EVENTS + event)] += 1
