"""The one kernel of every declared economy: it carries out a list of instructions on each block.

An instruction acts on a set of people, held as one bit each in a numbered register. Chances are
decided for a whole block at once, by one byte of each person's draw; the few whose byte ties with
the chance's draw more bits. Everything else visits only the set's members.
"""

from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled, uncounted
from abm.kernels.blocks import BLOCK, Lane, borrowed, claim, some
from abm.kernels.draws import Key, bits, stream
from abm.kernels.events import members_in_any_order, prefetch
from abm.kernels.firms import Roster, draw_firm
from abm.kernels.lottery import Lottery, bits_of_block, bits_of_list, outcome, outcomes
from abm.kernels.sets import WORD, draws_for, how_many, read, write

WORDS = BLOCK // WORD
CERTAIN = 2**31
"""Chances are whole numbers up to this."""
TOP_SHIFT = 23
BUFFERS = 4
BY_CELL = 0
"""The map that leaves each cell as it is."""
_LINE = 32  # the people whose cells share a line of the processor's cache

(LOAD, STORE, UNION, PART, COUNT, ROLL, CLOSE, TURN, PICK, SPLIT) = range(10)
# These visit the members of a set.
(LOOK_UP, TALLY, MOVE, DRAW, MEET, HIRE, DATE, PAY, MARK, REMEMBER, COMPARE) = range(10, 21)

INSTRUCTION = np.dtype(
    [
        ("operation", np.int64),
        ("source", np.int64),  # the register of the set
        ("result", np.int64),  # a register; a part or a split fills the next one too
        ("other", np.int64),  # a second register, a stored set, a buffer, a map or a purse
        ("purpose", np.int64),  # of the draws
        ("table", np.int64),  # where a table starts in its pool
        ("rows", np.int64),  # the map from a person's cell to the table's row, or -1
        ("typed", np.int64),  # whether the table has a column for each type of firm
        ("tally", np.int64),  # where counts start, or -1
        ("size", np.int64),  # a trait's stride, or a table's length
        ("lowest", np.int64),  # the leading bytes of a table's chances lie between these
        ("highest", np.int64),
    ]
)


class People(NamedTuple):
    """People as columns. What a person's state lacks describes the last time that she had it."""

    cell: Array  # all her traits but the firm's type, as one number
    firm_type: Array
    firm_slot: Array
    firm_tag: Array
    born: Array
    since: Array  # the period in which the current job, business or spell out of work began


class Tables(NamedTuple):
    """The pools in which instructions find their rules."""

    maps: Array  # from a cell to a row of a table, or to another cell
    chances: Array
    tops: Array  # their leading bytes
    amounts: Floats
    lottery: Lottery


class Stores(NamedTuple):
    sets: Array  # by block: those that last from one pass to the next
    purses: Floats  # what each person has collected
    registers: Array  # by lane
    counts: Array  # by lane


class Hirers(NamedTuple):
    roster: Roster
    board: Lottery


@compiled
def live(
    lane: Lane,
    rows: Floats,
    code: Array,
    everyone: People,
    tables: Tables,
    stores: Stores,
    firms: Hirers,
    seed: int,
    period: int,
) -> None:
    lane, everyone, tables, stores, firms = borrowed((lane, everyone, tables, stores, firms))
    sets, counts = stores.registers[lane.number], stores.counts[lane.number]
    rolls, tops, draws = lane.draws.view(np.uint8), lane.spare[0].view(np.uint8), lane.spare[1]
    waiting, unsure = lane.sets[:2].reshape(-1), lane.sets[2]
    hires, working = False, 1
    for step in code:
        hires, working = hires or step.operation == HIRE, working + (step.operation > COUNT)
    stride = (BLOCK // working // _LINE + 1) * _LINE
    while True:
        block = claim(lane)
        if block < 0:
            return
        first = block * BLOCK
        people, listed, chosen = some(everyone, first, first + BLOCK), -1, lane.found[:0]
        ahead = first + BLOCK
        for step in code:
            operation, source = step.operation, sets[step.source]
            if operation <= COUNT:
                _combine(step, sets, stores.sets[block], counts)
                if operation <= STORE:
                    _fetch_set(stores.sets, block + 1, step.other)
                continue
            _fetch(everyone, ahead, ahead + stride, hires)
            ahead += stride
            if operation >= LOOK_UP and listed != step.source:
                listed, chosen = step.source, members_in_any_order(source, lane.found, waiting)
            key = stream(seed, period, step.purpose) if step.purpose else np.uint64(0)
            if operation == ROLL:
                bits_of_block(key, first // 4, BLOCK // 4, lane.draws[step.other * BLOCK // 4 :])
            elif operation == CLOSE:
                _close(sets[step.result], people, tables.chances[step.table], key)
            elif operation == TURN:
                _take_turns(sets[step.result], (period - first) % step.size, step.size)
            elif operation <= SPLIT:
                mine = rolls[step.other * BLOCK : (step.other + 1) * BLOCK]
                _split(step, sets, mine, tops, tables, unsure)
                ties = members_in_any_order(unsure, draws, waiting)
                _decide(step, sets, ties, mine, people, tables, key, first)
            elif operation <= MOVE:
                _visit(step, chosen, people, tables, tops, counts)
            elif operation <= HIRE:
                _draw(step, chosen, bits_of_list(key, first, chosen, draws), people, tables, firms)
            elif operation == DATE:
                dates = people.born if step.other else people.since
                for k in chosen:
                    dates[k] = period
            elif operation == PAY:
                for k in chosen:
                    amount = tables.amounts[step.table + _place(step, tables, people, k)]
                    stores.purses[step.other, first + k] += amount
            elif operation == MARK:
                _mark(sets[step.result], chosen, people.firm_type, tables.tops[step.table :])
            else:
                _weigh_offer(step, chosen, sets, people, tables, lane.spare, counts, key, first)


@uncounted
def _fetch(people: People, first: int, stop: int, hires: bool) -> None:
    """Start loading some of the next block, so that no instruction waits for memory."""
    for k in range(first, stop, _LINE):
        prefetch(people.cell, k), prefetch(people.firm_type, k)
        for half in (k, k + _LINE // 2):
            prefetch(people.firm_tag, half), prefetch(people.since, half)
            if hires:
                prefetch(people.firm_slot, half)


@uncounted
def _fetch_set(stored: Array, block: int, row: int) -> None:
    for w in range(0, WORDS, 8):
        prefetch(stored, (block * stored.shape[1] + row) * WORDS + w)


@uncounted
def _place(step: Any, tables: Tables, people: People, k: int) -> int:
    """Where a person is in the instruction's table."""
    row = tables.maps[np.uint64(step.rows), people.cell[k]]
    return int(np.int64(row) + np.int64(people.firm_type[k]) * step.typed)


@uncounted
def _combine(step: Any, sets: Array, stored: Array, counts: Array) -> None:
    operation, source, result = step.operation, sets[step.source], sets[step.result]
    if operation == COUNT:
        people = 0
        for w in range(WORDS):
            people += how_many(source[w])
        counts[step.tally] += people
    elif operation <= STORE:
        kept = stored[step.other]
        source, result = (kept, result) if operation == LOAD else (source, kept)
        write(result, 0, read(source, 0))
    elif operation == UNION:
        other = sets[step.other]
        for w in range(WORDS):
            result[w] = source[w] | other[w]
    else:
        other, rest = sets[step.other], sets[step.result + 1]
        for w in range(WORDS):
            result[w], rest[w] = source[w] & other[w], source[w] & ~other[w]


@uncounted
def _close(closing: Array, people: People, limit: np.uint32, fate: Key) -> None:
    """A worker carries her firm's tag, and so draws just what it draws."""
    for w in range(WORDS):
        closing[w] = draws_for(fate, read(people.firm_tag, w)) < limit


@uncounted
def _take_turns(due: Array, start: int, every: int) -> None:
    for w in range(WORDS):
        due[w] = 0
    for k in range(start, BLOCK, every):
        due[k >> 6] |= np.uint64(1) << np.uint64(k & (WORD - 1))


@uncounted
def _mark(marked: Array, chosen: Array, firm_type: Array, wanted: Array) -> None:
    """Those whose firm is of a wanted type."""
    for w in range(WORDS):
        marked[w] = 0
    for k in chosen:
        marked[k >> 6] |= np.uint64(wanted[firm_type[k]] > 0) << np.uint64(k & (WORD - 1))


@uncounted
def _split(
    step: Any, sets: Array, rolls: Array, tops: Array, tables: Tables, unsure: Array
) -> None:
    """Pick those whose byte is below their chance's, and leave in `unsure` those it may equal.

    To SPLIT, `tops` has each member's leading byte. To PICK, only their range is known.
    """
    source, yes = sets[step.source], sets[step.result]
    if step.operation == SPLIT:
        for w in range(WORDS):
            rolled, top = read(rolls, w), read(tops, w)
            yes[w], unsure[w] = (rolled < top) & source[w], (rolled == top) & source[w]
        return
    lowest, highest = step.lowest, step.highest
    if step.rows < 0:
        lowest = highest = np.int64(tables.tops[step.table])
    for w in range(WORDS):
        rolled = read(rolls, w)
        below = rolled < lowest
        yes[w], unsure[w] = below & source[w], (rolled <= highest) & ~below & source[w]


@uncounted
def _decide(
    step: Any,
    sets: Array,
    unsure: Array,
    rolls: Array,
    people: People,
    tables: Tables,
    key: Key,
    first: int,
) -> None:
    """Finish a split, with the rest of the draws of those whose first byte was not enough."""
    source, yes, no = sets[step.source], sets[step.result], sets[step.result + 1]
    chances = tables.chances[step.table :]
    for k in unsure:
        chance = chances[np.uint64(0 if step.rows < 0 else _place(step, tables, people, k))]
        draw = (np.int64(rolls[k]) << TOP_SHIFT) + (np.int64(bits(key, first + k)) >> 9)
        yes[np.uint64(k >> 6)] |= np.uint64(draw < chance) << np.uint64(k & (WORD - 1))
    for w in range(WORDS):
        no[w] = source[w] & ~yes[w]


@uncounted
def _visit(
    step: Any, chosen: Array, people: People, tables: Tables, tops: Array, counts: Array
) -> None:
    rows, typed = tables.maps[step.rows], np.uint64(step.typed)
    cell, firm_type = people.cell, people.firm_type
    table, tally = tables.tops[step.table :], counts[max(step.tally, 0) :]
    looks, direct = step.operation == LOOK_UP, step.rows == BY_CELL and not typed
    # These are the busiest loops, so each case has its own.
    if step.operation == MOVE:
        for k in chosen:
            cell[k] = rows[cell[k]]
    elif direct and not looks:
        for k in chosen:
            tally[cell[k]] += 1
    elif direct and step.tally >= 0:
        for k in chosen:
            own = cell[k]
            tally[own] += 1
            tops[k] = table[own]
    elif not looks:
        for k in chosen:
            tally[rows[cell[k]] + firm_type[k] * typed] += 1
    elif step.tally < 0:
        for k in chosen:
            tops[k] = table[rows[cell[k]] + firm_type[k] * typed]
    else:
        for k in chosen:
            place = rows[cell[k]] + firm_type[k] * typed
            tally[place] += 1
            tops[k] = table[place]


@uncounted
def _draw(
    step: Any, chosen: Array, draws: Array, people: People, tables: Tables, firms: Hirers
) -> None:
    """Draw a trait, the type of firm that a searcher meets, or the firm that hires her."""
    if step.operation == DRAW:
        without, (last, guide) = tables.maps[step.other], tables.lottery
        lottery = Lottery(last[step.table :], guide[step.table :])
        if step.rows < 0:
            outcomes(lottery, draws, len(chosen), step.highest + 1)
        for e in range(0 if step.rows < 0 else len(chosen)):
            draws[e] = outcome(lottery, _place(step, tables, people, chosen[e]), draws[e])
        for e in range(len(chosen)):
            k = chosen[e]
            people.cell[k] = without[people.cell[k]] + draws[e] * step.size
    elif step.operation == MEET:
        for e in range(len(chosen)):
            people.firm_type[chosen[e]] = outcome(firms.board, 0, draws[e])
    else:
        roster = firms.roster
        for e in range(len(chosen)):
            k = chosen[e]
            draws[e] = draw_firm(draws[e], people.firm_type[k], roster.first)
            prefetch(roster.slot, draws[e]), prefetch(roster.tag, draws[e])
        for e in range(len(chosen)):
            k = chosen[e]
            people.firm_slot[k], people.firm_tag[k] = roster.slot[draws[e]], roster.tag[draws[e]]


@uncounted
def _weigh_offer(
    step: Any,
    chosen: Array,
    sets: Array,
    people: People,
    tables: Tables,
    spare: Array,
    counts: Array,
    key: Key,
    first: int,
) -> None:
    """Remember an employee's job before an offer is drawn over it, or choose between the two."""
    cells, types = spare[2], spare[3]
    if step.operation == REMEMBER:
        for k in chosen:
            cells[k], types[k] = people.cell[k], people.firm_type[k]
        return
    # Four amounts for each job: its worth if held, and if offered, with the terms of that offer.
    moving, table, left = sets[step.result], tables.amounts[step.table :], counts[step.tally :]
    rows, typed = tables.maps[step.rows], np.uint64(step.typed)
    for w in range(WORDS):
        moving[w] = 0
    for k in chosen:  # the table is too large for the nearest caches
        prefetch(table, np.uint64(4) * (rows[people.cell[k]] + people.firm_type[k] * typed))
        prefetch(table, np.uint64(4) * (rows[cells[k]] + np.uint64(types[k]) * typed))
    for k in chosen:
        offer = np.uint64(4) * (rows[people.cell[k]] + people.firm_type[k] * typed)
        held = rows[cells[k]] + np.uint64(types[k]) * typed
        worth, willing = table[offer + np.uint64(1)], table[offer + np.uint64(2)]
        draw, gain = (bits(key, first + k) + 0.5) / 2.0**32, worth - table[np.uint64(4) * held]
        moves = (gain > draw * table[offer + np.uint64(3)]) & (draw < willing)
        moving[k >> 6] |= np.uint64(moves) << np.uint64(k & (WORD - 1))
        left[held] += moves
        people.cell[k] = people.cell[k] if moves else cells[k]
        people.firm_type[k] = people.firm_type[k] if moves else types[k]
