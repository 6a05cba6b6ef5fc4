"""The population before its first quarter."""

import numpy as np

from abm.arrays import Array
from abm.compiled import compiled
from abm.kernels.draws import Key, bits, geometric, stream, subkey, uniform
from abm.kernels.firms import Roster, draw_old_firm
from abm.kernels.lottery import Lottery, draw_all, outcome
from abm.kernels.sets import column
from abm.models.unified.kernel import (
    EMPLOYED,
    OWN_ACCOUNT,
    SEARCHING,
    SITTING_OUT,
    Chances,
    People,
    Rules,
)

_SKILL, _AGE, _CAREER, _EMPLOYER = range(20, 24)
_COLUMNS = (np.uint8,) * 3 + (np.uint16, np.int32, np.uint32, np.int32, np.int32)
BYTES_PER_WORKER = sum(np.dtype(column).itemsize for column in _COLUMNS)


def newborns(workers: int, rules: Rules, seed: int) -> People:
    """A cold start: nobody has a job or a business."""
    people = People(*(column(workers, dtype) for dtype in _COLUMNS))
    draw_all(people.skill, rules.newborn, seed, _SKILL)
    return people


@compiled
def grow_up(
    people: People, jobs: Array, contact_rate: float, rules: Rules, chances: Chances,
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
        _live_alone(people, k, subkey(careers, k), contact_rate, rules, chances, board)
        if people.status[k] == EMPLOYED:
            kind = people.firm_type[k]
            place = draw_old_firm(employers, k, kind, people.since[k], roster, firm_born)
            people.firm_slot[k], people.firm_tag[k] = roster.slot[place], roster.tag[place]
            people.since[k] = max(people.since[k], firm_born[roster.slot[place]])
            jobs[kind, people.skill[k], people.node[k]] += 1


@compiled
def _live_alone(
    people: People, k: int, luck: Key, contact_rate: float,
    rules: Rules, chances: Chances, board: Lottery,
) -> None:  # fmt: skip
    status, skill, kind, node = SEARCHING, int(people.skill[k]), 0, 0
    lost = 1 - (1 - chances.firm_exit) * (1 - chances.separation)
    slips = 1 - (1 - contact_rate) * chances.depreciation
    # An employee and a chooser use the same keys for different things.
    moves, tastes, others = subkey(luck, 0), subkey(luck, 1), subkey(luck, 2)
    nodes, costs = subkey(luck, 3), subkey(luck, 4)
    for period in range(people.born[k], 1):
        fate, draw, before = uniform(luck, period), uniform(moves, period), status
        if status == EMPLOYED and fate >= lost:
            trained = bits(tastes, period) < rules.trains[kind, skill, node]
            learns = draw < chances.learning + chances.training * trained
            steps = learns and skill < rules.hires.shape[1] - 1
            redraws = uniform(others, period) < chances.match_shock
            skill += steps
            node = outcome(rules.nodes, 0, bits(nodes, period)) if redraws else node
            if (steps or redraws) and bits(costs, period) >= rules.goes_on[kind, skill, node]:
                status = SITTING_OUT
        elif status == EMPLOYED or (status == OWN_ACCOUNT and fate < chances.business_failure):
            status = SITTING_OUT
        else:
            before = OWN_ACCOUNT if status == OWN_ACCOUNT else SEARCHING
            owns = bits(tastes, period) < rules.chooses_business[before, skill]
            status = OWN_ACCOUNT if owns else SEARCHING
            if not owns and draw < contact_rate:
                kind = outcome(board, 0, bits(others, period))
                node = outcome(rules.nodes, 0, bits(nodes, period))
                if bits(costs, period) < rules.hires[kind, skill, node]:
                    status = EMPLOYED
            elif not owns and draw > slips and skill > 0:
                skill -= 1
        if status != before:
            people.since[k] = period
    people.status[k], people.skill[k], people.node[k] = status, skill, node
    people.firm_type[k] = kind
