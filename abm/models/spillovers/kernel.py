"""One period, which is half a career.

The two places of each pair take turns to hold a young person. When the old retire, newborns take
their places and are hired at once. Firms are numbered by kind: domestic high, foreign, moderate.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import Lane, span
from abm.kernels.draws import bits, stream, threshold, uniform
from abm.models.spillovers.decisions import Role

GROUPS = 100
ROLES = len(Role)
KINDS = 3

_FATE, _EMPLOYER = range(2)
_TINY = 1e-300


class People(NamedTuple):
    """People as columns. The self-employed keep their first firm in `firm`."""

    role: Array
    firm: Array
    first_firm: Array


class Rules(NamedTuple):
    """Hiring and the chances of the old. The tuples are by kind of firm."""

    firms: tuple[float, float, float]
    hire_shares: tuple[float, float, float]
    self_employment: float
    transit: float  # among trained workers who remain employees


class Clock(NamedTuple):
    seed: int
    period: int


@compiled
def live_period(lane: Lane, rows: Floats, everyone: People, rules: Rules, clock: Clock) -> None:
    """A block's row counts its people by kind of firm and role."""
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(everyone.role))
        people = People(
            everyone.role[first:stop], everyone.firm[first:stop], everyone.first_firm[first:stop]
        )
        _grow_old(people, first, rules, clock)
        _hire_young(people, first, rules, clock)
        _count(people, rules, lane.flags, rows[block])


@compiled
def is_young(place: int, period: int) -> bool:
    """Which of a pair goes first is scrambled, so that evenly spaced samples hold both ages."""
    lead = np.uint32(np.uint32(place >> 1) * np.uint32(0x9E3779B1)) >> np.uint32(31)
    return bool((lead ^ np.uint32(place + period)) & np.uint32(1))


@compiled
def _grow_old(people: People, first: int, rules: Rules, clock: Clock) -> None:
    """Last period's young turn self-employed, move to a moderate firm if trained, or stay.

    It also runs over the retiring, whose places are about to be refilled: that way it vectorizes.
    """
    fates, employers = (
        stream(clock.seed, clock.period, _FATE),
        stream(clock.seed, clock.period, _EMPLOYER),
    )
    chance = rules.self_employment
    # The two events take opposite ends of the draw, so a change in one leaves the other's people.
    leave_below, move_above = threshold(chance), threshold(1 - (1 - chance) * rules.transit)
    high, moderate = rules.firms[0] + rules.firms[1], rules.firms[2]
    for k in range(len(people.role)):
        trained, fate = people.role[k] == Role.YOUNG_HIGH.value, bits(fates, first + k)
        leaves = fate < leave_below
        moves = trained & ~leaves & (fate > move_above)
        stayer = Role.OLD_HIGH.value if trained else Role.OLD_MODERATE.value
        leaver = Role.SELF_EMPLOYED_TRAINED.value if trained else Role.SELF_EMPLOYED_UNTRAINED.value
        people.role[k] = leaver if leaves else Role.TRANSIT.value if moves else stayer
        buyer = np.int32(high + moderate * uniform(employers, first + k))
        people.firm[k] = buyer if moves else people.firm[k]


@compiled
def _hire_young(people: People, first: int, rules: Rules, clock: Clock) -> None:
    """Each newborn joins a firm in proportion to its steady-state hires."""
    employers = stream(clock.seed, clock.period, _EMPLOYER)
    (domestic, foreign, moderate), shares = rules.firms, rules.hire_shares
    # Each kind spreads its firms evenly over its own stretch of the draw, which may be empty.
    domestic_density, foreign_density = (
        domestic / max(shares[0], _TINY),
        foreign / max(shares[1], _TINY),
    )
    moderate_density, high_share = moderate / shares[2], shares[0] + shares[1]
    high, last = np.int32(domestic + foreign), np.int32(np.ceil(domestic + foreign + moderate) - 1)
    roles, firms, first_firms = people
    for k in range(len(roles)):
        draw = uniform(employers, first + k)
        place = (
            domestic_density * min(draw, shares[0])
            + foreign_density * min(max(draw - shares[0], 0.0), shares[1])
            + moderate_density * max(draw - high_share, 0.0)
        )
        firm = np.uint16(min(np.int32(place), last))
        role = Role.YOUNG_HIGH.value if firm < high else Role.YOUNG_MODERATE.value
        # Arithmetic in place of a branch, which would be mispredicted half of the time.
        young = np.uint8(is_young(first + k, clock.period))
        roles[k] += young * (role - roles[k])
        firms[k] += young * (np.int32(firm) - firms[k])
        first_firms[k] += young * (np.int32(firm) - first_firms[k])


@compiled
def kind_of(firm: int, rules: Rules) -> np.uint8:
    domestic, foreign, _ = rules.firms
    return np.uint8((firm >= np.uint16(domestic)) + (firm >= np.uint16(domestic + foreign)))


@compiled
def _count(people: People, rules: Rules, cells: Array, row: Floats) -> None:
    """A vectorized pass for each cell beats one pass in which neighbors wait for the same cell."""
    size = len(people.role)
    for k in range(size):
        cells[k] = kind_of(people.firm[k], rules) * ROLES + people.role[k]
    for cell in range(len(row)):
        count = np.uint16(0)
        for k in range(size):
            count = np.uint16(count + (cells[k] == np.uint8(cell)))
        row[cell] = count
