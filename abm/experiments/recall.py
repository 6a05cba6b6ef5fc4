"""Steady states that are solved once, for work that asks many questions of one economy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from abm.engine.contract import solved
from abm.engine.model import E, Model, P, SteadyState

_solver = ContextVar[Callable[..., SteadyState[Any]]]("solver", default=solved)


def recalled(model: Model[P, E], parameters: P, nearby: E | None = None) -> SteadyState[E]:
    """`solved`, which within `remembering` does nothing twice."""
    return _solver.get()(model, parameters, nearby)


@contextmanager
def remembering(most: int) -> Iterator[None]:
    """The start of a search is part of the key, so every digit is what it would have been."""
    token = _solver.set(lru_cache(most)(solved))
    try:
        yield
    finally:
        _solver.reset(token)
