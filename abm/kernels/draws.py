"""Random draws as hashes of (seed, period, purpose, agent).

No draw depends on an earlier one. Results are therefore the same on any number of threads, and
two economies with one seed give each person the same luck. A draw is 32 bits wide so that a loop
over agents vectorizes; compare it with `threshold(probability)` to decide an event.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from abm.arrays import Array, Floats
from abm.compiled import compiled

Key = np.uint64

_SCALE = 2.0**32
_POISSON_PIECE = 16.0
_SEEDS_APART = 0x6A09E667F3BCC908  # the fraction of √2, far from any period


@compiled
def _scramble(word: Key) -> Key:
    """The SplitMix64 output function."""
    word += np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@compiled
def subkey(key: Key, index: int) -> Key:
    """A key of its own for each `index`, for an agent who needs several draws of one purpose.

    `key` must come from `stream` or `subkey`. It is then unrelated to the hash of any index, so
    no two parts of a key can change places or cancel.
    """
    return _scramble(np.uint64(key) ^ _scramble(np.uint64(index)))


@compiled
def stream(seed: int, period: int, purpose: int) -> Key:
    """The key of one purpose in one period. Call it from compiled code, once a loop."""
    # A seed hashed as a period is hashed would be interchangeable with it.
    root = _scramble(np.uint64(seed) ^ np.uint64(_SEEDS_APART))
    return subkey(subkey(root, period), purpose)


def first_key_seed(seed: int) -> int:
    """The seed that gives the draws which `seed` gave in release 0.1, for work saved by it."""
    return seed ^ _SEEDS_APART


def emit_bits(builder: Any, key: Any, agents: Any) -> Any:
    """Three multiplications with shifts between them, all in 32 bits, for an agent or a vector.

    It is spelled out for the compiler because numba widens integers to 64 bits, which halves the
    agents in a vector and makes each multiplication three.
    """
    narrow, count = ir.IntType(32), getattr(agents.type, "count", None)

    def each(number: Any) -> Any:
        number = narrow(number) if isinstance(number, int) else builder.trunc(number, narrow)
        return repeated(builder, number, count) if count else number

    def folded(word: Any, shift: int) -> Any:
        return builder.xor(word, builder.lshr(word, each(shift)))

    low, high = each(key), each(builder.lshr(key, key.type(32)))
    word = builder.add(builder.mul(agents, each(0x9E3779B1)), low)
    word = builder.add(builder.mul(folded(word, 16), each(0x21F0AAAD)), high)
    return folded(builder.mul(folded(word, 15), each(0x735A2D97)), 15)


def repeated(builder: Any, number: Any, count: int) -> Any:
    """The compiler's vector of `count` equal numbers."""
    vector, index = ir.VectorType(number.type, count), ir.IntType(32)
    first = builder.insert_element(vector(None), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, count)(None))


@intrinsic  # type: ignore[untyped-decorator]
def _mix(context: Any, key: Any, agent: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return emit_bits(builder, *given)

    return types.uint32(types.uint64, types.uint32), emit


@compiled
def bits(key: Key, agent: int) -> np.uint32:
    """An agent's 32 random bits. The key enters twice, so streams are not shifts of each other."""
    word: np.uint32 = _mix(np.uint64(key), np.uint32(agent))
    return word


@compiled
def threshold(probability: float) -> np.uint32:
    """`bits < threshold(p)` has probability p, to within 2^-32."""
    return np.uint32(min(max(probability, 0.0) * _SCALE + 0.5, _SCALE - 1))


def thresholds(probabilities: Floats) -> Array:
    """`threshold` for a whole table, outside a kernel."""
    scaled: Array = np.clip(probabilities * _SCALE + 0.5, 0, _SCALE - 1).astype(np.uint32)
    return scaled


@compiled
def uniform(key: Key, agent: int) -> float:
    """A draw from the open interval (0, 1)."""
    return (float(bits(key, agent)) + 0.5) / _SCALE


@compiled
def below(key: Key, agent: int, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return int(np.int64((np.uint64(bits(key, agent)) * np.uint64(count)) >> np.uint64(32)))


@compiled
def normal(key: Key, agent: int) -> float:
    """A standard normal draw, by Box and Muller's method."""
    radius = math.sqrt(-2 * math.log(uniform(key, agent)))
    return radius * math.cos(2 * math.pi * uniform(subkey(key, 0), agent))


@compiled
def geometric(key: Key, agent: int, hazard: float) -> int:
    """Periods survived when each ends with probability `hazard`; the least is 0."""
    return int(math.log(uniform(key, agent)) / math.log1p(-hazard))


@compiled
def poisson(key: Key, agent: int, mean: float) -> int:
    """A Poisson count that rises with `mean` for a given key, which keeps paired runs close."""
    count, piece = 0, 0
    while mean > 0:
        # Inversion underflows for a large mean, so add up pieces of it.
        part = min(mean, _POISSON_PIECE)
        mass = math.exp(-part)
        rest = uniform(subkey(key, piece), agent) - mass
        arrivals = 0
        while rest > 0 and mass > 0:
            arrivals += 1
            mass *= part / arrivals
            rest -= mass
        count += arrivals
        mean -= part
        piece += 1
    return count


@compiled
def _fill_uniform(seed: int, period: int, purpose: int, draws: Array) -> None:
    key = stream(seed, period, purpose)
    for agent in range(len(draws)):
        draws[agent] = uniform(key, agent)


def uniforms(seed: int, period: int, purpose: int, count: int) -> Floats:
    """One uniform draw for each of `count` agents, for code outside a kernel."""
    draws = np.empty(count)
    _fill_uniform(seed, period, purpose, draws)
    return draws
