"""One period, which is half a career.

People in even and odd places take turns to be young. When the old retire, newborns take their
places and are hired at once. Firms are numbered by kind: domestic high, foreign, then moderate.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.engine.blocks import Lane, span
from abm.engine.draws import bits, stream, threshold, uniform
from abm.models.spillovers.decisions import Role

GROUPS = 100
ROLES = len(Role)
KINDS = 3

_FATE, _EMPLOYER = range(2)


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
        _count(people, rules, rows[block])


@compiled
def is_young(place: int, period: int) -> bool:
    return (place + period) & 1 == 0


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
    high_share = shares[0] + shares[1]
    # Firms per unit of the draw. A kind without firms is never drawn, so its NaN is never used.
    densities = domestic / shares[0], foreign / shares[1], moderate / shares[2]
    last = np.ceil(domestic + foreign + moderate) - 1
    for k in range(len(people.role)):
        draw, young = uniform(employers, first + k), is_young(first + k, clock.period)
        place = draw * densities[0]
        place = domestic + (draw - shares[0]) * densities[1] if draw >= shares[0] else place
        place = (
            domestic + foreign + (draw - high_share) * densities[2] if draw >= high_share else place
        )
        firm = np.int32(min(place, last))
        role = Role.YOUNG_HIGH.value if firm < domestic + foreign else Role.YOUNG_MODERATE.value
        people.role[k] = role if young else people.role[k]
        people.firm[k] = firm if young else people.firm[k]
        people.first_firm[k] = firm if young else people.first_firm[k]


@compiled
def _count(people: People, rules: Rules, row: Floats) -> None:
    first_foreign = np.uint16(rules.firms[0])
    first_moderate = np.uint16(rules.firms[0] + rules.firms[1])
    for k in range(len(people.role)):
        kind = np.uint8((people.firm[k] >= first_foreign) + (people.firm[k] >= first_moderate))
        row[np.uint8(kind * ROLES + people.role[k])] += 1
