"""The one numba decorator, with a cache that cannot go stale and cannot stop a run.

numba checks only the file that defines a cached function, so an edit to a callee or a constant
elsewhere would leave old machine code in use. Each module therefore gets a cache folder named
after a digest of its source and of every module that it imports, directly or not, but for
installed libraries.

NUMBA_DISABLE_JIT=1 leaves users' functions as Python, to be debugged. Ours are compiled all the
same, because they are partly written in the compiler's own instructions.
"""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from abm.sources import FILE_PACKAGE, homes_on_path, is_installed, lies_beside, sources_behind

Function = TypeVar("Function", bound=Callable[..., Any])

_DEBUGGING = bool(numba.config.DISABLE_JIT)
_BEGAN = time.time()


def compiled(function: Function) -> Function:
    """Compile on first call. The result releases the GIL and divides by zero as numpy does."""
    return _compiled(function, _nrt=True)  # or it would be as its first caller is


def uncounted(function: Function) -> Function:
    """`compiled`, for a function that makes no array and returns none of Python's.

    numba then keeps no count of each array's users, which costs more than a short loop.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    module = function.__module__ or ""
    ours = module.startswith("abm.")
    if _DEBUGGING and not ours:
        return function
    with global_compiler_lock:
        options |= {"nogil": True, "no_cfunc_wrapper": True}
        jitted = numba.njit(error_model="numpy", **options)(function)
        if folder := _our_cache_folder(module) if ours else _cache_folder(module):
            # numba reads this setting only now, so other libraries never see the change.
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
            try:
                with suppress(RuntimeError):  # the function has no file, or the disk is full
                    jitted._cache = _DispensableCache(function)
            finally:
                numba.config.CACHE_DIR = previous
    if _DEBUGGING:
        jitted.__class__ = _TakesKeys
    if hasattr(jitted, "get_call_template"):  # not if the JIT was disabled after our import
        # numba would compile a function again for each constant that a kernel passes to it.
        typed = jitted.get_call_template
        jitted.get_call_template = lambda given, named: typed(tuple(map(unliteral, given)), named)
    return cast(Function, jitted)


@contextmanager
def announcing() -> Iterator[None]:
    """Say so on stderr, once in a process, if anything in the block has to be compiled."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            _announce()

        def on_end(self, ended: Any) -> None:
            return

    with event.install_listener("numba:compile", Listener()):
        yield


class _DispensableCache(FunctionCache):  # type: ignore[misc]
    """What cannot be read is compiled again, and what cannot be written is only not kept."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._discard()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:  # a full disk, or a damaged index that could not be removed
            self._discard()
            _say_unsaved(getattr(error, "strerror", None) or "a file in it is damaged")

    def _discard(self) -> None:
        """All of the function's files go, or a new index could name another signature's code."""
        with suppress(OSError):
            for file in Path(self.cache_path).iterdir():
                if file.name.startswith(f"{self._impl.filename_base}."):
                    file.unlink()


class _TakesKeys(CPUDispatcher):  # type: ignore[misc]
    """A key reaches Python as an int, and half of them are too large for numba's signed ones."""

    def __call__(self, *given: Any, **named: Any) -> Any:
        def fitted(value: Any) -> Any:
            return np.uint64(value) if type(value) is int and value >= 2**63 else value

        return super().__call__(*map(fitted, given), **{k: fitted(v) for k, v in named.items()})


class _JitWhileCompiling(event.Listener):  # type: ignore[misc]
    """numba compiles its own library with the decorator that NUMBA_DISABLE_JIT turns off."""

    _depth = 0

    def on_start(self, started: Any) -> None:
        self._depth += 1
        numba.config.DISABLE_JIT = False

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        numba.config.DISABLE_JIT = not self._depth


if _DEBUGGING:
    event.register("numba:compiler_lock", _JitWhileCompiling())


@cache
def _announce() -> None:
    writable = _our_cache_folder(__name__)
    kept = "only once" if writable else "again next time: no cache can be written"
    print(f"Compiling. This takes up to half a minute, and {kept}.", file=sys.stderr)


@cache
def _say_unsaved(reason: str) -> None:
    print(
        f"Compiled code cannot be kept in {_cache_root()} ({reason}), so it will be compiled "
        "again next time. That folder is safe to delete.",
        file=sys.stderr,
    )


def _cache_folder(module: str) -> str | None:
    """Where the module's machine code goes, or None if nowhere can be written."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if not (file and file.endswith(".py")):
        return None
    try:
        sources = _sources(module, Path(file).resolve())
        # After an edit, this process may hold older code than the files that would name it.
        if not module.startswith(("abm.", FILE_PACKAGE)) and any(
            path.stat().st_mtime > _BEGAN for path in sources
        ):
            return None
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
        folder = _cache_root() / f"{module}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


# A user's module may be edited and reloaded, so its sources are read for each function.
_our_cache_folder = cache(_cache_folder)


def _sources(module: str, file: Path) -> list[Path]:
    own, _, inside = module.partition(".")
    beside = Path(sys.modules[own].__path__[0]) if own.startswith(FILE_PACKAGE) else None

    @cache
    def homes(top: str) -> list[Path]:
        if beside and lies_beside(top, beside):
            return [beside]
        found = homes_on_path(top)
        return [home for home in found if top in ("abm", own) or not is_installed(home)]

    sources = sources_behind(inside if beside else module, file, homes, lazy=False)
    return [sources[name] for name in sorted(sources)]


def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return (Path(chosen) if chosen else Path.home() / ".cache") / "labor-abm"
