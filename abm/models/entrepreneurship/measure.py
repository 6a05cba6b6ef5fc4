"""A census of the agents: the tallies of `moments`, with one row for each group of people."""

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.entrepreneurship.grids import Grids
from abm.models.entrepreneurship.kernel import (
    ASSETS,
    GROUPS,
    HUMAN_CAPITAL,
    MEAN_INCOME,
    NEVER,
    RISK,
    People,
    Rules,
)


@compiled
def count_people(people: People, rules: Rules, grids: Grids) -> tuple[Floats, Floats, Floats]:
    """The tallies holdings, totals and entrants."""
    facts, shocks, outlay = rules.facts, rules.shocks, grids.outlay
    nodes, business = np.uint32(len(grids.assets)), np.uint32(len(facts) // 2)
    holdings = np.zeros((GROUPS, 2, len(grids.assets)))
    totals, entrants = np.zeros((GROUPS, 3)), np.zeros((GROUPS, 2))
    for k in range(len(people.state)):
        group, state, chosen = k % GROUPS, people.state[k], people.chosen[k]
        runs, plans = np.uint8(state >= business), np.uint8(chosen >= business)
        income = facts[state, MEAN_INCOME] + facts[state, RISK] * shocks[people.shock[k]]
        holdings[group, runs, state % nodes] += 1
        totals[group, 0] += facts[state, HUMAN_CAPITAL]
        totals[group, 1] += income
        totals[group, 2] += facts[state, ASSETS] + income - outlay[runs, plans, chosen % nodes]
        entrants[group, 0] += people.first_entry[k] != NEVER
        entrants[group, 1] += max(people.first_entry[k], 0)
    return holdings, totals, entrants
