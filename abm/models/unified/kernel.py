"""One quarter in the life of every person, in two passes.

The first lives the shocks that ended the last quarter, and the choice between searching and a
business. Only then are the searchers known, and with them the chance of a meeting. The second pass
searches and hires, and stops after production, where statistics are measured. Each pass first finds
who meets which event, 64 people at a time. Its other phases visit only those people, and keep the
count of jobs up to date.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import BLOCK, Lane, claim, some, span
from abm.kernels.draws import bits, stream, threshold
from abm.kernels.events import members, prefetch, prefetch_all
from abm.kernels.firms import FIRM_EXIT, Roster, draw_firm
from abm.kernels.lottery import Lottery, bits_of_list, outcome, outcomes
from abm.kernels.sets import (
    among,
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

# A job is ENDING between a change of rules that leaves one side no gain and the next step.
SEARCHING, OWN_ACCOUNT, SITTING_OUT, EMPLOYED, ENDING = range(5)

(
    _RETIRING, _MOVING, _LOSING, _FAILING, _CHOOSING, _MEETING,
    _LEARNING, _APT, _REDRAWING, _FIRM_CLOSING,
) = range(10)  # fmt: skip
(
    _FATE, _BIRTH, _LEARN, _TRAIN, _SHOCK, _NEW_NODE, _GO_ON,
    _CHOICE, _SEARCH, _TYPE, _NODE, _HIRE, _FIRM,
) = range(13)  # fmt: skip

TALLIES = (
    "retirements", "retirements_from_jobs", "retirements_from_business",
    "separations", "endogenous_separations", "dismissals", "business_failures",
    "meetings", "hires", "formal_hires", "match_costs",
)  # fmt: skip
(
    _RETIRED, _RETIRED_EMPLOYEES, _RETIRED_OWNERS, _SEPARATED, _PARTED, _DISMISSED, _FAILED,
    _MET, _HIRED, _HIRED_FORMALLY, _MATCH_COSTS,
) = range(len(TALLIES))  # fmt: skip


class People(NamedTuple):
    """People as columns. Without an employer, those of the job describe the last one."""

    status: Array
    skill: Array
    node: Array
    firm_type: Array
    firm_slot: Array
    firm_tag: Array
    born: Array
    since: Array  # the period in which the current job, business or spell out of work began


class Rules(NamedTuple):
    """Decisions as thresholds for a draw. Those of a job are by type, skill and node."""

    hires: Array  # a⁰
    goes_on: Array  # a
    trains: Array  # t
    chooses_business: Array  # by SEARCHING or OWN_ACCOUNT, and skill
    nodes: Lottery
    newborn: Lottery
    formal_types: int


class Chances(NamedTuple):
    retirement: float
    firm_exit: float
    separation: float
    business_failure: float
    learning: float
    training: float
    match_shock: float
    depreciation: float


class Clock(NamedTuple):
    seed: int
    period: int


@compiled
def shocks_and_choices(
    lane: Lane, rows: Floats, everyone: People, lane_jobs: Array, lane_choices: Array,
    rules: Rules, chances: Chances, clock: Clock,
) -> None:  # fmt: skip
    sets, found, jobs = lane.sets, lane.found, lane_jobs[lane.number]
    while True:
        block = claim(lane)
        if block < 0:
            return
        first, stop = span(block, len(everyone.status))
        people, size, tally = some(everyone, first, stop), stop - first, rows[block]

        _draw_shocks(people, first, sets, rules, chances, clock, tally)
        retiring = members(sets[_RETIRING], size, lane.spare[3])
        prefetch_all(people.born, retiring)
        _train(people, first, members(sets[_APT], size, found), lane, rules, clock)
        _learn(people, members(sets[_LEARNING], size, found), jobs)
        _redraw(people, first, members(sets[_REDRAWING], size, found), lane, jobs, rules, clock)
        _review(people, first, members(sets[_MOVING], size, found), lane, rules, clock, tally)
        _lose_job(people, members(sets[_LOSING], size, found), sets, jobs, rules, clock, tally)
        _retire(people, first, retiring, jobs, rules, clock, tally)
        _begin_spell(people, members(sets[_FAILING], size, found), clock)
        choosing, choices = members(sets[_CHOOSING], size, found), lane_choices[lane.number]
        switching = _choose(people, first, choosing, lane.spare, choices, rules, clock)
        _begin_spell(people, switching, clock)


@compiled
def search_and_produce(
    lane: Lane, rows: Floats, everyone: People, lane_jobs: Array, contact_rate: float,
    rules: Rules, chances: Chances, roster: Roster, board: Lottery, clock: Clock,
) -> None:  # fmt: skip
    meeting, jobs = lane.sets[_MEETING], lane_jobs[lane.number]
    while True:
        block = claim(lane)
        if block < 0:
            return
        first, stop = span(block, len(everyone.status))
        people, size, tally = some(everyone, first, stop), stop - first, rows[block]

        _search(people, first, meeting, contact_rate, chances, clock)
        met = members(meeting, size, lane.found)
        hired = _meet(people, first, met, lane.spare, rules, board, clock, tally)
        _hire(people, first, hired, lane.spare, jobs, rules, roster, clock, tally)


@compiled
def _draw_shocks(
    people: People, first: int, sets: Array,
    rules: Rules, chances: Chances, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    """Find whom each shock hits. Whoever sat out may now choose again."""
    fates = stream(clock.seed, clock.period, _FATE)
    exits = stream(clock.seed, clock.period, FIRM_EXIT)
    lessons = stream(clock.seed, clock.period, _LEARN)
    shocks = stream(clock.seed, clock.period, _SHOCK)
    # One draw decides retirement and the loss of work: each takes its own stretch of [0, 1).
    stays = 1 - chances.retirement
    retire_below, close_below = threshold(chances.retirement), threshold(chances.firm_exit)
    break_below = threshold(1 - stays * (1 - chances.separation))
    fail_below = threshold(1 - stays * (1 - chances.business_failure))
    learn_below, redraw_below = threshold(chances.learning), threshold(chances.match_shock)
    train_below = threshold(chances.learning + chances.training)
    size, top, failed, parted = len(people.status), rules.hires.shape[1] - 1, 0, 0
    for w in range(words(size)):
        status, here = read(people.status, w), present(w, size)
        fate, lesson = draws_of(fates, first, w), draws_of(lessons, first, w)
        retires = here & (fate < retire_below)
        works = (status >= EMPLOYED) & ~retires
        closes = draws_for(exits, read(people.firm_tag, w)) < close_below
        lasts = works & ~(closes | (fate < break_below))
        goes_on = lasts & (status == EMPLOYED)
        may_learn = goes_on & (lesson < train_below) & (read(people.skill, w) < top)
        learns = may_learn & (lesson < learn_below)
        redraws = goes_on & (draws_of(shocks, first, w) < redraw_below)
        fails = (status == OWN_ACCOUNT) & (fate < fail_below) & ~retires

        sets[_RETIRING, w], sets[_FAILING, w] = retires, fails
        sets[_LOSING, w], sets[_FIRM_CLOSING, w] = works & ~goes_on, closes
        sets[_LEARNING, w], sets[_APT, w] = learns, may_learn & ~learns
        sets[_MOVING, w], sets[_REDRAWING, w] = learns | redraws, redraws
        sets[_CHOOSING, w] = here & ~works & ~fails
        status = assigned(status, status == SITTING_OUT, SEARCHING)
        write(people.status, w, assigned(status, fails, SITTING_OUT))
        failed, parted = failed + how_many(fails), parted + how_many(lasts & ~goes_on)
    tally[_FAILED], tally[_PARTED] = failed, parted


@compiled
def _train(people: People, first: int, apt: Array, lane: Lane, rules: Rules, clock: Clock) -> None:
    """Of those whose luck is enough for a step only with training, find who trained."""
    courses = bits_of_list(stream(clock.seed, clock.period - 1, _TRAIN), first, apt, lane.draws)
    learning, moving = lane.sets[_LEARNING], lane.sets[_MOVING]
    for e in range(len(apt)):
        k = apt[e]
        trained = courses[e] < rules.trains[people.firm_type[k], people.skill[k], people.node[k]]
        include(learning, k, trained), include(moving, k, trained)


@compiled
def _learn(people: People, learning: Array, jobs: Array) -> None:
    for k in learning:
        kind, skill, node = people.firm_type[k], people.skill[k], people.node[k]
        jobs[kind, skill, node] -= 1
        jobs[kind, np.uint8(skill + 1), node] += 1
        people.skill[k] = skill + 1


@compiled
def _redraw(
    people: People, first: int, redrawing: Array, lane: Lane, jobs: Array,
    rules: Rules, clock: Clock,
) -> None:  # fmt: skip
    """The quality of these matches is drawn afresh."""
    draws = bits_of_list(stream(clock.seed, clock.period, _NEW_NODE), first, redrawing, lane.draws)
    nodes = outcomes(rules.nodes, draws, len(redrawing))
    for e in range(len(redrawing)):
        k = redrawing[e]
        kind, skill, node = people.firm_type[k], people.skill[k], people.node[k]
        jobs[kind, skill, node] -= 1
        jobs[kind, skill, nodes[e]] += 1
        people.node[k] = nodes[e]


@compiled
def _review(
    people: People, first: int, moved: Array, lane: Lane, rules: Rules, clock: Clock, tally: Floats
) -> None:
    """After a skill step, a new match quality or both, a pair decides once whether to go on."""
    costs = bits_of_list(stream(clock.seed, clock.period, _GO_ON), first, moved, lane.draws)
    losing, spent = lane.sets[_LOSING], 0
    for e in range(len(moved)):
        k = moved[e]
        if costs[e] < rules.goes_on[people.firm_type[k], people.skill[k], people.node[k]]:
            spent += int(costs[e])
        else:
            include(losing, k, True)
            tally[_PARTED] += 1
        # Memory is idle here, and these people are dense enough to fetch most of what comes next.
        prefetch(people.since, k)
    tally[_MATCH_COSTS] = spent / 2.0**32


@compiled
def _lose_job(
    people: People, losing: Array, sets: Array, jobs: Array,
    rules: Rules, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    dismissed = 0
    for k in losing:
        kind = people.firm_type[k]
        jobs[kind, people.skill[k], people.node[k]] -= 1
        dismissed += (kind < rules.formal_types) & ~among(sets[_FIRM_CLOSING], k)
        people.status[k], people.since[k] = SITTING_OUT, clock.period
    tally[_SEPARATED], tally[_DISMISSED] = len(losing), dismissed


@compiled
def _retire(
    people: People, first: int, retiring: Array, jobs: Array,
    rules: Rules, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    """Replace each by a newborn, who chooses at once."""
    births = stream(clock.seed, clock.period, _BIRTH)
    employees = owners = 0
    for k in retiring:
        worked = people.status[k] >= EMPLOYED
        jobs[people.firm_type[k], people.skill[k], people.node[k]] -= worked
        employees, owners = employees + worked, owners + (people.status[k] == OWN_ACCOUNT)
        people.status[k] = SEARCHING
        people.skill[k] = outcome(rules.newborn, 0, bits(births, first + k))
        people.born[k] = people.since[k] = clock.period
    tally[_RETIRED] = len(retiring)
    tally[_RETIRED_EMPLOYEES], tally[_RETIRED_OWNERS] = employees, owners


@compiled
def _choose(
    people: People, first: int, choosing: Array, spare: Array, choices: Array,
    rules: Rules, clock: Clock,
) -> Array:  # fmt: skip
    """The jobless and owners choose between searching and a business: one draw is the logit.

    Returns those who switch.
    """
    tastes = bits_of_list(stream(clock.seed, clock.period, _CHOICE), first, choosing, spare[0])
    counts, limits = choices.ravel(), rules.chooses_business.ravel()
    skills, switchers = np.uint64(choices.shape[1]), np.uint64(0)
    for e in range(len(choosing)):
        k = choosing[e]
        before = people.status[k]
        case = before * skills + people.skill[k]
        after = np.uint8(tastes[e] < limits[case])
        people.status[k], choosing[switchers] = after, k
        switchers += before ^ after
        counts[case + case + after] += 1
        prefetch(people.firm_tag, k + BLOCK), prefetch(people.firm_type, k + BLOCK)
    return choosing[: np.int64(switchers)]


@compiled
def _begin_spell(people: People, beginning: Array, clock: Clock) -> None:
    for k in beginning:
        people.since[k] = clock.period


@compiled
def _search(
    people: People, first: int, meeting: Array, contact_rate: float, chances: Chances, clock: Clock
) -> None:
    """Find the searchers who meet a firm. The others may lose a step of skill."""
    searches, size = stream(clock.seed, clock.period, _SEARCH), len(people.status)
    meet_below = threshold(contact_rate)
    slip_above = threshold(1 - (1 - contact_rate) * chances.depreciation)
    for w in range(words(size)):
        luck, skill = draws_of(searches, first, w), read(people.skill, w)
        searching = (read(people.status, w) == SEARCHING) & present(w, size)
        write(people.skill, w, raised(skill, searching & (luck > slip_above) & (skill > 0), -1))
        meeting[w] = searching & (luck < meet_below)


@compiled
def _meet(
    people: People, first: int, met: Array, spare: Array,
    rules: Rules, board: Lottery, clock: Clock, tally: Floats,
) -> Array:  # fmt: skip
    """Each meets a type of firm in proportion to its vacancies. Returns those who agree."""
    types = bits_of_list(stream(clock.seed, clock.period, _TYPE), first, met, spare[0])
    nodes = bits_of_list(stream(clock.seed, clock.period, _NODE), first, met, spare[1])
    types, nodes = outcomes(board, types, len(met)), outcomes(rules.nodes, nodes, len(met))
    costs = bits_of_list(stream(clock.seed, clock.period, _HIRE), first, met, spare[2])
    spent, hires = 0, np.uint32(0)
    for e in range(len(met)):
        k, kind, node, cost = met[e], types[e], nodes[e], costs[e]
        agreed = cost < rules.hires[kind, people.skill[k], node]
        people.firm_type[k], people.node[k], met[hires] = kind, node, k
        spent, hires = spent + agreed * int(cost), np.uint32(hires + agreed)
        prefetch(people.firm_slot, k), prefetch(people.firm_tag, k), prefetch(people.since, k)
    tally[_MET], tally[_MATCH_COSTS] = len(met), spent / 2.0**32
    return met[:hires]


@compiled
def _hire(
    people: People, first: int, hired: Array, spare: Array, jobs: Array,
    rules: Rules, roster: Roster, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    places = bits_of_list(stream(clock.seed, clock.period, _FIRM), first, hired, spare[0])
    formal = 0
    for e in range(len(hired)):
        k = hired[e]
        kind = people.firm_type[k]
        places[e] = draw_firm(places[e], kind, roster.first)
        prefetch(roster.slot, places[e]), prefetch(roster.tag, places[e])
        jobs[kind, people.skill[k], people.node[k]] += 1
        people.status[k], people.since[k] = EMPLOYED, clock.period
        formal += kind < rules.formal_types
        prefetch(people.firm_type, k + BLOCK), prefetch(people.node, k + BLOCK)
        prefetch(people.status, k + BLOCK), prefetch(people.skill, k + BLOCK)
    for e in range(len(hired)):
        k, place = hired[e], places[e]
        people.firm_slot[k], people.firm_tag[k] = roster.slot[place], roster.tag[place]
    tally[_HIRED], tally[_HIRED_FORMALLY] = len(hired), formal


@compiled
def reconsider(lane: Lane, rows: Floats, people: People, rules: Rules) -> None:
    """Under new rules, and with no new draw, mark the jobs from which a side no longer gains."""
    while True:
        block = claim(lane)
        if block < 0:
            return
        first, stop = span(block, len(people.status))
        for k in range(np.uint64(first), np.uint64(stop)):
            status = people.status[k]
            ends = rules.goes_on[people.firm_type[k], people.skill[k], people.node[k]] == 0
            people.status[k] = min(status, EMPLOYED) + ((status >= EMPLOYED) & ends)


@compiled
def in_training(people: People, places: Array, rules: Rules, clock: Clock) -> Array:
    """Whose draw of the cost is low enough to train, for the people at these places."""
    courses, trains = stream(clock.seed, clock.period, _TRAIN), np.zeros(len(places), np.bool_)
    for k in range(len(places)):
        if people.status[k] >= EMPLOYED:
            job = people.firm_type[k], people.skill[k], people.node[k]
            trains[k] = bits(courses, places[k]) < rules.trains[job]
    return trains
