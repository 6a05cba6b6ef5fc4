"""One month in the life of every person, apart from the matching in `hiring`.

A step begins with the shocks and entries that ended last month, and stops at the census. Each
phase either runs over a whole block without branches, flagging the rare events, or visits only
the people flagged. Low-skill people fill the first rows, and a newborn takes the retiree's row.

A business is its owner's row, at which its workers point. Its end is decided by the owner's own
draw, which a worker can repeat without looking anything up. That also gives every business the
same luck in two runs with one seed, whatever happened to the others.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import Lane, borrowed, claim, span
from abm.kernels.draws import Key, bits, normal, stream, threshold, uniform
from abm.kernels.events import flagged, prefetch
from abm.kernels.sets import (
    assigned,
    draws_for,
    draws_of,
    how_many,
    present,
    raised,
    read,
    top_bytes,
    words,
    write,
)
from abm.models.self_employment import ledger as book
from abm.models.self_employment.entry import LOW_TECH, NO_BUSINESS, Outlook, choose, fallback_flow
from abm.models.self_employment.ledger import (
    CASUAL,
    CASUAL_OFFERED,
    EMPLOYEE,
    GOVERNMENT,
    OFFERED,
    ON_NOTICE,
    OWNER,
    PREPARING,
    SEARCHING,
)

_RETIRES, _LEAVES_JOB, _CLOSES, _DRAWS, _APPOINTED, _ANY = 1, 2, 4, 8, 16, 31
_FATE, _TASTE, _TOP, _PRODUCTIVITY, _ROUNDING, _ACTIVITY, START = range(7)
_MOST_SLOTS = 2.0**30
NEVER = -1
NO_TICKET = 255
# The `vacant` of a firm that has closed: so low that its leavers open no slot.
_SHUT = -(2**31) + 1


class People(NamedTuple):
    """People as columns. Those that describe a job or business are stale outside of one."""

    status: Array
    ticket: Array  # the first byte of her ticket, if she searched last month and is still here
    taste: Array
    fallback: Array  # with foresight, the flow that a draw must beat; 0 until she works it out
    born: Array
    since: Array  # the period in which her job, business or spell in the pool began
    drew: Array  # the last period in which she paid for a draw
    employer: Array
    log_productivity: Array
    slots: Array
    vacant: Array  # slots less staff


class Rules(NamedTuple):
    """What happens to people of one skill, and how they decide."""

    first: int
    stop: int
    retirement: float
    business_end: float
    attrition: float
    casual: float
    offer: float
    log_taste_mean: float
    taste_sd: float
    taste_threshold: float
    size: tuple[float, float, float]
    outlook: Outlook


class Mail(NamedTuple):
    """What each block has to tell the employers, written from the block's first row on."""

    letters: Array
    sent: Array  # by block


class Clock(NamedTuple):
    seed: int
    period: int


@compiled
def _letter(owner: int, market: int, is_new: bool) -> int:
    """Word that an employer is new, or else that it has lost a worker."""
    return 4 * owner + 2 * market + is_new


@compiled
def open_letter(letter: int) -> tuple[int, int, bool]:
    return letter >> 2, (letter >> 1) & 1, letter & 1 == 1


@compiled
def fate_key(clock: Clock) -> Key:
    """One draw decides all of a person's own shocks: the lowest is retirement."""
    return stream(clock.seed, clock.period, _FATE)


@compiled
def ticket(fates: Key, row: int) -> np.uint32:
    """Hiring takes the other end of that draw than job loss, so paired lives seldom cross."""
    return np.uint32(~bits(fates, row))


@compiled
def ticket_head(fates: Key, row: int) -> np.uint8:
    return min(np.uint8(ticket(fates, row) >> np.uint32(24)), np.uint8(NO_TICKET - 1))


@compiled
def live_month(
    lane: Lane, rows: Floats, people: People, skills: tuple[Rules, Rules], mail: Mail, clock: Clock
) -> None:
    lane, rows, people, skills, mail = borrowed((lane, rows, people, skills, mail))
    flags, room = lane.flags, lane.draws
    while True:
        block = claim(lane)
        if block < 0:
            return
        start, end = span(block, len(people.status))
        letters, sent = mail.letters[start:end], 0
        for skill in range(2):
            rules = skills[skill]
            first, stop = max(start, rules.first), min(end, rules.stop)
            if first >= stop:
                continue
            size, tally = stop - first, rows[block, skill * book.COLUMNS :]

            tally[book.APPLIED] = _draw_shocks(people, first, stop, lane, rules, clock)
            events = flagged(flags, size, _ANY, lane.found)
            _warm(people, first, events, flags)
            leaving = _those(events, flags, _LEAVES_JOB, room)
            sent += _leave_jobs(people, first, leaving, letters[sent:], skill, clock, tally)
            _close(people, first, _those(events, flags, _CLOSES, room), rules, clock, tally)
            _retire(people, first, _those(events, flags, _RETIRES, room), rules, clock, tally)
            _appoint(people, first, _those(events, flags, _APPOINTED, room), clock, tally)
            entering = _those(events, flags, _DRAWS, room)
            sent += _enter(people, first, entering, letters[sent:], rules, clock, tally)

            occupy_pool(people, first, stop, rules, clock)
            _count(people.status[first:stop], tally)
        mail.sent[block] = sent


@compiled
def _draw_shocks(
    people: People, first: int, stop: int, lane: Lane, rules: Rules, clock: Clock
) -> int:
    """Flag what ends or starts for each person, and return the number of applicants."""
    fates, rows, size = fate_key(clock), slice(first, stop), stop - first
    statuses, tickets, employers = (
        people.status[rows],
        people.ticket[rows],
        people.employer[rows].view(np.uint32),
    )
    retire_below, end_below = threshold(rules.retirement), threshold(rules.business_end)
    leave_below, applicants = threshold(rules.attrition), 0
    for w in range(words(size)):
        status, fate = read(statuses, w), draws_of(fates, first, w)
        stays = (fate >= retire_below) & present(w, size)
        job_ends = (fate < leave_below) | (draws_for(fates, read(employers, w)) < end_below)
        leaves = ((status == EMPLOYEE) & job_ends) | (status == ON_NOTICE)
        appointed = ((status == OFFERED) | (status == CASUAL_OFFERED)) & stays
        applies = (status == SEARCHING) & stays

        flags = assigned(assigned(status, stays, 0), ~stays, _RETIRES)
        flags = raised(flags, leaves, _LEAVES_JOB)
        flags = raised(flags, (status >= OWNER) & (fate < end_below), _CLOSES)
        flags = raised(flags, (status == PREPARING) & stays, _DRAWS)
        write(lane.flags, w, raised(flags, appointed, _APPOINTED))
        heads = top_bytes(~fate)
        heads = raised(heads, heads == NO_TICKET, -1)
        write(tickets, w, assigned(heads, ~applies, NO_TICKET))
        applicants += how_many(applies)
    return applicants


@compiled
def _those(events: Array, flags: Array, event: int, room: Array) -> Array:
    """Those among the people with any event who have this one."""
    count = np.uint64(0)
    for k in events:
        room[count] = k
        count += np.uint64(flags[k] & event != 0)
    return room[: np.int64(count)]


@compiled
def _warm(people: People, first: int, events: Array, flags: Array) -> None:
    """Start loading what the phases will touch, which lies far apart in memory."""
    for k in events:
        # Someone who only leaves a job needs nothing of a business: load one spot again instead.
        owner = first + k * (flags[k] != _LEAVES_JOB)
        prefetch(people.since, first + k)
        prefetch(people.taste, owner)
        prefetch(people.log_productivity, owner)
        prefetch(people.vacant, owner)


@compiled
def _leave_jobs(
    people: People,
    first: int,
    leaving: Array,
    letters: Array,
    skill: int,
    clock: Clock,
    tally: Floats,
) -> int:
    status, since, employer = people.status, people.since, people.employer
    for k in range(len(leaving)):
        row = np.uint32(first + leaving[k])
        status[row], since[row] = SEARCHING, clock.period
        letters[k] = _letter(employer[row], skill, False)
    tally[book.SEPARATED] = len(leaving)
    return len(leaving)


@compiled
def _close(
    people: People, first: int, closing: Array, rules: Rules, clock: Clock, tally: Floats
) -> None:
    for k in closing:
        row = np.uint32(first + k)
        kind = people.status[row] - OWNER
        scale = math.exp(rules.outlook.power[kind] * people.log_productivity[row])
        tally[book.SCALE + kind] -= scale
        tally[book.VALUED_SCALE + kind] -= people.taste[row] * scale
        people.status[row], people.since[row] = SEARCHING, clock.period
        people.vacant[row] = _SHUT
    tally[book.CLOSED] = len(closing)


@compiled
def _retire(
    people: People, first: int, retiring: Array, rules: Rules, clock: Clock, tally: Floats
) -> None:
    """Replace each by a newborn of the same skill, with a taste of her own."""
    tastes = stream(clock.seed, clock.period, _TASTE)
    for k in retiring:
        row = np.uint32(first + k)
        people.status[row], people.fallback[row] = SEARCHING, 0
        people.taste[row] = _taste(rules, tastes, first + k)
        people.born[row] = people.since[row] = clock.period
    tally[book.RETIRED] = len(retiring)


@compiled
def _taste(rules: Rules, tastes: Key, row: int) -> float:
    return math.exp(rules.log_taste_mean + rules.taste_sd * normal(tastes, row))


@compiled
def _appoint(people: People, first: int, offered: Array, clock: Clock, tally: Floats) -> None:
    for k in offered:
        people.status[first + k], people.since[first + k] = GOVERNMENT, clock.period
    tally[book.APPOINTED] = len(offered)


@compiled
def _enter(
    people: People, first: int, entering: Array, letters: Array,
    rules: Rules, clock: Clock, tally: Floats,
) -> int:  # fmt: skip
    """Each pays for a draw and opens the business that suits it, or stays in the pool."""
    tops = stream(clock.seed, clock.period, _TOP)
    ordinary = stream(clock.seed, clock.period, _PRODUCTIVITY)
    rounding = rounding_key(clock.seed, clock.period)
    outlook, sent = rules.outlook, 0
    for k in entering:
        row = np.uint32(first + k)
        taste, people.drew[row] = np.float64(people.taste[row]), clock.period
        fallback = outlook.reservation
        if outlook.forward_looking:
            if people.fallback[row] == 0:
                people.fallback[row] = fallback_flow(outlook, taste)
            fallback = people.fallback[row]
        log_z = draw_log_productivity(outlook, tops, ordinary, first + k)
        kind = choose(outlook, taste, fallback, log_z)
        if kind == NO_BUSINESS:
            continue
        scale = math.exp(outlook.power[kind] * log_z)
        people.status[row], people.since[row] = OWNER + kind, clock.period
        people.log_productivity[row] = log_z
        slots = whole_slots(rules.size[kind] * scale, rounding, first + k)
        people.slots[row] = people.vacant[row] = slots
        if slots:
            letters[sent] = _letter(first + k, kind - LOW_TECH, True)
            sent += 1
        tally[book.OPENED] += 1
        tally[book.SCALE + kind] += scale
        tally[book.VALUED_SCALE + kind] += taste * scale
        tally[book.NEW_SCALE + kind] += scale
    tally[book.DREW] = len(entering)
    return sent


@compiled
def draw_log_productivity(outlook: Outlook, tops: Key, ordinary: Key, row: int) -> float:
    """Log z, rounded as it will be stored."""
    log_z = outlook.log_top
    if uniform(tops, row) >= outlook.top_chance:
        log_z = outlook.log_mean + outlook.log_sd * normal(ordinary, row)
    return np.float64(np.float32(log_z))


@compiled
def rounding_key(seed: int, opened: int) -> Key:
    """The key of the rounding draws of businesses opened in one period."""
    return stream(seed, opened, _ROUNDING)


@compiled
def whole_slots(size: float, rounding: Key, row: int) -> int:
    """n(z), rounded up or down by lot so that it is right on average."""
    return int(min(size + uniform(rounding, row), _MOST_SLOTS))


@compiled
def occupy_pool(people: People, first: int, stop: int, rules: Rules, clock: Clock) -> None:
    """Deal out casual work and government offers. The rest search or prepare, by their taste."""
    luck = stream(clock.seed, clock.period, _ACTIVITY)
    statuses, tastes = people.status[first:stop], people.taste[first:stop].view(np.uint32)
    # One draw decides both: its stretches are an offer alone, both, casual work alone, neither.
    both_from, casual_from = threshold(rules.offer * (1 - rules.casual)), threshold(rules.offer)
    free_from = threshold(rules.offer + (1 - rules.offer) * rules.casual)
    # Positive floats are in the same order as their bits.
    keen_above = np.float32(rules.taste_threshold).view(np.uint32)
    for w in range(words(len(statuses))):
        status, draw = read(statuses, w), draws_of(luck, first, w)
        pool = status < EMPLOYEE
        status = assigned(status, pool, SEARCHING)
        status = assigned(status, pool & (read(tastes, w) > keen_above), PREPARING)
        status = assigned(status, pool & (draw < free_from), CASUAL)
        status = assigned(status, pool & (draw < casual_from), CASUAL_OFFERED)
        write(statuses, w, assigned(status, pool & (draw < both_from), OFFERED))


@compiled
def _count(statuses: Array, tally: Floats) -> None:
    """A pass for each status is faster than one pass that looks up a counter for each person."""
    tally[SEARCHING] = len(statuses)
    for status in range(SEARCHING + 1, book.STATUSES):
        count = 0
        for w in range(words(len(statuses))):
            count += how_many(read(statuses, w) == status)
        tally[status] = count
        tally[SEARCHING] -= count


@compiled
def draw_tastes(people: People, rules: Rules, seed: int) -> None:
    """The tastes of the first generation."""
    tastes = stream(seed, 0, _TASTE)
    for row in range(rules.first, rules.stop):
        people.taste[row] = _taste(rules, tastes, row)
