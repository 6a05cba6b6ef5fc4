"""One quarter in the life of every worker.

A step begins with the shocks that ended the last quarter and stops after production, where
statistics are measured. One pass over a block finds who meets which event, 64 people at a time.
The phases after it visit only those people, and keep the count of jobs up to date.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import BLOCK, Lane, borrowed, claim, some, span
from abm.kernels.draws import below, bits, stream, threshold
from abm.kernels.events import members, prefetch, prefetch_all
from abm.kernels.firms import FIRM_EXIT, Roster, draw_firm
from abm.kernels.lottery import Lottery, bits_of_list, outcome
from abm.kernels.sets import (
    assigned,
    draws_for,
    draws_of,
    how_many,
    include,
    present,
    raised,
    read,
    words,
    write,
)

# A job is ENDING between a change of rules that leaves it no surplus and the next step.
SEARCHING, SITTING_OUT, WORKING, TRAINING, ENDING = range(5)
# Added to a status in the rules, where a pair may or may not agree to go on.
IN_DOUBT = 8
# `experience` counts jobs held, up to two: that tells a rehire from a first job.
REHIRED = 2

_RETIRING, _LEARNING, _LOSING, _MEETING = range(4)
_FATE, _BIRTH, _REVIEW, _FIRST_SEARCH, _TYPE, _FIRM, _HIRE = range(7)

TALLIES = ("retirements", "retirements_from_work", "separations", "meetings", "hires", "leaving")
_RETIRED, _RETIRED_FROM_WORK, _SEPARATED, _MET, _HIRED, _LEAVING = range(len(TALLIES))


class People(NamedTuple):
    """Workers as columns. Out of work, those of the firm describe the last one."""

    status: Array
    skill: Array
    experience: Array
    firm_type: Array
    firm_slot: Array
    firm_tag: Array
    born: Array
    since: Array  # the period in which the current job or spell out of work began


class Rules(NamedTuple):
    """The decisions of a match, by firm type and skill, and the newborns' skills."""

    accepts: Array  # a, as a threshold for a draw
    status: Array  # WORKING, TRAINING or ENDING, plus IN_DOUBT unless a = 1
    newborn: Lottery


class Odds(NamedTuple):
    """This quarter's chances as thresholds.

    One draw decides all of a worker's own shocks: each takes its own stretch of [0, 1).
    """

    retires: np.uint32
    separates: np.uint32
    learns: np.uint32
    learns_if_trained: np.uint32
    meets: np.uint32
    keeps_skill: np.uint32
    firm_closes: np.uint32  # by the firm's draw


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
    lane: Lane, rows: Floats, everyone: People, lane_jobs: Array,
    rules: Rules, chances: Chances, roster: Roster, board: Lottery, clock: Clock,
) -> None:  # fmt: skip
    lane, rows, everyone, lane_jobs, rules, roster, board = borrowed(
        (lane, rows, everyone, lane_jobs, rules, roster, board)
    )
    sets, found, jobs, odds = lane.sets, lane.found, lane_jobs[lane.number], _odds(chances)
    while True:
        block = claim(lane)
        if block < 0:
            return
        first, stop = span(block, len(everyone.status))
        people, size, tally = some(everyone, first, stop), stop - first, rows[block]

        _draw_shocks(people, first, sets, rules, odds, clock)
        retiring = members(sets[_RETIRING], size, lane.spare[2])
        prefetch_all(people.born, retiring)
        _learn(people, first, members(sets[_LEARNING], size, found), sets, jobs, rules, clock)
        _separate(people, members(sets[_LOSING], size, found), jobs, clock, tally)
        _retire(people, first, retiring, sets, jobs, rules, odds, clock, tally)
        met = members(sets[_MEETING], size, found)
        hired = _meet(people, first, met, lane.spare, rules, board, clock, tally)
        _hire(people, first, hired, lane.spare, jobs, rules, roster, clock, tally)
        tally[_LEAVING] = _about_to_retire(people, first, odds, clock)


@compiled
def _odds(chances: Chances) -> Odds:
    stays = 1 - chances.retirement
    kept = stays * (1 - chances.separation)
    return Odds(
        threshold(chances.retirement),
        threshold(1 - kept),
        threshold(1 - kept + kept * chances.learning),
        threshold(1 - kept + kept * (chances.learning + chances.training)),
        threshold(1 - stays * (1 - chances.contact)),
        threshold(1 - stays * (1 - chances.contact) * chances.depreciation),
        threshold(chances.firm_exit),
    )


@compiled
def _draw_shocks(
    people: People, first: int, sets: Array, rules: Rules, odds: Odds, clock: Clock
) -> None:
    """Find who retires, loses her job or meets a firm, and move the others along the ladder."""
    fates = stream(clock.seed, clock.period, _FATE)
    exits = stream(clock.seed, clock.period, FIRM_EXIT)
    size, top = len(people.status), rules.status.shape[1] - 1
    for w in range(words(size)):
        status, skill = read(people.status, w), read(people.skill, w)
        fate, firms_fate = draws_of(fates, first, w), draws_for(exits, read(people.firm_tag, w))
        retires, lives = fate < odds.retires, (fate >= odds.retires) & present(w, size)
        works, searches = lives & (status >= WORKING), lives & (status < WORKING)
        ends = (fate < odds.separates) | (firms_fate < odds.firm_closes) | (status == ENDING)
        gains = (fate < odds.learns) | ((fate < odds.learns_if_trained) & (status == TRAINING))
        learns = works & ~ends & gains & (skill < top)
        slips = searches & (fate > odds.keeps_skill) & (skill > 0)

        write(people.skill, w, raised(raised(skill, learns, 1), slips, -1))
        write(people.status, w, assigned(status, searches, SEARCHING))
        sets[_RETIRING, w], sets[_LOSING, w] = retires & present(w, size), works & ends
        sets[_LEARNING, w], sets[_MEETING, w] = learns, searches & (fate < odds.meets)


@compiled
def _learn(
    people: People, first: int, risen: Array, sets: Array, jobs: Array, rules: Rules, clock: Clock
) -> None:
    """At a new skill a pair decides again whether to go on, and whether to train."""
    costs, skills = stream(clock.seed, clock.period, _REVIEW), np.uint64(jobs.shape[1])
    counts, statuses, accepts = jobs.ravel(), rules.status.ravel(), rules.accepts.ravel()
    for k in risen:
        job = people.firm_type[k] * skills + people.skill[k]
        status = statuses[job]
        counts[job - np.uint64(1)] -= 1
        counts[job] += 1
        # Memory is idle here, and these workers are dense enough to fetch most of what comes next.
        prefetch(people.since, k)
        prefetch(people.firm_tag, k + BLOCK), prefetch(people.firm_type, k + BLOCK)
        if status >= IN_DOUBT:
            include(sets[_LOSING], k, bits(costs, first + k) >= accepts[job])
            status = np.uint8(status - IN_DOUBT)
        people.status[k] = status


@compiled
def _separate(people: People, losing: Array, jobs: Array, clock: Clock, tally: Floats) -> None:
    for k in losing:
        jobs[people.firm_type[k], people.skill[k]] -= 1
        people.status[k], people.since[k] = SITTING_OUT, clock.period
    tally[_SEPARATED] = len(losing)


@compiled
def _retire(
    people: People, first: int, retiring: Array, sets: Array, jobs: Array,
    rules: Rules, odds: Odds, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    """Replace each by a newborn, who searches at once with luck of her own."""
    births = stream(clock.seed, clock.period, _BIRTH)
    searches = stream(clock.seed, clock.period, _FIRST_SEARCH)
    from_work, lowest = 0, int(np.int64(odds.retires))
    for k in retiring:
        worked = people.status[k] >= WORKING
        jobs[people.firm_type[k], people.skill[k]] -= worked
        from_work += worked
        skill = outcome(rules.newborn, 0, bits(births, first + k))
        fate = lowest + below(searches, first + k, 2**32 - lowest)
        people.skill[k] = skill - ((fate > odds.keeps_skill) & (skill > 0))
        people.status[k], people.experience[k] = SEARCHING, 0
        people.born[k] = people.since[k] = clock.period
        include(sets[_MEETING], k, bool(fate < odds.meets))
    tally[_RETIRED], tally[_RETIRED_FROM_WORK] = len(retiring), from_work


@compiled
def _meet(
    people: People, first: int, met: Array, spare: Array,
    rules: Rules, board: Lottery, clock: Clock, tally: Floats,
) -> Array:  # fmt: skip
    """Each meets a type of firm in proportion to its vacancies. Returns those who agree."""
    types = bits_of_list(stream(clock.seed, clock.period, _TYPE), first, met, spare[0])
    costs = bits_of_list(stream(clock.seed, clock.period, _HIRE), first, met, spare[1])
    for e in range(len(met)):
        k, kind = met[e], np.uint16(outcome(board, 0, types[e]))
        people.firm_type[k] = kind
        prefetch(people.firm_slot, k), prefetch(people.status, k + BLOCK)
        prefetch(people.skill, k + BLOCK), prefetch(people.experience, k + BLOCK)
        costs[e] = costs[e] < rules.accepts[kind, people.skill[k]]
    # Apart, so that no look-up above waits to learn where the last one was listed.
    agreed = np.uint32(0)
    for e in range(len(met)):
        met[agreed] = met[e]
        agreed = np.uint32(agreed + costs[e])
    tally[_MET] = len(met)
    return met[:agreed]


@compiled
def _hire(
    people: People, first: int, hired: Array, spare: Array, jobs: Array,
    rules: Rules, roster: Roster, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    places = bits_of_list(stream(clock.seed, clock.period, _FIRM), first, hired, spare[0])
    for e in range(len(hired)):
        k = hired[e]
        job = people.firm_type[k], people.skill[k]
        places[e] = draw_firm(places[e], job[0], roster.first)
        prefetch(roster.slot, places[e]), prefetch(roster.tag, places[e])
        jobs[job] += 1
        people.status[k], people.since[k] = rules.status[job] % IN_DOUBT, clock.period
        people.experience[k] = min(people.experience[k] + 1, REHIRED)
    for e in range(len(hired)):
        k, place = hired[e], places[e]
        people.firm_slot[k], people.firm_tag[k] = roster.slot[place], roster.tag[place]
    tally[_HIRED] = len(hired)


@compiled
def _about_to_retire(people: People, first: int, odds: Odds, clock: Clock) -> int:
    """Workers whose newborn replacements will swell next quarter's searchers."""
    fates, count = stream(clock.seed, clock.period + 1, _FATE), 0
    for w in range(words(len(people.status))):
        retires = draws_of(fates, first, w) < odds.retires
        count += how_many(retires & (read(people.status, w) >= WORKING))
    return count


@compiled
def count_leaving(
    lane: Lane, rows: Floats, everyone: People, chances: Chances, clock: Clock
) -> None:
    """The tally `leaving` alone, for a start or a reform."""
    while True:
        block = claim(lane)
        if block < 0:
            return
        first, stop = span(block, len(everyone.status))
        people = some(everyone, first, stop)
        rows[block, _LEAVING] = _about_to_retire(people, first, _odds(chances), clock)


@compiled
def reconsider(lane: Lane, rows: Floats, people: People, rules: Rules) -> None:
    """Every pair takes up new rules, with no new draw."""
    while True:
        block = claim(lane)
        if block < 0:
            return
        first, stop = span(block, len(people.status))
        for k in range(np.uint64(first), np.uint64(stop)):
            status = people.status[k]
            chosen = rules.status[people.firm_type[k], people.skill[k]] % IN_DOUBT
            # Half as fast with a branch.
            people.status[k] = status + (status >= WORKING) * (chosen - status)


@compiled
def payroll(
    lane_jobs: Array, wage: Floats, output: Floats, margin: Floats, firms: Array
) -> tuple[float, float, float]:
    """The wage bill, output and firms' margins, from each lane's count of jobs."""
    skills = wage.shape[1]
    bills, goods, margins = np.zeros(skills), np.zeros(skills), np.zeros(skills)
    jobs = np.empty(skills, np.int32)
    for j in range(len(firms)):
        if firms[j]:
            for i in range(skills):
                jobs[i] = lane_jobs[0, j, i]
            for lane in range(1, len(lane_jobs)):
                for i in range(skills):
                    jobs[i] += lane_jobs[lane, j, i]
            for i in range(skills):
                bills[i] += jobs[i] * wage[j, i]
                goods[i] += jobs[i] * output[j, i]
                margins[i] += jobs[i] * margin[j, i]
    return bills.sum(), goods.sum(), margins.sum()
