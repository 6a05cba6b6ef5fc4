"""One month in the life of every bus.

A step begins with last month's driving and stops after the decision, so that the mileage on
record is the one at which the decision was taken.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import Lane, span
from abm.kernels.draws import stream
from abm.kernels.events import flagged
from abm.kernels.lottery import Lottery, bits_of_block, outcome

COST, _DRIVE, _DECIDE = range(3)
TALLIES = _REPLACEMENTS, _MILEAGE = range(2)


class Buses(NamedTuple):
    mileage: Array  # in steps of the grid
    replaced: Array  # this month's decision
    rank: Array  # of the bus's own cost of replacement
    since: Array  # the month from which every decision has been the same


class Rules(NamedTuple):
    replaces: Array  # P(replace) as a threshold for a draw, by rank (or one row) and mileage
    driving: Lottery


@compiled
def live_month(lane: Lane, rows: Floats, buses: Buses, rules: Rules, seed: int, month: int) -> None:
    driving, deciding = stream(seed, month, _DRIVE), stream(seed, month, _DECIDE)
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(buses.mileage))
        mileage, replaced, rank = (
            buses.mileage[first:stop], buses.replaced[first:stop], buses.rank[first:stop],
        )  # fmt: skip

        if month > 0:
            _drive(mileage, replaced, rules, bits_of_block(driving, first, len(rank), lane.draws))
        shocks = bits_of_block(deciding, first, len(rank), lane.draws)
        _decide(mileage, replaced, rank, rules, shocks, lane.flags)

        for k in flagged(lane.flags, stop - first, 1, lane.found):
            buses.since[first + k] = month
        rows[block, _REPLACEMENTS], rows[block, _MILEAGE] = replaced.sum(), mileage.sum()


@compiled
def _drive(mileage: Array, replaced: Array, rules: Rules, draws: Array) -> None:
    cap, driving = rules.replaces.shape[1] - 1, rules.driving
    for k in range(len(mileage)):
        mileage[k] = min(mileage[k] * (replaced[k] == 0) + outcome(driving, 0, draws[k]), cap)


@compiled
def _decide(
    mileage: Array, replaced: Array, rank: Array, rules: Rules, draws: Array, changed: Array
) -> None:
    """One uniform draw against the logit chance is the same as two Gumbel shocks."""
    replaces, last_row = rules.replaces, np.uint8(len(rules.replaces) - 1)
    for k in range(len(mileage)):
        replacing = draws[k] < replaces[min(rank[k], last_row), mileage[k]]
        changed[k] = replacing != replaced[k]
        replaced[k] = replacing
