"""The population before its first quarter."""

import numpy as np

from abm.arrays import Array
from abm.compiled import compiled
from abm.engine.draws import Key, bits, geometric, pick, stream, subkey, uniform
from abm.engine.firms import Board, Roster, draw_old_firm, draw_type
from abm.models.training.kernel import (
    REHIRED,
    SEARCHING,
    SITTING_OUT,
    TRAINING,
    WORKING,
    Chances,
    People,
    Rules,
)

_SKILL, _AGE, _CAREER, _EMPLOYER = range(10, 14)
_COLUMNS = (np.uint8,) * 4 + (np.uint16, np.int32, np.uint32, np.int32, np.int32)
BYTES_PER_WORKER = sum(np.dtype(column).itemsize for column in _COLUMNS)


def newborns(workers: int, rules: Rules, seed: int) -> People:
    """A cold start: nobody has a job, or has had one."""
    people = People(*(np.zeros(workers, column) for column in _COLUMNS))
    people.firm_type[:] = len(rules.accepts)
    _draw_skills(people.skill, rules, seed)
    return people


@compiled
def _draw_skills(skill: Array, rules: Rules, seed: int) -> None:
    key = stream(seed, 0, _SKILL)
    for k in range(len(skill)):
        skill[k] = pick(key, k, rules.newborn)


@compiled
def grow_up(
    people: People, rules: Rules, chances: Chances,
    roster: Roster, board: Board, firm_born: Array, seed: int,
) -> None:  # fmt: skip
    """A stationary start: give each newborn an age, and the career that she would have had.

    Careers are lived alone, at the contact rate that agents expect. A job then goes to one of
    the firms of its type that are old enough to have made the hire.
    """
    ages, careers = stream(seed, 0, _AGE), stream(seed, 0, _CAREER)
    employers = stream(seed, 0, _EMPLOYER)
    for k in range(len(people.status)):
        people.born[k] = people.since[k] = -geometric(ages, k, chances.retirement)
        _live_alone(people, k, subkey(careers, k), rules, chances, board)
        if people.status[k] >= WORKING:
            kind = people.firm_type[k]
            place = draw_old_firm(employers, k, kind, people.since[k], roster, firm_born)
            people.firm_slot[k], people.firm_tag[k] = roster.slot[place], roster.tag[place]
            people.since[k] = max(people.since[k], firm_born[roster.slot[place]])
            people.review_at[k] = rules.review_at[kind, people.skill[k]]


@compiled
def _live_alone(
    people: People, k: int, luck: Key, rules: Rules, chances: Chances, board: Board
) -> None:
    status, skill, kind, nobody = SEARCHING, int(people.skill[k]), 0, len(rules.accepts)
    lost = 1 - (1 - chances.firm_exit) * (1 - chances.separation)
    slips = 1 - (1 - chances.contact) * chances.depreciation
    types, costs = subkey(luck, 0), subkey(luck, 1)
    for period in range(people.born[k], 1):
        draw = uniform(luck, period)
        if status >= WORKING:
            learns = chances.learning + chances.training * (status == TRAINING)
            steps = lost <= draw < lost + (1 - lost) * learns and skill < len(rules.newborn) - 1
            skill += steps
            status = rules.status[kind, skill]
            if draw < lost or (steps and bits(costs, period) >= rules.accepts[kind, skill]):
                status, people.since[k] = SITTING_OUT, period
            continue
        status = SEARCHING
        if draw < chances.contact:
            kind = draw_type(types, period, board.cumulative, board.guide)
            if bits(costs, period) < rules.accepts[kind, skill]:
                status, people.since[k] = rules.status[kind, skill], period
                people.experience[k] = min(people.experience[k] + 1, REHIRED)
        elif draw > slips and skill > 0:
            skill -= 1
    people.status[k], people.skill[k] = status, skill
    people.firm_type[k] = kind if status >= WORKING else nobody
