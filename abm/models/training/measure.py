"""A census of the agents: the tallies from which `moments` computes every statistic."""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.models.training.kernel import REHIRED, TRAINING, WORKING, People
from abm.models.training.moments import AGES, SIZE_COLUMNS, TENURES

_SIZE_COLUMNS = len(SIZE_COLUMNS)


class Pay(NamedTuple):
    """Wages by firm type and skill, with a last row of zeros for those out of work."""

    wage: Floats
    log_wage: Floats


@compiled
def count_careers(people: People, pay: Pay, period: int) -> tuple[Floats, Floats, Floats]:
    """The tallies by_age, by_tenure and rehired."""
    # Whoever does not belong in a tally goes to its spare last row: a branch would cost more.
    by_age, by_tenure = np.zeros((AGES + 1, 3)), np.zeros((TENURES + 1, 2))
    rehired = np.zeros(3)
    for k in range(len(people.status)):
        idle, job = people.status[k] < WORKING, (people.firm_type[k], people.skill[k])
        log_wage = pay.log_wage[job]
        age = np.uint32(max(min(period - people.born[k], AGES), idle * AGES))
        tenure = np.uint32(max(min(period - people.since[k], TENURES - 1), idle * TENURES))
        by_age[age, 0] += 1
        by_age[age, 1] += log_wage
        by_age[age, 2] += log_wage * log_wage
        by_tenure[tenure, 0] += 1
        by_tenure[tenure, 1] += pay.wage[job]
        if tenure == 0 and people.experience[k] == REHIRED:
            rehired[0] += 1
            rehired[1] += log_wage
            rehired[2] += log_wage * log_wage
    return by_age[:-1], by_tenure[:-1], rehired


@compiled
def count_staff(people: People, pay: Pay, slots: int) -> Floats:
    """For each firm's slot: its workers, those in training, and the sum of their log wages."""
    staff = np.zeros((max(slots, 1), 3))
    for k in range(len(people.status)):
        # Those out of work add zeros to their last employer.
        status, slot = people.status[k], np.uint32(people.firm_slot[k])
        staff[slot, 0] += status >= WORKING
        staff[slot, 1] += status == TRAINING
        staff[slot, 2] += pay.log_wage[people.firm_type[k], people.skill[k]]
    return staff


@compiled
def count_sizes(staff: Array) -> Floats:
    """The tally by_size. Its first row, of firms without workers, stays empty."""
    by_size = np.zeros((int(staff[:, 0].max()) + 1, _SIZE_COLUMNS))
    for slot in range(len(staff)):
        size = int(staff[slot, 0])
        by_size[size, 0] += size > 0
        by_size[size, 1] += staff[slot, 1] > 0
        by_size[size, 2] += staff[slot, 1]
        by_size[size, 3] += staff[slot, 2]
    return by_size
