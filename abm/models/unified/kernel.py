"""One quarter in the life of every person, in two passes.

The first lives the shocks that ended the last quarter, and the choice between searching and a
business. Only then are the searchers known, and with them the chance of a meeting. The second pass
searches and hires, and stops after production, where statistics are measured. Each phase either
runs over a whole block without branches, flagging events, or visits only the people flagged.
"""

from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.engine.blocks import BLOCK, Lane, span
from abm.engine.draws import Key, bits, pick, stream, threshold
from abm.engine.events import flagged, prefetch
from abm.engine.firms import FIRM_EXIT, Board, Roster, draw_firm, draw_type
from abm.engine.lottery import Lottery, outcome

# A job is ENDING between a change of rules that leaves one side no gain and the next step.
SEARCHING, OWN_ACCOUNT, SITTING_OUT, EMPLOYED, ENDING = range(5)
_LINE = 16  # entries of four bytes in a cache line

# A person's flags. The first seven are what her draws would do to her, given the right status.
_BYTE: list[Any] = [np.uint8(1 << bit) for bit in range(8)]
_RETIRES, _BREAKS, _FIRM_CLOSES, _FAILS, _LEARNS, _MAY_LEARN, _REDRAWS, _CHOOSES = _BYTE
_MOVES, _LOSES_WORK = _LEARNS | _MAY_LEARN | _REDRAWS, _BREAKS | _FIRM_CLOSES | _FAILS
# No shock both breaks a job and fails a business, so the two together mean parting by choice.
_PARTS = _BREAKS | _FAILS
# Later phases use again the bit of retirement, which is done with.
_SWITCHES = _MEETS = _AGREES = _RETIRES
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
    """People as columns. Without an employer, `firm_type` is one past the last type."""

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
    newborn: Floats  # cumulative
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
    lane: Lane, rows: Floats, everyone: People, choices: Array,
    rules: Rules, chances: Chances, clock: Clock,
) -> None:  # fmt: skip
    flags, found, draws = lane.flags, lane.found, np.empty((3, BLOCK), np.uint32)
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(everyone.status))
        people, size, tally = _some(everyone, first, stop), stop - first, rows[block]

        _draw_shocks(people, first, flags, chances, clock)
        _apply_shocks(people, flags, rules)
        _retire(people, first, flagged(flags, size, _RETIRES, found), rules, clock, tally)
        moving = flagged(flags, size, _MOVES, found)
        _arrive(people, first, moving, flags, draws, rules, clock, tally)
        _lose_work(people, flagged(flags, size, _LOSES_WORK, found), flags, rules, clock, tally)
        choosing = flagged(flags, size, _CHOOSES, found)
        _choose(people, first, choosing, flags, draws, choices[lane.number], rules, clock)
        for k in flagged(flags, size, _SWITCHES, found):
            people.since[k] = clock.period


@compiled
def search_and_produce(
    lane: Lane, rows: Floats, everyone: People, jobs: Array, contact_rate: float,
    rules: Rules, chances: Chances, roster: Roster, board: Board, clock: Clock,
) -> None:  # fmt: skip
    flags, found, draws = lane.flags, lane.found, np.empty((3, BLOCK), np.uint32)
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(everyone.status))
        people, size, tally = _some(everyone, first, stop), stop - first, rows[block]

        _search(people, first, flags, contact_rate, chances, clock)
        met = flagged(flags, size, _MEETS, found)
        _meet(people, first, met, flags, draws, rules, board, clock, tally)
        _hire(
            people,
            first,
            flagged(flags, size, _AGREES, found),
            lane.draws,
            rules,
            roster,
            clock,
            tally,
        )
        _count_jobs(people, jobs[lane.number], lane.draws)


@compiled
def _some(people: People, first: int, stop: int) -> People:
    status, skill, node, firm_type, firm_slot, firm_tag, born, since = people
    rows = slice(first, stop)
    return People(
        status[rows], skill[rows], node[rows], firm_type[rows],
        firm_slot[rows], firm_tag[rows], born[rows], since[rows],
    )  # fmt: skip


@compiled
def _draw_for(chosen: Array, first: int, key: Key, draws: Array) -> Array:
    """Draws for a list of people, made ahead of the look-ups that would keep them scalar."""
    for e in range(len(chosen)):
        draws[e] = bits(key, first + chosen[e])
    return draws


@compiled
def _draw_shocks(people: People, first: int, flags: Array, chances: Chances, clock: Clock) -> None:
    fates = stream(clock.seed, clock.period, _FATE)
    exits = stream(clock.seed, clock.period, FIRM_EXIT)
    lessons = stream(clock.seed, clock.period, _LEARN)
    shocks = stream(clock.seed, clock.period, _SHOCK)
    # One draw decides retirement and the loss of work: each takes its own stretch of [0, 1).
    lives = 1 - chances.retirement
    retire_below, close_below = threshold(chances.retirement), threshold(chances.firm_exit)
    break_below = threshold(1 - lives * (1 - chances.separation))
    fail_below = threshold(1 - lives * (1 - chances.business_failure))
    learn_below, redraw_below = threshold(chances.learning), threshold(chances.match_shock)
    train_below = threshold(chances.learning + chances.training)
    for k in range(len(people.status)):
        fate, lesson = bits(fates, first + k), bits(lessons, first + k)
        flags[k] = (
            (fate < retire_below) * _RETIRES
            | (fate < break_below) * _BREAKS
            | (fate < fail_below) * _FAILS
            | (bits(exits, people.firm_tag[k]) < close_below) * _FIRM_CLOSES
            | (lesson < learn_below) * _LEARNS
            | (lesson < train_below) * _MAY_LEARN
            | (bits(shocks, first + k) < redraw_below) * _REDRAWS
        )


@compiled
def _apply_shocks(people: People, flags: Array, rules: Rules) -> None:
    """Keep the flags that fit each person's status. Whoever sat out may now choose again."""
    top = np.uint8(len(rules.newborn) - 1)
    for k in range(len(people.status)):
        status, drawn = people.status[k], flags[k]
        # The casts keep numba from widening each byte to eight.
        retires, fails = np.uint8(drawn & _RETIRES), np.uint8(drawn & _FAILS)
        ends = np.uint8(drawn & (_BREAKS | _FIRM_CLOSES))
        moves = np.uint8(drawn & (_MOVES if people.skill[k] < top else _REDRAWS))
        in_job = ends if ends else _PARTS if status == ENDING else moves
        otherwise = _FAILS if (status == OWN_ACCOUNT) & (fails > 0) else _CHOOSES
        alive = in_job if status >= EMPLOYED else otherwise
        flags[k] = np.uint8(_RETIRES | _CHOOSES) if retires else alive
        people.status[k] = np.uint8(SEARCHING) if status == SITTING_OUT else status


@compiled
def _retire(
    people: People, first: int, retiring: Array, rules: Rules, clock: Clock, tally: Floats
) -> None:
    """Replace each by a newborn, who chooses at once."""
    births = stream(clock.seed, clock.period, _BIRTH)
    employees = owners = 0
    for k in retiring:
        employees += people.status[k] >= EMPLOYED
        owners += people.status[k] == OWN_ACCOUNT
        people.status[k], people.firm_type[k] = SEARCHING, len(rules.hires)
        people.skill[k] = pick(births, first + k, rules.newborn)
        people.born[k] = people.since[k] = clock.period
    tally[_RETIRED] = len(retiring)
    tally[_RETIRED_EMPLOYEES], tally[_RETIRED_OWNERS] = employees, owners


@compiled
def _arrive(
    people: People, first: int, moving: Array, flags: Array, draws: Array,
    rules: Rules, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    """After a skill step, a new match quality or both, a pair decides once whether to go on."""
    courses = _draw_for(moving, first, stream(clock.seed, clock.period - 1, _TRAIN), draws[0])
    nodes = _draw_for(moving, first, stream(clock.seed, clock.period, _NEW_NODE), draws[1])
    costs = _draw_for(moving, first, stream(clock.seed, clock.period, _GO_ON), draws[2])
    spent = 0
    for e in range(len(moving)):
        k = moving[e]
        flag, kind, skill, node = flags[k], people.firm_type[k], people.skill[k], people.node[k]
        trained = courses[e] < rules.trains[kind, skill, node]
        steps = (flag & _LEARNS > 0) | ((flag & _MAY_LEARN > 0) & trained)
        redraws, fresh = flag & _REDRAWS > 0, outcome(rules.nodes, 0, nodes[e])
        skill, node = np.uint8(skill + steps), np.uint8(node + redraws * (fresh - node))
        agreed = costs[e] < rules.goes_on[kind, skill, node]
        spent += ((steps | redraws) & agreed) * int(costs[e])
        people.skill[k], people.node[k] = skill, node
        flags[k] = ((steps | redraws) & ~agreed) * _PARTS
    tally[_MATCH_COSTS] = spent / 2.0**32


@compiled
def _lose_work(
    people: People, losing: Array, flags: Array, rules: Rules, clock: Clock, tally: Floats
) -> None:
    failed = parted = dismissed = 0
    for k in losing:
        failed += people.status[k] == OWN_ACCOUNT
        parted += flags[k] == _PARTS
        dismissed += (people.firm_type[k] < rules.formal_types) & (flags[k] & _FIRM_CLOSES == 0)
        people.status[k], people.firm_type[k] = SITTING_OUT, len(rules.hires)
        people.since[k] = clock.period
    tally[_SEPARATED], tally[_FAILED] = len(losing) - failed, failed
    tally[_PARTED], tally[_DISMISSED] = parted, dismissed


@compiled
def _choose(
    people: People, first: int, choosing: Array, flags: Array, draws: Array, choices: Array,
    rules: Rules, clock: Clock,
) -> None:  # fmt: skip
    """The jobless and owners choose between searching and a business: one draw is the logit."""
    tastes = _draw_for(choosing, first, stream(clock.seed, clock.period, _CHOICE), draws[0])
    counts, limits = choices.ravel(), rules.chooses_business.ravel()
    for e in range(len(choosing)):
        k = choosing[e]
        before = people.status[k]
        case = np.uint64(before * len(rules.newborn) + people.skill[k])
        after = np.uint8(tastes[e] < limits[case])
        people.status[k], flags[k] = after, (before ^ after) * _SWITCHES
        counts[case + case + after] += 1


@compiled
def _search(
    people: People, first: int, flags: Array, contact_rate: float, chances: Chances, clock: Clock
) -> None:
    """Flag the searchers who meet a firm. The others may lose a step of skill."""
    luck = stream(clock.seed, clock.period, _SEARCH)
    meet_below = threshold(contact_rate)
    slip_above = threshold(1 - (1 - contact_rate) * chances.depreciation)
    for k in range(len(people.status)):
        searches, draw, skill = (
            people.status[k] == SEARCHING,
            bits(luck, first + k),
            people.skill[k],
        )
        people.skill[k] = skill - (searches & (draw > slip_above) & (skill > 0))
        flags[k] = _MEETS * (searches & (draw < meet_below))


@compiled
def _meet(
    people: People, first: int, met: Array, flags: Array, draws: Array,
    rules: Rules, board: Board, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    """Each meets a type of firm in proportion to its vacancies, and goes ahead if both gain."""
    types = stream(clock.seed, clock.period, _TYPE)
    nodes = _draw_for(met, first, stream(clock.seed, clock.period, _NODE), draws[0])
    costs = _draw_for(met, first, stream(clock.seed, clock.period, _HIRE), draws[1])
    spent, nobody = 0, len(rules.hires)
    for e in range(len(met)):
        k, cost, node = met[e], costs[e], np.uint8(outcome(rules.nodes, 0, nodes[e]))
        kind = np.uint16(draw_type(types, first + k, board.cumulative, board.guide))
        agreed = cost < rules.hires[kind, people.skill[k], node]
        people.firm_type[k], people.node[k] = nobody + agreed * (kind - nobody), node
        flags[k] = _AGREES * agreed
        spent += agreed * int(cost)
    tally[_MET], tally[_MATCH_COSTS] = len(met), spent / 2.0**32


@compiled
def _hire(
    people: People, first: int, hired: Array, places: Array, rules: Rules,
    roster: Roster, clock: Clock, tally: Floats,
) -> None:  # fmt: skip
    firms, formal = stream(clock.seed, clock.period, _FIRM), 0
    for k in hired:
        kind = people.firm_type[k]
        places[k] = place = draw_firm(firms, first + k, kind, roster.first)
        prefetch(roster.slot, place), prefetch(roster.tag, place)
        people.status[k], people.since[k] = EMPLOYED, clock.period
        formal += kind < rules.formal_types
    for k in hired:
        people.firm_slot[k], people.firm_tag[k] = roster.slot[places[k]], roster.tag[places[k]]
    tally[_HIRED], tally[_HIRED_FORMALLY] = len(hired), formal


@compiled
def _count_jobs(people: People, jobs: Array, cells: Array) -> None:
    """Count people by firm type, skill and node, which is all that wages and output depend on."""
    size, counts = len(people.skill), jobs.ravel()
    skills, nodes = np.uint32(jobs.shape[1]), np.uint32(jobs.shape[2])
    for k in range(size):
        cells[k] = (people.firm_type[k] * skills + people.skill[k]) * nodes + people.node[k]
    whole = size - size % _LINE
    for start in range(0, whole, _LINE):
        # This loop leaves memory idle, so it fetches what the next block's hires will write.
        ahead = size + start
        prefetch(people.firm_slot, ahead), prefetch(people.firm_tag, ahead)
        prefetch(people.since, ahead), prefetch(people.firm_type, ahead)
        for k in range(_LINE):
            counts[cells[np.uint64(start + k)]] += np.int32(1)
    for k in range(whole, size):
        counts[cells[k]] += np.int32(1)


@compiled
def reconsider(lane: Lane, rows: Floats, people: People, rules: Rules) -> None:
    """Under new rules, and with no new draw, mark the jobs from which a side no longer gains."""
    first, stop = (
        span(lane.first, len(people.status))[0],
        span(lane.stop - 1, len(people.status))[1],
    )
    last = np.uint16(len(rules.goes_on) - 1)
    for k in range(np.uint64(first), np.uint64(stop)):
        status = people.status[k]
        ends = rules.goes_on[min(people.firm_type[k], last), people.skill[k], people.node[k]] == 0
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
