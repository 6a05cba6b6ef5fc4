"""A census of the agents: the tallies from which `moments` computes every statistic."""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.engine.statistics import Tallies
from abm.kernels.blocks import BLOCK
from abm.kernels.events import at_least, prefetch, scratch
from abm.models.training.kernel import REHIRED, TRAINING, WORKING, People
from abm.models.training.moments import AGES, SIZE_COLUMNS, TENURES

_SIZE_COLUMNS = len(SIZE_COLUMNS)
# Neighbors add to different copies of a tally, so that neither waits for the other's sum.
_COPIES = 4
_AHEAD = 24


class Pay(NamedTuple):
    """Wages by firm type and skill."""

    wage: Floats
    log_wage: Floats


class Staff(NamedTuple):
    """For each firm's slot."""

    size: Array
    trained: Array
    log_wages: Floats  # their sum


def count_careers(people: People, pay: Pay, period: int) -> Tallies:
    by_age, by_tenure = np.zeros((_COPIES, AGES + 1, 3)), np.zeros((_COPIES, TENURES, 2))
    rehired = np.zeros(3)
    _count_careers(people, pay, period, by_age, by_tenure, rehired, scratch(BLOCK)[1])
    return {
        "by_age": by_age.sum(axis=0)[:-1],
        "by_tenure": by_tenure.sum(axis=0),
        "rehired": rehired,
    }


def count_staff(people: People, pay: Pay, slots: int) -> Staff:
    # One record for each firm, so that a worker touches one cache line.
    records = np.zeros(
        slots, [("size", np.int32), ("trained", np.int32), ("log_wages", np.float64)]
    )
    _count_staff(people, pay, records, scratch(BLOCK)[1])
    return Staff(*(records[name] for name in Staff._fields))


def count_idle(people: People, skills: int) -> Array:
    """Those out of work, by skill."""
    idle: Array = _count_idle(people, np.zeros((_COPIES, skills), np.int64)).sum(axis=0)
    return idle


@compiled
def _count_idle(people: People, idle: Array) -> Array:
    for k in range(len(people.status)):
        idle[np.uint32(k % _COPIES), people.skill[k]] += people.status[k] < WORKING
    return idle


@compiled
def count_sizes(staff: Staff, largest: int) -> Floats:
    """The tally by_size. Its first row, of firms without workers, stays empty."""
    by_size = np.zeros((largest + 1, _SIZE_COLUMNS))
    for slot in range(len(staff.size)):
        size = np.uint32(staff.size[slot])
        by_size[size, 0] += size > 0
        by_size[size, 1] += staff.trained[slot] > 0
        by_size[size, 2] += staff.trained[slot]
        by_size[size, 3] += staff.log_wages[slot]
    return by_size


@compiled
def _count_careers(
    people: People, pay: Pay, period: int,
    by_age: Floats, by_tenure: Floats, rehired: Floats, found: Array,
) -> None:  # fmt: skip
    for first in range(0, len(people.status), BLOCK):
        for k in at_least(people.status, first, BLOCK, WORKING, found):
            job, copy = (people.firm_type[k], people.skill[k]), np.uint32(k % _COPIES)
            age = np.uint32(min(period - people.born[k], AGES))
            tenure = np.uint32(min(period - people.since[k], TENURES - 1))
            log_wage = pay.log_wage[job]
            by_age[copy, age, 0] += 1
            by_age[copy, age, 1] += log_wage
            by_age[copy, age, 2] += log_wage * log_wage
            by_tenure[copy, tenure, 0] += 1
            by_tenure[copy, tenure, 1] += pay.wage[job]
            if tenure == 0 and people.experience[k] == REHIRED:
                rehired[0] += 1
                rehired[1] += log_wage
                rehired[2] += log_wage * log_wage


@compiled
def _count_staff(people: People, pay: Pay, staff: Array, found: Array) -> None:
    for first in range(0, len(people.status), BLOCK):
        employed = at_least(people.status, first, BLOCK, WORKING, found)
        for e in range(len(employed)):
            prefetch(staff, people.firm_slot[employed[min(e + _AHEAD, len(employed) - 1)]])
            k = employed[e]
            firm = staff[np.uint32(people.firm_slot[k])]
            firm["size"] += 1
            firm["trained"] += people.status[k] == TRAINING
            firm["log_wages"] += pay.log_wage[people.firm_type[k], people.skill[k]]
