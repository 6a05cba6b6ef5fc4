"""The two labor markets: employers' open slots are filled with searchers picked by lot.

No job-finding rate enters here. It is what comes out: hires over searchers. Every searcher holds
a ticket and the lowest win, so two runs with one seed hire nearly the same people.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.engine.blocks import BLOCK, span
from abm.engine.draws import Key, bits, stream
from abm.engine.events import flagged, scratch
from abm.models.self_employment import ledger as book
from abm.models.self_employment.kernel import LOTTERY, Clock, Mail, People, Rules
from abm.models.self_employment.ledger import EMPLOYEE, EMPLOYER

_TICKETS = 2**32


class Queue(NamedTuple):
    """The employers who have a slot open, longest wait first."""

    owners: Array
    length: Array  # one number
    listed: Array  # by row


class Desk(NamedTuple):
    """Scratch space for the lottery."""

    rows: Array
    tickets: Array
    flags: Array
    found: Array


def empty_queue(workers: int) -> Queue:
    return Queue(np.zeros(workers + 1, np.uint32), np.zeros(1, np.int64), np.zeros(workers, bool))


def empty_desk(workers: int) -> Desk:
    return Desk(np.zeros(workers, np.uint32), np.zeros(workers, np.uint32), *scratch(BLOCK))


@compiled
def match(
    people: People, skills: tuple[Rules, Rules], mail: Mail,
    queue: Queue, desk: Desk, clock: Clock, ledger: Floats,
) -> None:  # fmt: skip
    """Fill every open slot, unless searchers run out. Then the slot waits."""
    _read_mail(people, mail, queue)
    wanted = _open_slots(people, queue)
    lottery = stream(clock.seed, clock.period, LOTTERY)
    for skill in range(2):
        tally = ledger[skill]
        applicants = int(tally[book.APPLIED])
        hires = min(wanted[skill], applicants)
        winners = _draw_winners(people, skills[skill], applicants, hires, lottery, desk)
        _place(people, winners, EMPLOYER + skill, queue, clock, tally)
        tally[book.HIRED], tally[book.UNFILLED] = hires, wanted[skill] - hires
    _drop_full(people, queue)


@compiled
def _read_mail(people: People, mail: Mail, queue: Queue) -> None:
    length = queue.length[0]
    for block in range(len(mail.count)):
        for letter in mail.letters[block * BLOCK : block * BLOCK + mail.count[block]]:
            owner = np.uint32(max(letter, ~letter))
            # A firm that has just closed has neither staff nor slots left.
            staff = people.staff[owner] = max(people.staff[owner] - (letter >= 0), 0)
            joins = (staff < people.slots[owner]) & ~queue.listed[owner]
            queue.listed[owner] |= joins
            queue.owners[length] = owner
            length += joins
    queue.length[0] = length


@compiled
def _open_slots(people: People, queue: Queue) -> tuple[int, int]:
    low, high = 0, 0
    for owner in queue.owners[: queue.length[0]]:
        short = max(people.slots[owner] - people.staff[owner], 0)
        low += short * (people.status[owner] == EMPLOYER)
        high += short * (people.status[owner] == EMPLOYER + 1)
    return low, high


@compiled
def _draw_winners(
    people: People, rules: Rules, applicants: int, hires: int, lottery: Key, desk: Desk
) -> Array:
    """The rows of the `hires` applicants with the lowest tickets."""
    if hires == 0:
        return desk.rows[:0]
    # Shortlist a few too many, and more in the rare month when those are too few.
    listed, limit, margin = 0, 0, 3 * math.sqrt(hires) + 3
    while listed < hires:
        limit = int(min((hires + margin) / applicants, 1.0) * _TICKETS)
        listed = _shortlist(people, rules, lottery, np.uint32(limit - 1), desk)
        margin *= 4
    rows, tickets = desk.rows[:listed], desk.tickets[:listed]
    for k in range(listed):
        tickets[k] = bits(lottery, rows[k])
    last = _last_winning_ticket(tickets, hires, limit)
    won = 0
    for k in range(listed):
        rows[np.uint32(won)] = rows[k]
        won += tickets[k] <= last
    return rows[:hires]


@compiled
def _shortlist(people: People, rules: Rules, lottery: Key, last: np.uint32, desk: Desk) -> int:
    """Put on the desk the applicants whose ticket is at most `last`, and count them."""
    listed, flags = 0, desk.flags
    for block in range(-((rules.first - rules.stop) // BLOCK)):
        start, end = span(block, rules.stop - rules.first)
        first = rules.first + start
        applied = people.applied[first : rules.first + end]
        for k in range(len(applied)):
            flags[k] = applied[k] & (bits(lottery, first + k) <= last)
        found, rows = flagged(flags, len(applied), 1, desk.found), desk.rows[listed:]
        for k in range(len(found)):
            rows[k] = first + found[k]
        listed += len(found)
    return listed


@compiled
def _last_winning_ticket(tickets: Array, hires: int, limit: int) -> np.uint32:
    """By bisection, since counting vectorizes and sorting does not."""
    lower, upper = 0, limit - 1
    while lower < upper:
        middle, count = np.uint32((lower + upper) // 2), np.int32(0)
        for k in range(len(tickets)):
            count = np.int32(count + (tickets[k] <= middle))
        if count == hires:
            return middle
        if count < hires:
            lower = int(middle) + 1
        else:
            upper = int(middle)
    return np.uint32(upper)


@compiled
def _place(
    people: People, winners: Array, market: int, queue: Queue, clock: Clock, tally: Floats
) -> None:
    """Hand the winners to the employers whose status is `market`, in the order of the queue."""
    placed = 0
    for owner in queue.owners[: queue.length[0]]:
        if people.status[owner] == market:
            taken = min(max(people.slots[owner] - people.staff[owner], 0), len(winners) - placed)
            people.staff[owner] += taken
            for k in range(placed, placed + taken):
                people.employer[winners[np.uint32(k)]] = owner
            placed += taken
    for row in winners:
        # The kernel has already counted her in this month's pool.
        tally[people.status[row]] -= 1
        people.status[row], people.since[row] = EMPLOYEE, clock.period
    tally[EMPLOYEE] += len(winners)


@compiled
def _drop_full(people: People, queue: Queue) -> None:
    length = 0
    for owner in queue.owners[: queue.length[0]]:
        waits = queue.listed[owner] = people.staff[owner] < people.slots[owner]
        queue.owners[length] = owner
        length += waits
    queue.length[0] = length
