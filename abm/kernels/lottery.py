"""Draws from tables of discrete chances, in about one look-up each.

A higher draw never gives a lower outcome, so two runs with slightly different tables stay close.
"""

from typing import NamedTuple, Self

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.draws import Key, bits, stream
from abm.kernels.sets import assigned, draws_of, raised, read, words, write

_GUIDES = 1024
_FEW = 12


class Lottery(NamedTuple):
    """One distribution a row, over the outcomes 0, 1, ..."""

    last: Array  # the highest draw that gives this outcome or a lower one
    guide: Array  # the lowest outcome possible, by the leading bits of the draw

    @classmethod
    def of(cls, chances: Floats) -> Self:
        """From rows of up to 65,536 chances that sum to 1."""
        cumulative = np.cumsum(chances, axis=1)
        last = np.rint(cumulative / cumulative[:, -1:] * 2.0**32).astype(np.int64) - 1
        leading = np.arange(_GUIDES) * (2**32 // _GUIDES)
        guide = np.array([np.searchsorted(row, leading) for row in last], np.uint16)
        return cls(np.maximum(last, 0).astype(np.uint32), guide)


@compiled
def outcome(lottery: Lottery, row: int, draw: np.uint32) -> int:
    """What 32 random bits give in one row."""
    leading = (np.uint64(draw) * np.uint64(lottery.guide.shape[1])) >> np.uint64(32)
    found = np.uint64(lottery.guide[np.uint64(row), leading])
    # One step is common and unpredictable, so it takes no branch. More are rare.
    found += np.uint64(draw > lottery.last[np.uint64(row), found])
    while draw > lottery.last[np.uint64(row), found]:
        found += np.uint64(1)
    return int(np.int64(found))


@compiled
def outcomes(lottery: Lottery, draws: Array, count: int, possible: int) -> Array:
    """Replace so many draws by their outcomes in the first row, which has so many `possible`."""
    if possible > _FEW:
        for e in range(count):
            draws[e] = outcome(lottery, 0, draws[e])
        return draws
    # Comparing a word of draws with every limit is faster than a look-up for each.
    lowest = np.int64(lottery.guide[0, 0])
    for word in range(words(count)):
        drawn = read(draws, word)
        found = assigned(drawn, drawn >= 0, lowest)
        for passed in range(lowest, possible - 1):
            found = raised(found, drawn > lottery.last[0, passed], 1)
        write(draws, word, found)
    return draws


@compiled
def draw_all(column: Array, lottery: Lottery, seed: int, purpose: int) -> None:
    """Fill a column from the lottery's first row, before the first period."""
    key = stream(seed, 0, purpose)
    for agent in range(len(column)):
        column[agent] = outcome(lottery, 0, bits(key, agent))


@compiled
def bits_of_block(key: Key, first: int, agents: int, draws: Array) -> Array:
    """Fill `draws` ahead of a loop of look-ups, which would keep the hashes from vectorizing."""
    for word in range(words(agents)):
        write(draws, word, draws_of(key, first, word))
    return draws


@compiled
def bits_of_list(key: Key, first: int, chosen: Array, draws: Array) -> Array:
    """`bits_of_block` for some of the block's agents: draws[e] is that of chosen[e]."""
    for e in range(len(chosen)):
        draws[e] = bits(key, first + chosen[e])
    return draws
