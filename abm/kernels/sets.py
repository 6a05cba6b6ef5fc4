"""Sets of agents, 64 to a word, with one bit for each.

A kernel decides who meets which event for a whole word at once. It reads a word's entries of a
column, or its draws; compares them with a number, which gives a set; and combines sets with &, |
and ~. That takes a few vector instructions and no branch:

    status, fate = read(people.status, w), draws_of(key, first, w)
    loses = (status >= WORKING) & (fate < threshold(separation_rate))

Word w holds the agents 64·w to 64·w + 63. Columns are unsigned, and their last word may be short.
"""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from abm.arrays import Array
from abm.compiled import compiled
from abm.kernels.draws import emit_bits, repeated

WORD = 64

_SET, _CHOICE = ir.IntType(WORD), ir.VectorType(ir.IntType(1), WORD)
_COMPARISONS = {
    operator.lt: "<", operator.le: "<=", operator.eq: "==", operator.ge: ">=", operator.gt: ">",
}  # fmt: skip


class _Entries(types.Type):  # type: ignore[misc]
    """numba's type for 64 unsigned numbers, which live in vector registers."""

    def __init__(self, width: int) -> None:
        super().__init__(f"Entries({width})")
        self.vector = ir.VectorType(ir.IntType(width), WORD)


@register_model(_Entries)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, entries: _Entries) -> None:
        super().__init__(manager, entries, entries.vector)


def column(agents: int, dtype: Any) -> Array:
    """Zeros that start at a cache line, so that no vector is read from two."""
    size = agents * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    aligned: Array = room[start : start + size].view(dtype)
    return aligned


@compiled
def words(agents: int) -> int:
    return (agents + WORD - 1) >> 6


@compiled
def present(word: int, agents: int) -> np.uint64:
    """The agents that exist. Past the end of a column are zeros, which a comparison may let in."""
    return ~np.uint64(0) >> np.uint64(max((word + 1) * WORD - agents, 0))


@compiled
def among(sets: Array, agent: int) -> bool:
    """Whether an agent is in her word's set."""
    return bool((sets[np.uint32(agent >> 6)] >> np.uint64(agent & (WORD - 1))) & np.uint64(1))


@compiled
def include(sets: Array, agent: int, member: bool) -> None:
    """Add one agent to her word's set, if she is a member."""
    sets[np.uint32(agent >> 6)] |= np.uint64(member) << np.uint64(agent & (WORD - 1))


@intrinsic  # type: ignore[untyped-decorator]
def how_many(context: Any, agents: Any) -> Any:
    """The size of a set."""
    return types.int64(types.uint64), lambda context, builder, _, given: builder.ctpop(given[0])


@intrinsic  # type: ignore[untyped-decorator]
def read(context: Any, values: Any, word: Any) -> Any:
    """A word's entries of a column."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        with _address(context, builder, values, *given) as address:
            return builder.load(address, align=1)

    return _entries_of(values)(values, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def write(context: Any, values: Any, word: Any, entries: Any) -> Any:
    """Put a word's entries back in their column."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        with _address(context, builder, values, given[0], given[1], written=True) as address:
            builder.store(given[2], address, align=1)
        return context.get_dummy_value()

    return types.void(values, types.intp, _entries_of(values)), emit


@intrinsic  # type: ignore[untyped-decorator]
def draws_of(context: Any, key: Any, first: Any, word: Any) -> Any:
    """`draws.bits` for each agent of a word, in a block that starts with agent `first`."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        key, first, word = given
        start = repeated(builder, builder.add(first, builder.mul(word, word.type(WORD))), WORD)
        return emit_bits(builder, key, builder.add(start, start.type(list(range(WORD)))))

    return _Entries(32)(types.uint64, types.uint32, types.uint32), emit


@intrinsic  # type: ignore[untyped-decorator]
def draws_for(context: Any, key: Any, others: Any) -> Any:
    """`draws.bits` for those at whom a word's agents point, such as their firms."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return emit_bits(builder, *given)

    return _Entries(32)(types.uint64, _Entries(32)), emit


@intrinsic  # type: ignore[untyped-decorator]
def top_bytes(context: Any, draws: Any) -> Any:
    """The leading byte of each draw."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.trunc(builder.lshr(given[0], given[0].type([24] * WORD)), _Entries(8).vector)

    return _Entries(8)(_Entries(32)), emit


def _update(change: Any) -> Any:
    def typer(context: Any, entries: Any, agents: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            changed = change(builder, given[0], _like(builder, given[0], given[2]))
            return builder.select(builder.bitcast(given[1], _CHOICE), changed, given[0])

        return entries(entries, types.uint64, types.int64), emit

    return intrinsic(typer)


assigned = _update(lambda builder, entries, value: value)
"""assigned(entries, agents, value): the entries, with this value for the members of a set."""
raised = _update(lambda builder, entries, amount: builder.add(entries, amount))
"""raised(entries, agents, amount): the entries, with this much more for the members of a set."""


def _define(operation: Any, sign: str) -> None:
    """Let `entries < number` and the like give a set. `entries & bits` is those with any bit."""

    def typer(entries: Any, number: Any) -> Any:
        fits = isinstance(entries, _Entries) and (
            isinstance(number, types.Integer) or number == entries
        )
        return types.uint64 if fits else None

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        entries, number = given
        number = number if number.type == entries.type else _like(builder, *given)
        if operation is operator.and_:
            entries, number = builder.and_(entries, number), entries.type(None)
        return builder.bitcast(builder.icmp_unsigned(sign, entries, number), _SET)

    type_callable(operation)(lambda context: typer)
    for other in (types.Integer, _Entries):
        lower_builtin(operation, _Entries, other)(emit)


for _operation, _sign in (*_COMPARISONS.items(), (operator.and_, "!=")):
    _define(_operation, _sign)


type_callable(operator.invert)(
    lambda _: lambda given: given if isinstance(given, _Entries) else None
)
lower_builtin(operator.invert, _Entries)(lambda context, builder, _, given: builder.not_(given[0]))


def _entries_of(values: Any) -> _Entries:
    if values.ndim != 1 or values.layout != "C" or values.dtype.signed:
        raise TypeError(f"A column must be contiguous and unsigned, and {values} is not.")
    return _Entries(values.dtype.bitwidth)


def _like(builder: Any, entries: Any, number: Any) -> Any:
    """A number, repeated at the width of the entries."""
    entry = entries.type.element
    resize = builder.trunc if number.type.width > entry.width else builder.zext
    return repeated(builder, resize(number, entry), WORD)


@contextmanager
def _address(
    context: Any, builder: Any, kind: Any, values: Any, word: Any, written: bool = False
) -> Iterator[Any]:
    """Where a word's 64 entries are. A short word goes by way of a padded place."""
    array, vector = context.make_array(kind)(context, builder, values), _entries_of(kind).vector
    start, size = builder.mul(word, word.type(WORD)), kind.dtype.bitwidth // 8
    left = builder.sub(array.nitems, start)
    short = builder.icmp_signed("<", left, left.type(WORD))
    address = builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())
    padded = cgutils.alloca_once(builder, vector)
    if not written:
        with builder.if_then(short, likely=False):
            builder.store(vector(None), padded)
            cgutils.raw_memcpy(builder, padded, address, left, size)
    yield builder.select(short, padded, address)
    if written:
        with builder.if_then(short, likely=False):
            cgutils.raw_memcpy(builder, address, padded, left, size)
