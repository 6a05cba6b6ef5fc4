"""The two labor markets: employers' open slots are filled with searchers picked by lot.

No job-finding rate enters here. It is what comes out: hires over searchers. Every searcher holds
a ticket and the lowest win, so two runs with one seed hire nearly the same people.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import BLOCK, span
from abm.kernels.events import flagged, prefetch, scratch
from abm.models.self_employment import ledger as book
from abm.models.self_employment.kernel import (
    NO_TICKET,
    Clock,
    Mail,
    People,
    Rules,
    fate_key,
    open_letter,
    ticket,
)


class Queues(NamedTuple):
    """For each market, the employers with a slot open, longest wait first."""

    owners: Array
    length: Array


class Desk(NamedTuple):
    """Scratch space for the lottery."""

    rows: Array
    tickets: Array
    flags: Array
    found: Array


def empty_queues(workers: int) -> Queues:
    return Queues(np.zeros((2, workers + 1), np.uint32), np.zeros(2, np.int64))


def empty_desk(workers: int) -> Desk:
    return Desk(np.zeros(workers, np.uint32), np.zeros(workers, np.uint32), *scratch(BLOCK))


@compiled
def match(
    people: People, skills: tuple[Rules, Rules], mail: Mail,
    queues: Queues, desk: Desk, clock: Clock, ledger: Floats,
) -> None:  # fmt: skip
    """Fill every open slot, unless searchers run out. Then the slot waits."""
    _read_mail(mail, people.vacant, queues.owners, queues.length)
    for skill in range(2):
        tally, queue = ledger[skill], queues.owners[skill, : queues.length[skill]]
        wanted = 0
        for owner in queue:
            wanted += max(people.vacant[owner], 0)
        applicants = int(tally[book.APPLIED])
        hires = min(wanted, applicants)
        winners = _draw_winners(people.ticket, skills[skill], applicants, hires, desk, clock)
        queues.length[skill] = _place(winners, queue, people.vacant, people.employer)
        _start_jobs(winners, people.status, people.since, clock, tally)
        tally[book.UNFILLED] = wanted - hires


@compiled
def _read_mail(mail: Mail, vacant: Array, owners: Array, length: Array) -> None:
    """Open a slot for each leaver, and queue the employers who had none open before."""
    for block in range(len(mail.sent)):
        letters = mail.letters[block * BLOCK : block * BLOCK + mail.sent[block]]
        for letter in letters:
            prefetch(vacant, open_letter(letter)[0])
        for letter in letters:
            row, market, is_new = open_letter(letter)
            owner = np.uint64(row)
            vacant[owner] += not is_new
            owners[market, np.uint64(length[market])] = owner
            length[market] += is_new | (vacant[owner] == 1)


@compiled
def _draw_winners(
    ticket_heads: Array, rules: Rules, applicants: int, hires: int, desk: Desk, clock: Clock
) -> Array:
    """The rows of the `hires` applicants with the lowest tickets."""
    # Shortlist a few too many, and more in the rare month when those are too few.
    listed, margin = 0, 3 * math.sqrt(hires)
    while listed < hires:
        last_head = min(256 * (hires + margin) / applicants, NO_TICKET - 1.0)
        listed = _shortlist(ticket_heads, rules.first, rules.stop, np.uint8(last_head), desk)
        margin *= 4
    fates = fate_key(clock)
    rows, tickets = desk.rows[:listed], desk.tickets[:listed]
    for k in range(listed):
        tickets[k] = ticket(fates, rows[k])
    last = _last_winning_ticket(tickets, hires)
    won = 0
    for k in range(listed):
        rows[np.uint64(won)] = rows[k]
        won += tickets[k] <= last
    return rows[:hires]


@compiled
def _shortlist(ticket_heads: Array, first: int, stop: int, last_head: np.uint8, desk: Desk) -> int:
    """Put on the desk the applicants whose ticket starts low enough, and count them."""
    listed, flags = 0, desk.flags
    for block in range(-((first - stop) // BLOCK)):
        start, end = span(block, stop - first)
        heads = ticket_heads[first + start : first + end]
        for k in range(len(heads)):
            flags[k] = heads[k] <= last_head
        found, rows = flagged(flags, len(heads), 1, desk.found), desk.rows[listed:]
        for k in range(len(found)):
            rows[k] = first + start + found[k]
        listed += len(found)
    return listed


@compiled
def _last_winning_ticket(tickets: Array, hires: int) -> np.uint32:
    """By bisection, since counting vectorizes and sorting does not. No two tickets are equal."""
    lower, upper = 0, 2**32 - 1
    while lower < upper:
        middle, count = np.uint32((lower + upper) // 2), np.int32(0)
        for k in range(len(tickets)):
            count = np.int32(count + (tickets[k] <= middle))
        if count == hires:
            return middle
        if count < hires:
            lower = (lower + upper) // 2 + 1
        else:
            upper = (lower + upper) // 2
    return np.uint32(upper)


@compiled
def _place(winners: Array, queue: Array, vacant: Array, employer: Array) -> int:
    """Hand the winners out along the queue, and return how many employers are left in it."""
    placed, waiting = 0, 0
    for owner in queue:
        taken = min(max(vacant[owner], 0), len(winners) - placed)
        for k in range(placed, placed + taken):
            employer[winners[np.uint64(k)]] = owner
        placed += taken
        vacant[owner] -= taken
        if vacant[owner] > 0:
            queue[waiting] = owner
            waiting += 1
    return waiting


@compiled
def _start_jobs(winners: Array, status: Array, since: Array, clock: Clock, tally: Floats) -> None:
    # The kernel has already counted the winners in this month's pool.
    counted = np.zeros(book.STATUSES, np.int64)
    for row in winners:
        counted[status[row]] += 1
        status[row], since[row] = book.EMPLOYEE, clock.period
    for activity in range(book.EMPLOYEE):
        tally[activity] -= counted[activity]
    tally[book.EMPLOYEE] += len(winners)
    tally[book.HIRED] = len(winners)
