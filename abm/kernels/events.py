"""From a mark on each agent to the list of the agents marked.

A kernel first marks its rare events in a loop without branches, as flags or as `sets`, and then
visits only the marked agents. Testing the marks one by one would cost more than both loops, in
mispredicted branches, so they are read 64 at a time.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.arrays import Array
from abm.compiled import compiled
from abm.kernels.draws import repeated
from abm.kernels.sets import WORD, column, how_many, present, read, words

_PLACE = ir.IntType(32)
_FEW_IN_A_WORD = 3


def scratch(agents: int) -> tuple[Array, Array]:
    """Room for the flags of up to `agents` agents, and for the list made from them."""
    room = (agents // WORD + 2) * WORD
    return column(room, np.uint8), column(room, np.uint32)


@compiled
def flagged(flags: Array, agents: int, event: int, found: Array) -> Array:
    """The positions, among the first `agents`, whose flag has the bit `event`.

    The result is a view of `found`, which must come from `scratch`: that leaves room for writing
    past the end.
    """
    total = 0
    for word in range(words(agents)):
        chosen = (read(flags, word) & event) & present(word, agents)
        _append(found, total, word * WORD, chosen)
        total += how_many(chosen)
    return found[:total]


@compiled
def members(sets: Array, agents: int, found: Array) -> Array:
    """Like `flagged`, from one set for each word of the first `agents`."""
    total = 0
    for word in range(words(agents)):
        _append(found, total, word * WORD, sets[word])
        total += how_many(sets[word])
    return found[:total]


@compiled
def members_in_any_order(sets: Array, found: Array, waiting: Array) -> Array:
    """`members`, for sets of any density. `waiting` is room for two numbers for each word."""
    total = 0
    for word in range(len(sets)):
        total += how_many(sets[word])
    if total > _FEW_IN_A_WORD * len(sets):
        total = 0
        for word in range(len(sets)):
            _append_many(found, total, word * WORD, sets[word])
            total += how_many(sets[word])
        return found[:total]
    # Take one member from each word that has any left, so that no branch depends on a word.
    one, left, filled = np.uint64(1), np.uint64(0), np.uint64(0)
    for word in range(len(sets)):
        waiting[left], waiting[left + one] = sets[word], word * WORD
        left += np.uint64(2 * (sets[word] != 0))
    while left:
        count, left = left >> one, np.uint64(0)
        for e in range(count):
            agents, first = waiting[np.uint64(2 * e)], waiting[np.uint64(2 * e + 1)]
            rest = agents & (agents - one)
            found[filled] = first + np.uint64(how_many(~agents & (agents - one)))
            waiting[left], waiting[left + one] = rest, first
            filled, left = filled + one, left + np.uint64(2 * (rest != 0))
    return found[:total]


@compiled
def at_least(values: Array, first: int, agents: int, lowest: int, found: Array) -> Array:
    """Among so many agents from `first` on, those whose entry reaches `lowest`, which is not 0."""
    total, some = 0, values[first : first + agents]
    for word in range(words(len(some))):
        chosen = read(some, word) >= lowest
        _append(found, total, first + word * WORD, chosen)
        total += how_many(chosen)
    return found[:total]


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(context: Any, values: Any, agent: Any) -> Any:
    """Start loading an agent's entry into the second-level cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address, word, word, word])
        entry = builder.bitcast(builder.gep(data, [arguments[1]]), address)
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
        builder.call(hint, [entry, word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.void(values, types.intp), emit


@compiled
def prefetch_all(values: Array, agents: Array) -> None:
    for agent in agents:
        prefetch(values, agent)


def _appending(without_packing: Any) -> Any:
    def typer(context: Any, found: Any, total: Any, first: Any, agents: Any) -> Any:
        """Write a set's members from found[total] on, and anything in the 64 places after them."""

        def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            data = context.make_array(signature.args[0])(context, builder, given[0]).data
            features = context.codegen().magic_tuple()[2].split(",")
            write = _by_packing if "+avx512vbmi2" in features else without_packing
            write(builder, builder.gep(data, [given[1]]), given[2], given[3])
            return context.get_dummy_value()

        return types.void(types.uint32[::1], types.intp, types.uint32, types.uint64), emit

    return intrinsic(typer)


def _by_packing(builder: Any, out: Any, first: Any, agents: Any) -> None:
    """Recent x86 processors pack the chosen bytes of a vector in one instruction."""
    offsets, bits = ir.VectorType(ir.IntType(8), WORD), ir.VectorType(ir.IntType(1), WORD)
    shape = ir.FunctionType(offsets, [offsets, offsets, bits])
    pack = cgutils.get_or_insert_function(
        builder.module, shape, "llvm.x86.avx512.mask.compress.v64i8"
    )
    every = offsets(list(range(WORD)))
    packed = builder.call(pack, [every, every, builder.bitcast(agents, bits)])
    half = ir.VectorType(_PLACE, WORD // 2)
    firsts = repeated(builder, first, half.count)

    def write(start: int) -> None:
        part = builder.shuffle_vector(packed, packed, half(list(range(start, start + WORD // 2))))
        address = builder.bitcast(builder.gep(out, [_PLACE(start)]), half.as_pointer())
        builder.store(builder.add(builder.zext(part, half), firsts), address, align=4)

    write(0)
    many = builder.icmp_unsigned(">", builder.ctpop(agents), agents.type(WORD // 2))
    with builder.if_then(many, likely=False):
        write(WORD // 2)


def _bit_by_bit(builder: Any, out: Any, first: Any, agents: Any) -> None:
    """Writing eight at a time, needed or not, leaves one branch, which is easy to predict."""
    before, burst, done = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(burst)
    builder.position_at_end(burst)
    place, waiting = builder.phi(out.type), builder.phi(agents.type)
    rest = waiting
    for k in range(8):
        lowest = builder.trunc(builder.cttz(rest, ir.IntType(1)(0)), _PLACE)
        builder.store(builder.add(first, lowest), builder.gep(place, [_PLACE(k)]))
        rest = builder.and_(rest, builder.sub(rest, rest.type(1)))
    place.add_incoming(out, before)
    place.add_incoming(builder.gep(place, [_PLACE(8)]), burst)
    waiting.add_incoming(agents, before)
    waiting.add_incoming(rest, burst)
    builder.cbranch(builder.icmp_unsigned("!=", rest, rest.type(0)), burst, done)
    builder.position_at_end(done)


def _byte_by_byte(builder: Any, out: Any, first: Any, agents: Any) -> None:
    """A table has the places of the bits of every byte."""
    eight, places = ir.VectorType(ir.IntType(8), 8), ir.VectorType(_PLACE, 8)
    rows = [eight(sorted(range(8), key=lambda bit: ~byte >> bit & 1)) for byte in range(256)]
    table = cgutils.global_constant(builder, "places_of_bits", ir.ArrayType(eight, 256)(rows))
    firsts, wide = repeated(builder, first, 8), agents.type
    for start in range(0, WORD, 8):
        byte = builder.and_(builder.lshr(agents, wide(start)), wide(255))
        row = builder.zext(builder.load(builder.gep(table, [wide(0), byte])), places)
        row = builder.add(row, builder.add(firsts, places([start] * 8)))
        builder.store(row, builder.bitcast(out, places.as_pointer()), align=4)
        out = builder.gep(out, [builder.ctpop(byte)])


_append, _append_many = _appending(_bit_by_bit), _appending(_byte_by_byte)
