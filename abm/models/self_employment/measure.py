"""A census of the agents: the tallies that `moments` needs besides the time series."""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.self_employment.entry import KINDS
from abm.models.self_employment.kernel import People, Rules
from abm.models.self_employment.ledger import EMPLOYEE, ON_NOTICE, OWNER
from abm.models.self_employment.moments import DRAW_EDGES

_BINS = len(DRAW_EDGES) - 1
_FIRST_EDGE, _WIDTH = float(DRAW_EDGES[0]), float(DRAW_EDGES[1] - DRAW_EDGES[0])


@compiled
def count_businesses(people: People, rules: Rules) -> Floats:
    """One skill's owners by kind and bin of their draw, with the top draws last."""
    businesses, outlook = np.zeros((KINDS, _BINS + 1)), rules.outlook
    owners = np.empty(rules.stop - rules.first + 1, np.uint32)
    found = 0
    for row in range(rules.first, rules.stop):
        owners[np.uint32(found)] = row
        found += people.status[np.uint32(row)] >= OWNER
    for row in owners[:found]:
        log_z = people.log_productivity[row]
        place = ((log_z - outlook.log_mean) / outlook.log_sd - _FIRST_EDGE) / _WIDTH
        ordinary = math.floor(min(max(place, 0.0), _BINS - 1.0))
        top = log_z == np.float32(outlook.log_top)
        businesses[people.status[row] - OWNER, _BINS if top else ordinary] += 1
    return businesses


@compiled
def count_people(people: People, rules: Rules, first_high: int) -> tuple[int, int, int, int, int]:
    """In one skill: the pool, the keen among it, all the keen, employees, those of low owners."""
    rows = slice(rules.first, rules.stop)
    statuses, tastes, employers = people.status[rows], people.taste[rows], people.employer[rows]
    keen_above = np.float32(rules.taste_threshold)
    pool = keen_pool = keen = employees = of_low_owners = 0
    for k in range(len(statuses)):
        in_pool, is_keen = statuses[k] < EMPLOYEE, tastes[k] > keen_above
        employed = (statuses[k] == EMPLOYEE) | (statuses[k] == ON_NOTICE)
        pool += in_pool
        keen_pool += in_pool & is_keen
        keen += is_keen
        employees += employed
        of_low_owners += employed & (employers[k] < first_high)
    return pool, keen_pool, keen, employees, of_low_owners
