"""From a flag for each agent to the list of agents flagged.

A kernel first marks its rare events in a loop without branches, which vectorizes, and then
visits only the marked agents. Testing the flags one by one would cost more than both loops, in
mispredicted branches, so they are read 64 at a time.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from abm.arrays import Array
from abm.compiled import compiled

_LANES = 64
_BURST = 8


@intrinsic  # type: ignore[untyped-decorator]
def _mask_of(context: Any, flags: Any, start: Any, event: Any) -> Any:
    """Bit k is set if flags[start + k] shares a bit with `event`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        lanes = ir.VectorType(ir.IntType(8), _LANES)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), lanes.as_pointer())
        zero = ir.IntType(32)(0)
        wanted = builder.insert_element(lanes(None), arguments[2], zero)
        wanted = builder.shuffle_vector(wanted, wanted, ir.VectorType(zero.type, _LANES)(None))
        shared = builder.and_(builder.load(address, align=1), wanted)
        raised = builder.icmp_unsigned("!=", shared, lanes(None))
        return builder.bitcast(raised, ir.IntType(_LANES))

    return types.uint64(flags, types.intp, types.uint8), emit


@intrinsic  # type: ignore[untyped-decorator]
def _lowest_and_count(context: Any, mask: Any) -> Any:
    """The position of the lowest set bit, and the number of set bits."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = [builder.cttz(arguments[0], ir.IntType(1)(0)), builder.ctpop(arguments[0])]
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(types.uint64, 2)(types.uint64), emit


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(context: Any, column: Any, agent: Any) -> Any:
    """Start loading an agent's entry, so that a write to it soon after need not wait."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address, word, word, word])
        entry = builder.bitcast(builder.gep(data, [arguments[1]]), address)
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
        builder.call(hint, [entry, word(1), word(3), word(1)])
        return context.get_dummy_value()

    return types.void(column, types.intp), emit


def scratch(agents: int) -> tuple[Array, Array]:
    """Room for the flags of up to `agents` agents, and for the list made from them."""
    room = (agents // _LANES + 2) * _LANES
    return np.zeros(room, np.uint8), np.zeros(room, np.uint32)


@compiled
def flagged(flags: Array, agents: int, event: int, found: Array) -> Array:
    """The positions, among the first `agents`, whose flag has the bit `event`.

    The result is a view of `found`. Both arrays must come from `scratch`, which leaves room for
    reading and writing past the end.
    """
    for spare in range(agents, agents + _LANES):
        flags[spare] = 0
    total = np.uint64(0)
    for start in range(0, agents, _LANES):
        mask = _mask_of(flags, start, np.uint8(event))
        cursor = total
        total += _lowest_and_count(mask)[1]
        while True:
            # Writing a fixed burst, needed or not, leaves one well-predicted branch.
            for _ in range(_BURST):
                found[cursor] = np.uint64(start) + _lowest_and_count(mask)[0]
                mask &= mask - np.uint64(1)
                cursor += np.uint64(1)
            if cursor >= total:
                break
    return found[: np.int64(total)]
