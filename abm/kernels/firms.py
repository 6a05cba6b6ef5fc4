"""Firms with many workers: entry, exit, and the draw of the firm that a searcher meets.

A firm keeps one slot for life, at which its workers point. It also has a random tag, from which
its exit is drawn. Workers carry a copy of the tag, so each can tell that her firm has closed
without looking it up, and a firm has the same luck in two runs whose slots differ.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.draws import Key, below, bits, geometric, poisson, stream, subkey, threshold
from abm.kernels.events import flagged, scratch
from abm.kernels.lottery import Lottery

# Purposes of draws; models number their own from 0.
FIRM_EXIT, _ENTRY, _TAG, _AGE = 100, 101, 102, 103
_GUIDES = 4096
# In the arrays below, and as a row of a census and of the table of firms.
BYTES_PER_FIRM = 66 + 150


class Roster(NamedTuple):
    """Living firms by type, oldest first. Type j fills the places first[j] to first[j + 1] - 1."""

    first: Array
    slot: Array
    tag: Array


class Slots(NamedTuple):
    """What is known of the firm in each slot, and a stack of the slots that are free."""

    firm_id: Array
    born: Array
    free: Array


class Firms:
    """Every living firm, empty ones included."""

    changing = ("roster", "slots", "entrants", "_ever", "_spare", "_scratch")

    def __init__(self, types: int, seed: int) -> None:
        self._seed = seed
        self._ever = 0
        self._spare, self._scratch = _roster(types, 0), scratch(0)
        self.roster = _roster(types, 0)
        self.entrants = np.zeros(types, np.int64)  # by type, at the last turnover
        self.slots = Slots(np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int32))
        # The type of firm that a searcher meets, in proportion to vacancies.
        self.board = Lottery(np.zeros((1, types), np.uint32), np.zeros((1, _GUIDES), np.uint16))
        self._make_room(0)

    def __len__(self) -> int:
        return int(self.roster.first[-1])

    @property
    def capacity(self) -> int:
        return len(self.slots.free)

    @property
    def counts(self) -> Array:
        """The number of firms of each type."""
        return self.roster.first[1:] - self.roster.first[:-1]

    def turn_over(self, period: int, exit_rate: float, entry: Floats) -> tuple[int, int]:
        """Close firms, then open a Poisson number of each type. Returns (entries, exits)."""
        before = len(self)
        self.entrants = _draw_entrants(self._seed, period, entry)
        entries = int(self.entrants.sum())
        self._make_room(before + entries)
        _merge(
            self.roster, self._spare, self.slots, self.entrants, self._ever,
            *self._scratch, self._seed, period, exit_rate,
        )  # fmt: skip
        self.roster, self._spare = self._spare, self.roster
        self._ever += entries
        return entries, before + entries - len(self)

    def settle(self, exit_rate: float, entry: Floats) -> None:
        """Start with as many firms, and as old, as steady entry and exit would leave."""
        self.turn_over(0, exit_rate, entry / exit_rate)
        born = self.slots.born
        _draw_ages(self.roster, born, self._seed, exit_rate)
        # Sorted here, because numba takes seconds to compile a sort.
        slots, kinds = self.living()
        born[slots] = born[slots][np.lexsort((born[slots], kinds))]

    def post(self, vacancies: Floats) -> float:
        """Let each firm post its type's vacancies, and return their total."""
        return _post(self.roster.first, vacancies, self.board)

    def ids(self, slots: Array) -> Array:
        """The ids of the firms in these slots. Slot 0, at which the jobless may point, exists."""
        return self.slots.firm_id.take(slots)

    def living(self) -> tuple[Array, Array]:
        """The slot and the type of each firm."""
        counts = self.counts
        return self.roster.slot[: len(self)], np.repeat(np.arange(len(counts)), counts)

    def _make_room(self, firms: int) -> None:
        old = self.capacity
        if firms < old:
            return
        new = firms + firms // 8 + 16
        first, slot, tag = self.roster
        self.roster = Roster(first, np.resize(slot, new), np.resize(tag, new))
        self._spare, self._scratch = _roster(len(first) - 1, new), scratch(new)
        firm_id, born, free = self.slots
        stack = np.concatenate([np.arange(new - 1, old - 1, -1, dtype=np.int32), free])
        self.slots = Slots(np.resize(firm_id, new), np.resize(born, new), stack)


@compiled
def draw_firm(draw: np.uint32, kind: int, first: Array) -> np.uint32:
    """The roster's place of one firm of this type; all of them post alike."""
    start, stop = first[np.uint64(kind)], first[np.uint64(kind + 1)]
    return np.uint32(start + ((np.int64(draw) * (stop - start)) >> 32))


@compiled
def draw_old_firm(key: Key, worker: int, kind: int, since: int, roster: Roster, born: Array) -> int:
    """The place of a firm of this type that could have hired in period `since`, or the oldest."""
    first, low, high = roster.first[kind], roster.first[kind] + 1, roster.first[kind + 1]
    while low < high:
        middle = (low + high) // 2
        if born[roster.slot[middle]] <= since:
            low = middle + 1
        else:
            high = middle
    return int(first + below(key, worker, low - first))


def _roster(types: int, room: int) -> Roster:
    return Roster(
        np.zeros(types + 1, np.int64), np.zeros(room, np.int32), np.zeros(room, np.uint32)
    )


@compiled
def _draw_entrants(seed: int, period: int, entry: Floats) -> Array:
    key = stream(seed, period, _ENTRY)
    entrants = np.zeros(len(entry), np.int64)
    for kind in range(len(entry)):
        entrants[kind] = poisson(key, kind, entry[kind])
    return entrants


@compiled
def _merge(
    old: Roster, new: Roster, slots: Slots, entrants: Array, ever: int,
    flags: Array, found: Array, seed: int, period: int, exit_rate: float,
) -> None:  # fmt: skip
    """Copy the survivors of each type to the new roster, followed by its entrants."""
    tags = stream(seed, period, _TAG)
    closing = _closing(old, flags, found, stream(seed, period, FIRM_EXIT), threshold(exit_rate))
    free = len(slots.free) - old.first[-1]
    for place in closing:
        slots.free[free] = old.slot[place]
        free += 1
    filled = np.uint32(0)
    for kind in range(len(entrants)):
        new.first[kind] = filled
        for place in range(np.uint32(old.first[kind]), np.uint32(old.first[kind + 1])):
            # A firm that closes is copied too, and then written over: that saves a branch.
            new.slot[filled], new.tag[filled] = old.slot[place], old.tag[place]
            filled = np.uint32(filled + 1 - flags[place])
        for entrant in range(entrants[kind]):
            free -= 1
            slot = slots.free[free]
            slots.firm_id[slot], slots.born[slot] = ever, period
            new.slot[filled], new.tag[filled] = slot, bits(subkey(tags, kind), entrant)
            filled = np.uint32(filled + 1)
            ever += 1
    new.first[-1] = filled


@compiled
def _closing(roster: Roster, flags: Array, found: Array, fate: Key, limit: np.uint32) -> Array:
    """The places of the firms that close."""
    tags = roster.tag[: roster.first[-1]]
    for place in range(len(tags)):
        flags[place] = bits(fate, tags[place]) < limit
    return flagged(flags, len(tags), 1, found)


@compiled
def _draw_ages(roster: Roster, born: Array, seed: int, exit_rate: float) -> None:
    key = stream(seed, 0, _AGE)
    for kind in range(len(roster.first) - 1):
        first, stop = roster.first[kind], roster.first[kind + 1]
        for place in range(first, stop):
            born[roster.slot[place]] = -geometric(key, roster.tag[place], exit_rate)


@compiled
def _post(first: Array, vacancies: Floats, board: Lottery) -> float:
    total = 0.0
    for kind in range(len(vacancies)):
        total += (first[kind + 1] - first[kind]) * vacancies[kind]
    if total <= 0:
        return 0.0
    running, entry = 0.0, 0
    for kind in range(len(vacancies)):
        # The same additions as above, so the last type that posts ends at exactly 2^32.
        running += (first[kind + 1] - first[kind]) * vacancies[kind]
        draws = int(running / total * 2.0**32)
        board.last[0, kind] = max(draws - 1, 0)
        while entry * (2**32 // _GUIDES) < draws:
            board.guide[0, entry] = kind
            entry += 1
    return total
