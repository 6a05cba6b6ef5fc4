"""One quarter in the life of every worker.

A step begins with the shocks that ended the last quarter and stops after production, where
statistics are measured. Each phase either runs over a whole block without branches, flagging
the rare events, or visits only the workers flagged.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.engine.blocks import Lane, span
from abm.engine.draws import below, bits, pick, stream, threshold
from abm.engine.events import flagged, prefetch
from abm.engine.firms import FIRM_EXIT, Board, Roster, draw_firm, draw_type

# A job is ENDING between a change of rules that leaves it no surplus and the next step.
SEARCHING, SITTING_OUT, WORKING, TRAINING, ENDING = range(5)
# `experience` counts jobs held, up to two: that tells a rehire from a first job.
REHIRED = 2
NO_REVIEW = 255
_LINE = 16  # entries of four bytes in a cache line

_RETIRES, _LOSES_JOB, _REVIEWS, _MEETS = 1, 2, 4, 8
_FATE, _BIRTH, _REVIEW, _FIRST_SEARCH, _TYPE, _FIRM, _HIRE = range(7)

TALLIES = ("retirements", "retirements_from_work", "separations", "meetings", "hires", "leaving")
_RETIRED, _RETIRED_FROM_WORK, _SEPARATED, _MET, _HIRED, _LEAVING = range(len(TALLIES))


class People(NamedTuple):
    """Workers as columns. Out of work, `firm_type` is one past the last type."""

    status: Array
    skill: Array
    review_at: Array  # the next skill at which the job may end or its training change
    experience: Array
    firm_type: Array
    firm_slot: Array
    firm_tag: Array
    born: Array
    since: Array  # the period in which the current job or spell out of work began


class Rules(NamedTuple):
    """The decisions of a match, by firm type and skill, and the newborns' skills."""

    accepts: Array  # a, as a threshold for a draw
    status: Array  # WORKING, TRAINING or ENDING
    review_at: Array
    newborn: Floats  # cumulative


class Chances(NamedTuple):
    """This quarter's probabilities."""

    retirement: float
    firm_exit: float
    separation: float
    learning: float
    training: float
    depreciation: float
    contact: float


class Clock(NamedTuple):
    seed: int
    period: int


@compiled
def live_quarter(
    lane: Lane, rows: Floats, everyone: People, jobs: Array,
    rules: Rules, chances: Chances, roster: Roster, board: Board, clock: Clock,
) -> None:  # fmt: skip
    flags, found, luck = lane.flags, lane.found, lane.draws
    jobs[lane.number] = 0
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(everyone.status))
        people, size, tally = _some(everyone, first, stop), stop - first, rows[block]

        _draw_shocks(people, first, luck, flags, rules, chances, clock)
        retiring = flagged(flags, size, _RETIRES, found)
        _retire(people, first, retiring, luck, rules, chances, clock, tally)
        _review(people, first, flagged(flags, size, _REVIEWS, found), flags, rules, clock)
        _separate(people, flagged(flags, size, _LOSES_JOB, found), rules, clock, tally)

        _search(people, luck, flags, chances)
        met = flagged(flags, size, _MEETS, found)
        _hire(people, first, met, rules, roster, board, clock, tally)

        _count_jobs(people, jobs[lane.number], luck)
        tally[_LEAVING] = about_to_retire(people, first, chances, clock)


@compiled
def _some(people: People, first: int, stop: int) -> People:
    status, skill, review_at, experience, firm_type, firm_slot, firm_tag, born, since = people
    rows = slice(first, stop)
    return People(
        status[rows], skill[rows], review_at[rows], experience[rows],
        firm_type[rows], firm_slot[rows], firm_tag[rows], born[rows], since[rows],
    )  # fmt: skip


@compiled
def _draw_shocks(
    people: People, first: int, luck: Array, flags: Array,
    rules: Rules, chances: Chances, clock: Clock,
) -> None:  # fmt: skip
    """Flag retirements and lost jobs, and move those who keep their job up the ladder."""
    fates = stream(clock.seed, clock.period, _FATE)
    exits = stream(clock.seed, clock.period, FIRM_EXIT)
    # One draw decides all of a worker's own shocks: each takes its own stretch of [0, 1).
    kept = (1 - chances.retirement) * (1 - chances.separation)
    retire_below, break_below = threshold(chances.retirement), threshold(1 - kept)
    learn_below = threshold(1 - kept + kept * chances.learning)
    train_below = threshold(1 - kept + kept * (chances.learning + chances.training))
    close_below = threshold(chances.firm_exit)
    top = np.uint8(len(rules.newborn) - 1)
    for k in range(len(people.status)):
        luck[k] = bits(fates, first + k)
    for k in range(len(people.status)):
        status, skill, fate = people.status[k], people.skill[k], luck[k]
        retires = fate < retire_below
        works = (status >= WORKING) & ~retires
        closes = bits(exits, people.firm_tag[k]) < close_below
        loses = works & ((fate < break_below) | closes | (status == ENDING))
        learns = (fate < learn_below) | ((fate < train_below) & (status == TRAINING))
        steps = works & ~loses & learns & (skill < top)
        skill = np.uint8(skill + steps)
        reviews = steps & (skill == people.review_at[k])
        people.skill[k] = skill
        people.status[k] = SEARCHING if status == SITTING_OUT else status
        flags[k] = retires * _RETIRES | loses * _LOSES_JOB | reviews * _REVIEWS


@compiled
def _retire(
    people: People, first: int, retiring: Array, luck: Array,
    rules: Rules, chances: Chances, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    """Replace each by a newborn, who searches at once with luck of her own."""
    births = stream(clock.seed, clock.period, _BIRTH)
    searches = stream(clock.seed, clock.period, _FIRST_SEARCH)
    retire_below = int(np.int64(threshold(chances.retirement)))
    from_work = 0
    for k in retiring:
        from_work += people.status[k] >= WORKING
        people.status[k], people.experience[k] = SEARCHING, 0
        people.skill[k] = pick(births, first + k, rules.newborn)
        luck[k] = retire_below + below(searches, first + k, 2**32 - retire_below)
        people.firm_type[k] = len(rules.accepts)
        people.born[k] = people.since[k] = clock.period
    tally[_RETIRED], tally[_RETIRED_FROM_WORK] = len(retiring), from_work


@compiled
def _review(
    people: People, first: int, risen: Array, flags: Array, rules: Rules, clock: Clock
) -> None:
    """At a new skill a pair decides again whether to go on, and whether to train."""
    costs = stream(clock.seed, clock.period, _REVIEW)
    for k in risen:
        job = people.firm_type[k], people.skill[k]
        people.status[k], people.review_at[k] = rules.status[job], rules.review_at[job]
        flags[k] = _LOSES_JOB * (bits(costs, first + k) >= rules.accepts[job])


@compiled
def _separate(people: People, losing: Array, rules: Rules, clock: Clock, tally: Floats) -> None:
    for k in losing:
        people.status[k] = SITTING_OUT
        people.firm_type[k], people.since[k] = len(rules.accepts), clock.period
    tally[_SEPARATED] = len(losing)


@compiled
def _search(people: People, luck: Array, flags: Array, chances: Chances) -> None:
    """Flag the searchers who meet a firm. The others may lose a step of skill."""
    stays = 1 - chances.retirement
    meet_below = threshold(1 - stays * (1 - chances.contact))
    slip_above = threshold(1 - stays * (1 - chances.contact) * chances.depreciation)
    for k in range(len(people.status)):
        searches, draw = people.status[k] == SEARCHING, luck[k]
        skill = people.skill[k]
        people.skill[k] = skill - (searches & (draw > slip_above) & (skill > 0))
        flags[k] = _MEETS * (searches & (draw < meet_below))


@compiled
def _hire(
    people: People, first: int, met: Array, rules: Rules,
    roster: Roster, board: Board, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    """Each meets a firm in proportion to its vacancies; the pair goes ahead if both gain."""
    types = stream(clock.seed, clock.period, _TYPE)
    costs = stream(clock.seed, clock.period, _HIRE)
    firms = stream(clock.seed, clock.period, _FIRM)
    hires, nobody = 0, len(rules.accepts)
    for k in met:
        kind = draw_type(types, first + k, board.cumulative, board.guide)
        agreed = bits(costs, first + k) < rules.accepts[np.uint16(kind), people.skill[k]]
        people.firm_type[k] = kind if agreed else nobody
        met[np.uint32(hires)] = k
        hires += agreed
    for k in met[:hires]:
        job = people.firm_type[k], people.skill[k]
        place = np.uint64(draw_firm(firms, first + k, job[0], roster.first))
        people.status[k], people.review_at[k] = rules.status[job], rules.review_at[job]
        people.firm_slot[k], people.firm_tag[k] = roster.slot[place], roster.tag[place]
        people.experience[k] = min(people.experience[k] + 1, REHIRED)
        people.since[k] = clock.period
    tally[_MET], tally[_HIRED] = len(met), hires


@compiled
def _count_jobs(people: People, jobs: Array, cells: Array) -> None:
    """Count people by firm type and skill, which is all that wages and output depend on."""
    size, skills, counts = len(people.skill), np.uint32(jobs.shape[1]), jobs.ravel()
    for k in range(size):
        cells[k] = people.firm_type[k] * skills + people.skill[k]
    whole = size - size % _LINE
    for start in range(0, whole, _LINE):
        # This loop leaves memory idle, so it fetches what the next block's events will write.
        ahead = size + start
        prefetch(people.firm_slot, ahead), prefetch(people.firm_tag, ahead)
        prefetch(people.born, ahead), prefetch(people.since, ahead)
        prefetch(people.experience, ahead), prefetch(people.firm_type, ahead)
        for k in range(_LINE):
            counts[cells[np.uint64(start + k)]] += np.int32(1)
    for k in range(whole, size):
        counts[cells[k]] += np.int32(1)


@compiled
def about_to_retire(people: People, first: int, chances: Chances, clock: Clock) -> int:
    """Workers whose newborn replacements will swell next quarter's searchers."""
    fates = stream(clock.seed, clock.period + 1, _FATE)
    retire_below = threshold(chances.retirement)
    count = np.int32(0)
    for k in range(len(people.status)):
        leaves = (people.status[k] >= WORKING) & (bits(fates, first + k) < retire_below)
        count = np.int32(count + leaves)
    return int(count)


@compiled
def reviews(accepts: Floats, trains: Array) -> Array:
    """Most skill steps change nothing, so a worker notes the next one that might."""
    review_at = np.full(accepts.shape, NO_REVIEW, np.uint8)
    for j in range(len(accepts)):
        for above in range(accepts.shape[1] - 1, 0, -1):
            changes = (accepts[j, above] < 1) | (trains[j, above] != trains[j, above - 1])
            review_at[j, above - 1] = above if changes else review_at[j, above]
    return review_at


@compiled
def reconsider(lane: Lane, rows: Floats, people: People, rules: Rules) -> None:
    """Every pair takes up new rules, with no new draw."""
    first, stop = (
        span(lane.first, len(people.status))[0],
        span(lane.stop - 1, len(people.status))[1],
    )
    last = np.uint16(len(rules.status) - 1)
    for k in range(np.uint64(first), np.uint64(stop)):
        job, status = (min(people.firm_type[k], last), people.skill[k]), people.status[k]
        # Half as fast with a branch. Nobody reads the review_at of those out of work.
        people.status[k] = status + (status >= WORKING) * (rules.status[job] - status)
        people.review_at[k] = rules.review_at[job]


@compiled
def payroll(
    jobs: Array, wage: Floats, output: Floats, margin: Floats, firms: Array
) -> tuple[float, float, float]:
    """The wage bill, output and firms' margins, from each lane's count of jobs."""
    skills = wage.shape[1]
    bills, goods, margins = np.zeros(skills), np.zeros(skills), np.zeros(skills)
    for lane in range(1, len(jobs)):
        for i in range(skills):
            jobs[0, -1, i] += jobs[lane, -1, i]
    for j in np.flatnonzero(firms):
        for lane in range(1, len(jobs)):
            for i in range(skills):
                jobs[0, j, i] += jobs[lane, j, i]
        for i in range(skills):
            bills[i] += jobs[0, j, i] * wage[j, i]
            goods[i] += jobs[0, j, i] * output[j, i]
            margins[i] += jobs[0, j, i] * margin[j, i]
    return bills.sum(), goods.sum(), margins.sum()
