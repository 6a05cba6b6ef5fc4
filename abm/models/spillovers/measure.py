"""A census of the agents."""

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.spillovers.kernel import ROLES, People


@compiled
def count_staff(people: People, firms: int, groups: int) -> Floats:
    """People by group, firm and role. Groups take pairs of places, one young and one old."""
    staff = np.zeros((groups, firms, ROLES))
    for start in range(0, len(people.role), 2 * groups):
        for offset in range(min(2 * groups, len(people.role) - start)):
            k = np.uint64(start + offset)
            staff[np.uint64(offset >> 1), people.firm[k], people.role[k]] += 1
    return staff
