"""Models that are given as objects, perhaps from a notebook, where there is no file to read.

Such a model goes by its own name and a digest of what it is made of: its attributes, the code of
its classes and functions, and whatever that code names. Libraries count by name alone.
"""

import base64
import hashlib
import re
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePath
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from abm.engine.model import Model
from abm.engine.parameters import Parameters
from abm.errors import InputError
from abm.sources import is_installed

NAME = re.compile(r"\w*@[0-9a-f]{16}")

_known: dict[str, Model[Any, Any]] = {}
_sent: set[str] = set()


def register(model: Model[Any, Any]) -> str:
    """The name by which `find` returns it."""
    label = re.sub(r"\W+", "_", model.name.lower())
    name = f"{label}@{digest_of(model)}"
    _known[name] = model
    return name


def find(name: str) -> Model[Any, Any]:
    """In a new process, the model is sought among the variables of its script or notebook."""
    if name not in _known:
        for value in list(vars(sys.modules["__main__"]).values()):
            if isinstance(value, Model) and hasattr(value, "name"):
                register(value)
    if name not in _known:
        raise InputError(
            f"The model {name} was given to Python as an object, and is not defined here, or has "
            "been changed. In Python, define it as it was and call abm.scenario(MODEL) first. A "
            "model that has a file of its own can be used from anywhere."
        )
    return _known[name]


def fingerprint(name: str) -> str:
    """Taken afresh, because a notebook can redefine a function under a model that exists."""
    return name.partition("@")[2] if name in _sent else digest_of(find(name))


def pack(name: str) -> str:
    import cloudpickle

    try:
        return base64.b64encode(cloudpickle.dumps(find(name))).decode()
    except Exception as error:  # whatever the object holds decides what is raised
        raise InputError(
            f"The model {name} cannot be sent to other processes ({error}). Put it in a file of "
            "its own, and give that file's path."
        ) from None


def unpack(name: str, packed: str) -> None:
    import cloudpickle

    if name not in _known:
        _known[name] = cloudpickle.loads(base64.b64decode(packed))
        _sent.add(name)


def digest_of(model: Model[Any, Any]) -> str:
    words = "\0".join(_Reader(model).read(model))
    return hashlib.sha256(words.encode(errors="replace")).hexdigest()[:16]


class _Reader:
    """Spells an object out in words that are the same in any process."""

    def __init__(self, model: Model[Any, Any]) -> None:
        kinds = (type(model), model.parameters)
        self._own = {kind.__module__.partition(".")[0] for kind in kinds} - {"abm"}
        self._seen: dict[int, object] = {}

    def read(self, value: Any) -> Iterator[str]:
        if isinstance(value, bytes):
            yield hashlib.sha256(value).hexdigest()
        elif value is None or isinstance(value, int | float | complex | str):
            yield repr(value)
        elif isinstance(value, PurePath):
            yield value.name
        elif isinstance(value, set | frozenset):
            yield from sorted("\0".join(self.read(member)) for member in value)
        elif isinstance(value, tuple):
            yield f"{len(value)} parts"
            for part in value:
                yield from self.read(part)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            yield from self.read(self._parts(value))

    def _parts(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, list):
            return tuple(value)
        if isinstance(value, Mapping):
            return tuple(value.items())
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_consts
        if isinstance(value, ModuleType):
            return _members(vars(value)) if self._is_users(value.__name__) else (value.__name__,)
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, Model):
            kind = type(value)
            kept = {k for k in vars(value) if isinstance(getattr(kind, k, 0), cached_property)}
            return kind, _members({k: v for k, v in vars(value).items() if k not in kept})
        for wrapped in ("py_func", "__wrapped__", "__func__", "fget"):
            if callable(inner := getattr(value, wrapped, None)):
                return inner, getattr(value, "__self__", None)
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:  # a lock, an open file: nothing that an economy is made of
            return (type(value), getattr(value, "__dict__", None))
        return (reduced,) if isinstance(reduced, str) else tuple(reduced)

    def _class_parts(self, kind: type) -> tuple[Any, ...]:
        if not self._is_users(kind.__module__):
            return (kind.__qualname__,)
        own = {k: v for k, v in vars(kind).items() if not k.startswith(("_abc_", "model_"))}
        fields = repr(kind.model_fields) if issubclass(kind, Parameters) else ""
        return kind.__bases__, fields, _members(own)

    def _function_parts(self, function: FunctionType) -> tuple[Any, ...]:
        cells = [cell for cell in function.__closure__ or () if cell != CellType()]
        held = tuple(cell.cell_contents for cell in cells)
        if not self._is_users(function.__globals__.get("__name__", "")):
            return function.__qualname__, held
        scope, code = function.__globals__, function.__code__
        named = {name: scope[name] for name in _names_in(code) if name in scope}
        return code, function.__defaults__, function.__kwdefaults__, held, _members(named)

    def _is_users(self, module: str) -> bool:
        top = module.partition(".")[0]
        if top in self._own or top == "__main__":
            return True
        file = getattr(sys.modules.get(module), "__file__", None)
        return top != "abm" and file is not None and not is_installed(Path(file).resolve())


def _members(scope: Mapping[str, Any]) -> tuple[Any, ...]:
    """Without Python's own notes, or private containers, which are taken to be caches."""
    return tuple(
        (name, value)
        for name, value in sorted(scope.items())
        if not (name.startswith("_") and isinstance(value, dict | list | set))
        and (not name.startswith("__") or isinstance(value, FunctionType))
    )


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
