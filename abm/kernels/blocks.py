"""Fixed-size blocks of agents, shared out among threads.

A kernel takes a range of blocks, or claims them one by one, and writes one row of tallies for
each. Rows are summed in order, so the result does not depend on which thread did what. The threads
are Python's own, running kernels that release the GIL: numba's threading layers abort after a
fork, or when two simulations step at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.typing import signature as signature_of
from numba.extending import intrinsic

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.events import scratch
from abm.kernels.sets import WORD, column

BLOCK = 4096
# Waking a thread costs as much as stepping about this many blocks.
_FEWEST_BLOCKS_A_THREAD = 16

Task = Callable[[], object]


class Lane(NamedTuple):
    """One thread's range of blocks, and its scratch space."""

    number: int
    first: int
    stop: int
    flags: Array  # a byte for each agent of a block
    found: Array  # room for a list of them
    draws: Array  # and for a draw each
    spare: Array  # several more rows, for lists or draws
    sets: Array  # several rows of sets
    queues: Array  # shared: for each lane, its next block and its stop


@compiled
def span(block: int, agents: int) -> tuple[int, int]:
    """The first agent of a block, and one past its last."""
    return block * BLOCK, min((block + 1) * BLOCK, agents)


@intrinsic  # type: ignore[untyped-decorator]
def some(context: Any, people: Any, first: Any, stop: Any) -> Any:
    """A named tuple of columns, with each cut to [first:stop]."""

    def cut(column: Array, first: int, stop: int) -> Array:
        return column[first:stop]

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        columns = [
            context.compile_internal(
                builder, cut, signature_of(kind, kind, types.intp, types.intp),
                [builder.extract_value(given[0], place), *given[1:]],
            )
            for place, kind in enumerate(people)
        ]  # fmt: skip
        return context.make_tuple(builder, people, columns)

    return people(people, types.intp, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def borrowed(context: Any, record: Any) -> Any:
    """A tuple of arrays, whose users numba no longer counts. The caller must outlive it.

    Counting takes an atomic step at every slice and call, for which threads would queue.
    """

    def loose(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            parts = [
                loose(context, builder, part, builder.extract_value(value, place))
                for place, part in enumerate(kind)
            ]
            return context.make_tuple(builder, kind, parts)
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        return value

    return record(record), lambda context, builder, _, given: loose(
        context, builder, record, *given
    )


@compiled
def claim(lane: Lane) -> int:
    """A block that no thread has begun, or -1: the lane's own first, and then another's.

    A kernel that claims its blocks, instead of taking the lane's range, never waits for a slow
    thread.
    """
    for step in range(len(lane.queues)):
        queue = lane.queues[(lane.number + step) % len(lane.queues)]
        block: int = _take_ticket(queue)
        if block < queue[1]:
            return block
    return -1


@intrinsic  # type: ignore[untyped-decorator]
def _take_ticket(context: Any, counter: Any) -> Any:
    """counter[0], which is raised by one in the same instant."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        address = context.make_array(counter)(context, builder, given[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), emit


class Blocks:
    """Runs kernels over a population."""

    def __init__(self, agents: int, threads: int, tallies: int) -> None:
        blocks = -(-agents // BLOCK)
        lanes = max(1, min(threads, blocks // _FEWEST_BLOCKS_A_THREAD))
        cuts = [blocks * lane // lanes for lane in range(lanes + 1)]
        self._ranges = np.column_stack([cuts[:-1], cuts[1:]])
        # A cache line for each lane, so that claims do not disturb each other.
        self._queues = column(8 * lanes, np.int64).reshape(lanes, 8)
        self._lanes = [_lane(k, cuts[k], cuts[k + 1], self._queues) for k in range(lanes)]
        self._rows = np.zeros((blocks, tallies))

    @property
    def lanes(self) -> int:
        """Whole-number counts add up in any order, so they may be kept by lane, not by block."""
        return len(self._lanes)

    def run(
        self, kernel: Callable[..., None], *arguments: Any, meanwhile: Task | None = None
    ) -> Floats:
        """Call `kernel(lane, rows, *arguments)` on every lane and return the sum of the rows.

        One thread does the task `meanwhile` first, while the others claim its blocks.
        """
        self._rows[:], self._queues[:, :2] = 0, self._ranges
        first, *others = (partial(kernel, lane, self._rows, *arguments) for lane in self._lanes)
        self.together((lambda: (meanwhile(), first())) if meanwhile else first, *others)
        total: Floats = self._rows.sum(axis=0)
        return total

    def together(self, *tasks: Task) -> None:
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


class Headcounts:
    """A table of counts that kernels keep up to date, each lane in a copy of its own."""

    changing = ("total",)

    def __init__(self, lanes: int, shape: tuple[int, ...]) -> None:
        self.by_lane = np.zeros((lanes, *shape), np.int32)

    @property
    def total(self) -> Array:
        total: Array = self.by_lane.sum(axis=0, dtype=np.int32)
        return total

    @total.setter
    def total(self, counts: Array) -> None:
        self.by_lane[0], self.by_lane[1:] = counts, 0


def _lane(number: int, first: int, stop: int, queues: Array) -> Lane:
    flags, found = scratch(BLOCK)
    spare, sets = (
        column(4 * len(found), np.uint32).reshape(4, -1),
        np.zeros((12, BLOCK // WORD), np.uint64),
    )
    return Lane(number, first, stop, flags, found, column(BLOCK, np.uint32), spare, sets, queues)


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="abm")


def available_threads() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    from joblib import cpu_count  # slow to import, and not needed if threads are given

    return int(cpu_count())
