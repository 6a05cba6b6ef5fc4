"""A census of the buses."""

import numpy as np

from abm.arrays import Array
from abm.compiled import compiled
from abm.models.dynamic_choice.kernel import Buses
from abm.models.dynamic_choice.mixing import GROUPS


@compiled
def count_buses(buses: Buses, counts: Array) -> None:
    """Add each bus to the counts by group, decision and mileage."""
    mileage, replaced = buses.mileage, buses.replaced
    for k in range(len(mileage)):
        counts[np.uint64(k) % np.uint64(GROUPS), replaced[k], mileage[k]] += 1
