"""A census of the agents."""

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.spillovers.kernel import GROUPS, KINDS, ROLES, People, Rules, kind_of


@compiled
def count_groups(people: People, rules: Rules) -> Floats:
    """People by group, kind of firm and role. Groups take whole pairs, one young and one old."""
    staff = np.zeros((GROUPS, KINDS, ROLES))
    for start in range(0, len(people.role), 2 * GROUPS):
        for offset in range(min(2 * GROUPS, len(people.role) - start)):
            k = np.uint64(start + offset)
            staff[np.uint64(offset >> 1), kind_of(people.firm[k], rules), people.role[k]] += 1
    return staff


@compiled
def count_firms(people: People, firms: int) -> Floats:
    """People by firm and role."""
    staff = np.zeros((firms, ROLES))
    for k in range(len(people.role)):
        staff[people.firm[k], people.role[k]] += 1
    return staff
