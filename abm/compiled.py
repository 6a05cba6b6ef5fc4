"""The one numba decorator, with a cache that cannot go stale.

numba checks only the file that defines a cached function, so an edit to a callee or a constant
elsewhere would leave old machine code in use. Each module therefore gets a cache folder named
after a digest of its source and of every project module that it imports, directly or not.
"""

import ast
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.types.misc import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).resolve().parent


def compiled(function: Function) -> Function:
    """Compile on first call. The result releases the GIL and divides by zero as numpy does."""
    folder = _cache_folder(function.__module__)
    previous = numba.config.CACHE_DIR
    # numba reads this setting when it decorates, so other libraries never see the change.
    numba.config.CACHE_DIR = folder or previous
    try:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        jitted = numba.njit(cache=folder is not None, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if hasattr(jitted, "get_call_template"):  # not under NUMBA_DISABLE_JIT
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


@cache
def _announce() -> None:
    kept = "only once" if _cache_folder(__name__) else "again next time: no cache can be written"
    print(f"Compiling. This takes up to half a minute, and {kept}.", file=sys.stderr)


@cache
def _cache_folder(module: str) -> str | None:
    """Where the module's machine code goes, or None if nowhere can be written."""
    source = _source_of(module)
    if source is None:
        return None
    digest = hashlib.sha256()
    for path in sorted(_sources_behind(module, source.parent, {})):
        digest.update(path.read_bytes())
    try:
        folder = _cache_root() / f"{module}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return (Path(chosen) if chosen else Path.home() / ".cache") / "labor-abm"


def _source_of(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).resolve() if file and file.endswith(".py") else None


def _sources_behind(module: str, home: Path, found: dict[Path, str]) -> dict[Path, str]:
    source = _source_of(module)
    if source and source not in found and (_PACKAGE in source.parents or source.parent == home):
        found[source] = module
        for imported in _imports(module, source):
            _sources_behind(imported, home, found)
    return found


@cache
def _imports(module: str, source: Path) -> list[str]:
    package = sys.modules[module].__package__ or ""
    statements = ast.parse(source.read_bytes()).body
    return [name for statement in statements for name in _modules_named(statement, package)]


def _modules_named(statement: ast.stmt, package: str) -> Iterator[str]:
    if isinstance(statement, ast.Import):
        yield from (alias.name for alias in statement.names)
    elif isinstance(statement, ast.ImportFrom):
        anchor = package.rsplit(".", statement.level - 1)[0] if statement.level else None
        origin = ".".join(filter(None, [anchor, statement.module]))
        for alias in statement.names:
            yield f"{origin}.{alias.name}" if f"{origin}.{alias.name}" in sys.modules else origin
