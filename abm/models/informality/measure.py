"""Counts of the agents: each quarter's payroll, and the census behind `moments`."""

import math

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.economics.lognormal import normal_tail
from abm.kernels.blocks import Lane, span
from abm.models.informality.decisions import SCORES, STATES, Decisions
from abm.models.informality.kernel import People, look_up
from abm.models.informality.moments import DECILES, LOWEST_WAGE, SUMS, WAGE_BINS, wage_bin

PAYROLL = 2 * STATES
_SUMS = len(SUMS)
_LOWEST_SCORE, _SCORE_STEP = float(SCORES[0]), float(SCORES[1] - SCORES[0])


def places_of(scores: Floats) -> Array:
    """Types as fractional indexes into the tables. Two people in a billion lie beyond them."""
    places: Array = np.clip((scores - _LOWEST_SCORE) / _SCORE_STEP, 0, len(SCORES) - 1.001)
    return places.astype(np.float32)


def scores_of(places: Array) -> Floats:
    return _LOWEST_SCORE + _SCORE_STEP * places.astype(np.float64)


@compiled
def count_payroll(lane: Lane, rows: Floats, people: People, wage_base: Floats) -> None:
    """By state, the sum of productivity and then that of the part of wages that ignores it."""
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(people.state))
        row = rows[block]
        for k in range(np.uint64(first), np.uint64(stop)):
            state = people.state[k]
            row[state] += people.productivity[k]
            row[np.uint8(STATES + state)] += look_up(wage_base, state, people.place[k])


@compiled
def rule_of_each(table: Floats, states: Array, places: Array) -> Floats:
    """Each person's entry in a table of `Decisions`."""
    found = np.empty(len(states))
    for k in range(len(states)):
        found[k] = look_up(table, states[k], places[k])
    return found


@compiled
def count_people(
    people: People, rules: Decisions, log_type_mean: float, log_type_sd: float
) -> tuple[Floats, Floats, Floats]:
    """The tallies sums, wages and deciles."""
    sums, wages = np.zeros((STATES, _SUMS)), np.zeros((STATES, WAGE_BINS))
    deciles = np.zeros((STATES, DECILES))
    for k in range(len(people.state)):
        state, place, productivity = people.state[k], people.place[k], people.productivity[k]
        wage = look_up(rules.wage_base, state, place) + rules.wage_slope[state] * productivity
        log_wage, score = math.log(max(wage, LOWEST_WAGE)), _LOWEST_SCORE + _SCORE_STEP * place
        sums[state, 0] += 1
        sums[state, 1] += math.exp(log_type_mean + log_type_sd * score)
        sums[state, 2] += productivity
        sums[state, 3] += wage
        sums[state, 4] += log_wage
        sums[state, 5] += log_wage * log_wage
        wages[state, wage_bin(log_wage)] += 1
        deciles[state, int(DECILES * normal_tail(-score))] += 1
    return sums, wages, deciles
