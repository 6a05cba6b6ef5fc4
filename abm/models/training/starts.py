"""The population before its first quarter."""

import numpy as np

from abm.arrays import Array
from abm.compiled import compiled
from abm.kernels.draws import Key, bits, geometric, stream, subkey, uniform
from abm.kernels.firms import Roster, draw_old_firm
from abm.kernels.lottery import Lottery, draw_all, outcome
from abm.kernels.sets import column
from abm.models.training.kernel import (
    IN_DOUBT,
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
_COLUMNS = (np.uint8,) * 3 + (np.uint16, np.int32, np.uint32, np.int32, np.int32)
BYTES_PER_WORKER = sum(np.dtype(column).itemsize for column in _COLUMNS)


def newborns(workers: int, rules: Rules, seed: int) -> People:
    """A cold start: nobody has a job, or has had one."""
    people = People(*(column(workers, dtype) for dtype in _COLUMNS))
    draw_all(people.skill, rules.newborn, seed, _SKILL)
    return people


@compiled
def grow_up(
    people: People, jobs: Array, rules: Rules, chances: Chances,
    roster: Roster, board: Lottery, firm_born: Array, seed: int,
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
            jobs[kind, people.skill[k]] += 1


@compiled
def _live_alone(
    people: People, k: int, luck: Key, rules: Rules, chances: Chances, board: Lottery
) -> None:
    status, skill, kind, top = SEARCHING, int(people.skill[k]), 0, rules.status.shape[1] - 1
    lost = 1 - (1 - chances.firm_exit) * (1 - chances.separation)
    slips = 1 - (1 - chances.contact) * chances.depreciation
    types, costs = subkey(luck, 0), subkey(luck, 1)
    for period in range(people.born[k], 1):
        draw = uniform(luck, period)
        if status >= WORKING:
            learns = chances.learning + chances.training * (status == TRAINING)
            steps = lost <= draw < lost + (1 - lost) * learns and skill < top
            skill += steps
            status = rules.status[kind, skill] % IN_DOUBT
            if draw < lost or (steps and bits(costs, period) >= rules.accepts[kind, skill]):
                status, people.since[k] = SITTING_OUT, period
            continue
        status = SEARCHING
        if draw < chances.contact:
            kind = outcome(board, 0, bits(types, period))
            if bits(costs, period) < rules.accepts[kind, skill]:
                status, people.since[k] = rules.status[kind, skill] % IN_DOUBT, period
                people.experience[k] = min(people.experience[k] + 1, REHIRED)
        elif draw > slips and skill > 0:
            skill -= 1
    people.status[k], people.skill[k], people.firm_type[k] = status, skill, kind
