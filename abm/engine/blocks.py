"""Fixed-size blocks of agents, shared out among threads.

A kernel takes a range of blocks and writes one row of tallies for each. Rows are summed in order,
so the result does not depend on which thread did what. The threads are Python's own, running
kernels that release the GIL: numba's threading layers abort after a fork, or when two
simulations step at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.engine.events import scratch

BLOCK = 4096
# Waking a thread costs as much as stepping about this many blocks.
_FEWEST_BLOCKS_A_THREAD = 16


class Lane(NamedTuple):
    """One thread's range of blocks, and its scratch space: for `events.flagged`, and for draws."""

    number: int
    first: int
    stop: int
    flags: Array
    found: Array
    draws: Array


@compiled
def span(block: int, agents: int) -> tuple[int, int]:
    """The first agent of a block, and one past its last."""
    return block * BLOCK, min((block + 1) * BLOCK, agents)


class Blocks:
    """Runs kernels over a population."""

    def __init__(self, agents: int, threads: int, tallies: int) -> None:
        blocks = -(-agents // BLOCK)
        lanes = max(1, min(threads, blocks // _FEWEST_BLOCKS_A_THREAD))
        cuts = [blocks * lane // lanes for lane in range(lanes + 1)]
        self._lanes = [
            Lane(k, cuts[k], cuts[k + 1], *scratch(BLOCK), np.zeros(BLOCK, np.uint32))
            for k in range(lanes)
        ]
        self._rows = np.zeros((blocks, tallies))

    @property
    def lanes(self) -> int:
        """Whole-number counts add up in any order, so they may be kept by lane, not by block."""
        return len(self._lanes)

    def run(self, kernel: Callable[..., None], *arguments: Any) -> Floats:
        """Call `kernel(lane, rows, *arguments)` on every lane and return the sum of the rows."""
        self._rows[:] = 0
        self.together(*(partial(kernel, lane, self._rows, *arguments) for lane in self._lanes))
        total: Floats = self._rows.sum(axis=0)
        return total

    def together(self, *tasks: Callable[[], object]) -> None:
        """Run tasks that write to different arrays, at once if there are threads for it."""
        if len(self._lanes) == 1:
            for task in tasks:
                task()
            return
        pool = _pool(os.getpid(), len(self._lanes) - 1)
        others = [pool.submit(task) for task in tasks[1:]]
        try:
            tasks[0]()
        finally:
            wait(others)
        for other in others:
            other.result()


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="abm")


def available_threads() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
