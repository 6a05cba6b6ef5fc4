"""The changing parts of an object as plain data, and back: what a checkpoint holds.

Nothing read back is executed or names a class. Types come from a freshly built object of the
same scenario, whose changing parts are then replaced.
"""

import random
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from abm.arrays import Array

Saved = Callable[[], Any]
"""Reads one saved part as `plain` data."""
Instead = Callable[[Any, Saved], Any]
"""Given a fresh part and its saved twin: the value to take, or NotImplemented for the usual."""


def capture(value: Any, arrays: dict[str, Array]) -> Any:
    """A tree that JSON can hold. Its arrays go into `arrays`, uncopied."""
    if isinstance(value, np.ndarray | np.generic):
        name = f"array_{len(arrays)}"
        arrays[name] = np.asarray(value)
        return {"scalar" if isinstance(value, np.generic) else "array": name}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, pl.DataFrame):
        arrow = value.rechunk().write_ipc(None).getvalue()
        return {"table": capture(np.frombuffer(arrow, np.uint8), arrays)}
    if isinstance(value, Mapping):
        return {"dict": {key: capture(item, arrays) for key, item in value.items()}}
    if hasattr(value, "changing"):
        names = value.changing
    elif hasattr(value, "_fields"):
        names = value._fields
    elif is_dataclass(value):
        names = [field.name for field in fields(value)]
    elif isinstance(value, list | tuple):
        return {type(value).__name__: [capture(item, arrays) for item in value]}
    else:
        advice = (
            "draw with uniforms(), or make a new one in each step from the seed and the period"
            if isinstance(value, np.random.Generator | np.random.RandomState | random.Random)
            else "give it `changing`, or keep it out of the state"
        )
        raise TypeError(f"A checkpoint cannot hold a {type(value).__name__}: {advice}.")
    return {"parts": {name: capture(getattr(value, name), arrays) for name in names}}


def restore(
    fresh: Any, tree: Any, arrays: Mapping[str, Array], instead: Instead | None = None
) -> Any:
    """The captured value. An object with `changing` is updated in place."""
    if instead and (value := instead(fresh, lambda: plain(tree, arrays))) is not NotImplemented:
        return value
    if not isinstance(tree, dict) or tree.keys() & {"array", "scalar", "table"}:
        return plain(tree, arrays)

    def part(model: Any, item: Any) -> Any:
        return restore(model, item, arrays, instead)

    ((kind, saved),) = tree.items()
    if kind == "dict":
        return {key: part((fresh or {}).get(key), item) for key, item in saved.items()}
    if kind in ("list", "tuple"):
        items = list(map(part, [*(fresh or ()), *[None] * len(saved)], saved))
        return items if kind == "list" else tuple(items)
    parts = {name: part(getattr(fresh, name), item) for name, item in saved.items()}
    if not hasattr(fresh, "changing"):
        return fresh._replace(**parts) if hasattr(fresh, "_fields") else replace(fresh, **parts)
    for name in fresh.changing:
        if name in parts or name not in getattr(fresh, "absent_in_format_1", ()):
            setattr(fresh, name, parts[name])
    return fresh


def plain(tree: Any, arrays: Mapping[str, Array]) -> Any:
    """The captured value with no fresh object: records become dicts, and tuples lists."""
    if not isinstance(tree, dict):
        return tree
    ((kind, saved),) = tree.items()
    if kind in ("array", "scalar"):
        return arrays[saved] if kind == "array" else arrays[saved][()]
    if kind == "table":
        return pl.read_ipc(plain(saved, arrays).tobytes())
    if kind in ("list", "tuple"):
        return [plain(item, arrays) for item in saved]
    return {key: plain(item, arrays) for key, item in saved.items()}
