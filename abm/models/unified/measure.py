"""A census of firms, whose sizes are counts of the people who point at them."""

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.firms import Firms
from abm.models.unified.kernel import EMPLOYED, People


def headcounts(people: People, firms: Firms) -> Array:
    """The size of each firm, in the order of `Firms.living`."""
    sizes: Array = _count_staff(people, firms.capacity)[firms.roster.slot[: len(firms)]]
    return sizes


def count_sizes(people: People, firms: Firms, formal_types: int) -> Floats:
    """The tally by_size."""
    sizes = headcounts(people, firms)
    sectors = np.split(sizes, [firms.roster.first[formal_types]])
    counts = [np.bincount(sector, minlength=sizes.max(initial=0) + 1) for sector in sectors]
    return np.stack(counts, axis=1).astype(np.float64)


@compiled
def _count_staff(people: People, slots: int) -> Array:
    staff = np.zeros(max(slots, 1), np.int32)
    for k in range(len(people.status)):
        # Those without an employer add zero to their last one.
        staff[np.uint32(people.firm_slot[k])] += people.status[k] >= EMPLOYED
    return staff
