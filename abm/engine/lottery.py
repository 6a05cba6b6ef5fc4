"""Draws from tables of discrete chances, in about one look-up each.

A higher draw never gives a lower outcome, so two runs with slightly different tables stay close.
"""

from typing import NamedTuple, Self

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.engine.draws import Key, bits

_GUIDE_BITS = 10
_SHIFT = 32 - _GUIDE_BITS


class Lottery(NamedTuple):
    """One distribution a row, over the outcomes 0, 1, ..."""

    last: Array  # the highest draw that gives this outcome or a lower one
    guide: Array  # the lowest outcome possible, by the leading bits of the draw

    @classmethod
    def of(cls, chances: Floats) -> Self:
        """From rows of up to 65,536 chances that sum to 1."""
        cumulative = np.cumsum(chances, axis=1)
        last = np.rint(cumulative / cumulative[:, -1:] * 2.0**32).astype(np.int64) - 1
        leading = np.arange(1 << _GUIDE_BITS) << _SHIFT
        guide = np.array([np.searchsorted(row, leading) for row in last], np.uint16)
        return cls(np.maximum(last, 0).astype(np.uint32), guide)


@compiled
def outcome(lottery: Lottery, row: int, draw: np.uint32) -> int:
    """What 32 random bits give in one row."""
    found = np.uint64(lottery.guide[np.uint64(row), np.uint64(draw) >> np.uint64(_SHIFT)])
    while draw > lottery.last[np.uint64(row), found]:
        found += np.uint64(1)
    return int(np.int64(found))


@compiled
def bits_of_block(key: Key, first: int, agents: int, draws: Array) -> Array:
    """Fill `draws` ahead of a loop of look-ups, which would keep the hashes from vectorizing."""
    for k in range(agents):
        draws[k] = bits(key, first + k)
    return draws
