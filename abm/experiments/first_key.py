"""The draws of release 0.1, for the work that it saved.

Its key treated a seed as it treated a period. Work begun on that key stays on it, because what a
model drew for good at the start, such as tastes, is drawn again whenever a checkpoint is loaded.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from abm.kernels.draws import first_key_seed

FIRST_KEY_NOTE = (
    "This work was begun by labor-abm 0.1, and keeps that release's random draws. A new run with "
    "the same seed has other draws."
)


def _keeping_the_key(operation: Callable[[int, Any], Any]) -> Any:
    def method(seed: int, other: Any) -> Any:
        result = operation(seed, other)
        return FirstKeySeed(result) if isinstance(result, int) else result

    return method


class FirstKeySeed(int):
    """The user's seed, except to a kernel, which gets the number that gives the old draws.

    One model can hand its seed both to `uniforms` and to `np.random.default_rng`, so no plain
    number would do. numba reads an argument with `int()`; numpy asks a seed sequence for its state.
    """

    def __int__(self) -> int:
        return first_key_seed(self.real)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._sequence.spawn(n_children)

    @cached_property
    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.real)

    # Models derive seeds of their own, such as `seed + 1`.
    __add__ = __radd__ = _keeping_the_key(int.__add__)
    __mul__ = __rmul__ = _keeping_the_key(int.__mul__)
    __xor__ = __rxor__ = _keeping_the_key(int.__xor__)
    __sub__ = _keeping_the_key(int.__sub__)
    __mod__ = _keeping_the_key(int.__mod__)


ISpawnableSeedSequence.register(FirstKeySeed)


def rekeyed(fresh: int | np.integer[Any], saved: Any) -> Any:
    """A saved number, on the first key if its place in a fresh simulation holds a seed."""
    if isinstance(fresh, FirstKeySeed) and isinstance(saved, int):
        return FirstKeySeed(saved)
    converted = isinstance(saved, int | np.integer) and int(fresh) == first_key_seed(int(saved))
    return fresh if converted else saved
