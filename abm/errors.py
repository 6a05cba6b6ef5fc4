"""The errors that users meet, each with its exit code."""

import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib.util import find_spec


class AbmError(Exception):
    """Base of every error that labor-abm raises on purpose."""

    exit_code = 2


class InputError(AbmError, ValueError):
    """A name, value or file that cannot be used."""


class OutputError(AbmError, OSError):
    """Results could not be written."""


class NoEquilibriumError(AbmError, RuntimeError):
    """The economy has no steady state, or the solver did not reach it."""

    exit_code = 3


def unknown_name(kind: str, name: str, valid: Iterable[str], hint: str = "") -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    names = list(valid)
    nearest = get_close_matches(name.strip().lower().replace("-", "_"), names, n=1, cutoff=0.5)
    parts = [f"Unknown {kind} {name!r}."]
    if nearest:
        parts.append(f"Did you mean {nearest[0]!r}?")
    parts.append(hint if hint and len(names) > 12 else f"Allowed: {', '.join(names)}.")
    return InputError(" ".join(parts))


@contextmanager
def needs_extra(purpose: str, extra: str) -> Iterator[None]:
    """Around the import of an optional package, so that its absence says what to install."""
    try:
        yield
    except ImportError:
        raise InputError(f"{purpose} needs an extra: {install_command(extra)}") from None


def install_command(extra: str) -> str:
    """The command that adds an extra to the environment that is running.

    labor-abm is not on the package index, so only an installer that finds it already installed
    knows its extras. A bare `pip` may belong to another environment, and uv's have no pip.
    """
    package = quoted(f"labor-abm[{extra}]")
    if find_spec("pip"):
        return f"{_program(sys.executable)} -m pip install {package}"
    return f"uv pip install {package} --python {quoted(sys.executable)}"


def quoted(word: str) -> str:
    """One argument of a command to paste. Windows' cmd knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/\\-]*", word) else f'"{word}"'


def _program(path: str) -> str:
    """PowerShell takes a line that starts with a quote for text, so folders are quoted singly."""
    return "\\".join(map(quoted, path.split("\\"))) if sys.platform == "win32" else quoted(path)
