"""One step in the life of every worker: at most one event, decided by one draw.

Each event owns a stretch of the draw's range as long as its chance:

    0 | meets an informal firm → ..... | shock to a job → ..... ← meets a formal vacancy | 1

The place within a meeting's stretch is the match's productivity, best at the outer end. So the
meetings that become jobs are always the outermost, and a small change in a contact rate or a
threshold changes few hires. A shock strikes a person at the same step in either sector, which
reunites her lives in two paired runs.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.economics.lognormal import exceeded_with
from abm.kernels.blocks import Lane, borrowed, some, span
from abm.kernels.draws import Key, bits, stream, threshold, uniform
from abm.kernels.events import flagged
from abm.models.informality.decisions import (
    INCUMBENT,
    INFORMAL,
    NEW_HIRE,
    UNEMPLOYED,
    Decisions,
)
from abm.models.informality.moments import Flows

_MEETS, _SHOCKED = 1, 2
_HALF = 2**31
_FATE, _REDRAW, _FALLBACK, FIRST_STATE, FIRST_MATCH, FIRST_SPELL = range(6)

TALLIES = (*Flows._fields, "earned_formal", "earned_informal")
(
    _MET_FORMAL, _HIRED_FORMAL, _HIRED_INFORMAL, _LEFT_FORMAL, _LEFT_INFORMAL, _MOVED,
    _EARNED_FORMAL, _EARNED_INFORMAL,
) = range(len(TALLIES))  # fmt: skip


class People(NamedTuple):
    """Workers as columns."""

    state: Array
    place: Array  # her type, as a fractional index into the tables of `Decisions`
    productivity: Array  # 0 out of work
    since: Array  # the step in which the current job or spell out of work began


class Chances(NamedTuple):
    """This step's probabilities."""

    shock: float
    meets_informal: float
    meets_formal: float


@compiled
def live_step(
    lane: Lane, rows: Floats, everyone: People, rules: Decisions, chances: Chances,
    seed: int, step: int,
) -> None:  # fmt: skip
    lane, rows, everyone, rules = borrowed((lane, rows, everyone, rules))
    flags, found, fates = lane.flags, lane.found, stream(seed, step, _FATE)
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(everyone.state))
        people, size, tally = some(everyone, first, stop), stop - first, rows[block]

        _draw_events(people.state, first, flags, chances, fates)
        met = flagged(flags, size, _MEETS, found)
        agreed = _screen(people, first, met, rules.passes, chances, fates, tally)
        _hire(people, first, agreed, rules, chances, fates, step, tally)
        _redraw(people, first, flagged(flags, size, _SHOCKED, found), rules, seed, step, tally)


@compiled
def look_up(table: Floats, state: int, place: float) -> float:
    """A rule for a type that lies between two of the table's."""
    below = np.uint32(place)
    low = table[state, below]
    return float(low + (place - below) * (table[state, np.uint32(below + 1)] - low))


@compiled
def _draw_events(states: Array, first: int, flags: Array, chances: Chances, fates: Key) -> None:
    informal, formal = threshold(chances.meets_informal), threshold(chances.meets_formal)
    shock = threshold(chances.shock)
    for k in range(len(states)):
        idle, draw = states[k] == UNEMPLOYED, bits(fates, first + k)
        meets = idle & ((draw < informal) | (np.uint32(~draw) < formal))
        shocked = ~idle & (np.uint32(draw + _HALF) < shock)
        flags[k] = meets * _MEETS | shocked * _SHOCKED


@compiled
def _meeting(draw: np.uint32, chances: Chances) -> tuple[int, float]:
    """The job on offer, and the share of such offers that are better."""
    informal = threshold(chances.meets_informal)
    formal = draw >= informal
    depth = np.uint32(draw ^ np.uint32(-np.int32(formal)))
    width = threshold(chances.meets_formal) if formal else informal
    return np.uint8(INFORMAL + formal), (depth + 0.5) / width  # type: ignore[return-value]


@compiled
def _screen(
    people: People, first: int, met: Array, passes: Floats,
    chances: Chances, fates: Key, tally: Floats,
) -> Array:  # fmt: skip
    """Keep the meetings that reach their threshold. Most do not, and need no productivity."""
    agreed = formal = 0
    for k in met:
        job, better = _meeting(bits(fates, first + k), chances)
        met[np.uint32(agreed)] = k
        agreed += better < look_up(passes, job, people.place[k])
        formal += job == NEW_HIRE
    tally[_MET_FORMAL] = formal
    return met[:agreed]


@compiled
def _hire(
    people: People, first: int, agreed: Array, rules: Decisions,
    chances: Chances, fates: Key, step: int, tally: Floats,
) -> None:  # fmt: skip
    for k in agreed:
        job, better = _meeting(bits(fates, first + k), chances)
        productivity, value = _match(rules, job, people.place[k], better)
        people.state[k], people.productivity[k], people.since[k] = job, productivity, step
        tally[_HIRED_FORMAL + (job == INFORMAL)] += 1
        tally[_EARNED_FORMAL + (job == INFORMAL)] += value


@compiled
def _redraw(
    people: People,
    first: int,
    shocked: Array,
    rules: Decisions,
    seed: int,
    step: int,
    tally: Floats,
) -> None:
    """A job survives a good draw. Whoever loses a formal one draws an informal one at once."""
    redraws, fallbacks = stream(seed, step, _REDRAW), stream(seed, step, _FALLBACK)
    for k in shocked:
        place, job = people.place[k], INFORMAL if people.state[k] == INFORMAL else INCUMBENT
        better = uniform(redraws, first + k)
        if better < look_up(rules.passes, job, place):
            people.state[k], people.productivity[k] = job, _match(rules, job, place, better)[0]
            continue
        people.state[k], people.productivity[k], people.since[k] = UNEMPLOYED, 0, step
        tally[_LEFT_FORMAL + (job == INFORMAL)] += 1
        better = uniform(fallbacks, first + k)
        if (job == INCUMBENT) & (better < look_up(rules.passes, INFORMAL, place)):
            productivity, value = _match(rules, INFORMAL, place, better)
            people.state[k], people.productivity[k] = INFORMAL, productivity
            tally[_MOVED] += 1
            tally[_EARNED_INFORMAL] += value


@compiled
def _match(rules: Decisions, job: int, place: float, better: float) -> tuple[float, float]:
    """The productivity that a share `better` of draws exceed, and its value to a hiring firm."""
    log_mean = look_up(rules.log_mean, job, place)
    productivity = math.exp(log_mean + rules.log_sd[job] * exceeded_with(better))
    return productivity, rules.firm_slope[job] * (
        productivity - look_up(rules.threshold, job, place)
    )
