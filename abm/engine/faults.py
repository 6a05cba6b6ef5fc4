"""Pointing at the line of a user's model where something is wrong."""

import ast
import linecache
import sys
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from abm.errors import AbmError, InputError

_PACKAGE = Path(__file__).resolve().parents[1]


class Fault(NamedTuple):
    """Something wrong with a model. Without a `file`, no line could be blamed."""

    message: str
    file: str | None = None
    line: int | None = None
    minor: bool = False

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.message}" if self.file else self.message


class FaultyModelError(InputError):
    """Its arguments are faults."""

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class Code:
    """The files of a model. A notebook's cells count as files."""

    def __init__(self, files: Iterable[Path | str]) -> None:
        self._files = list(dict.fromkeys(map(str, files)))

    @classmethod
    def of(cls, *things: object, files: Iterable[Path] = ()) -> "Code":
        """`files`, then those in which the classes of these objects were written, but for ours."""
        kinds = [thing if isinstance(thing, type) else type(thing) for thing in things]
        found = [file for kind in kinds for base in kind.__mro__ for file in _files_of(base)]
        theirs = [file for file in found if not Path(file).is_relative_to(_PACKAGE)]
        return cls([*files, *theirs] or found)

    def raising(self, error: BaseException) -> Fault:
        words = str(error) if isinstance(error, AbmError) else f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and error.filename in self._files:
            return Fault(f"SyntaxError: {error.msg}", error.filename, error.lineno)
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            if frame.filename in self._files:
                return Fault(words, frame.filename, frame.lineno)
        return Fault(words)

    def count(self, clue: str) -> int:
        trees = [tree for file in self._files for tree in _parsed(file)]
        return sum(_fits(node, clue) for tree in trees for node in ast.walk(tree))

    def at(self, message: str, *clues: str) -> Fault:
        """The fault, at the first line that fits the first clue that any line fits.

        A clue is a name that is defined, assigned or used, as in `step` or `np.random`; or a text
        in quotes, as in `'wage'`; or one clue within the definition of another, `step/'wage'`.
        """
        for clue in clues:
            for file in self._files:
                nodes: list[Any] = _parsed(file)
                for part in clue.split("/"):
                    nodes = [one for node in nodes for one in ast.walk(node) if _fits(one, part)]
                if nodes:
                    # A definition is a better place than a use.
                    first = min(nodes, key=lambda node: (not _defines(node), node.lineno))
                    return Fault(message, file, first.lineno)
        return Fault(message)


def _files_of(kind: type) -> Iterator[str]:
    module = sys.modules.get(kind.__module__)
    if kind.__module__.partition(".")[0] not in (*sys.stdlib_module_names, "pydantic"):
        methods = [value for value in vars(kind).values() if hasattr(value, "__code__")]
        files = [getattr(module, "__file__", None), *(m.__code__.co_filename for m in methods)]
        yield from filter(None, files)


def _parsed(file: str) -> list[ast.AST]:
    linecache.checkcache(file)
    try:
        return [ast.parse("".join(linecache.getlines(file)))]
    except (SyntaxError, ValueError):
        return []


def _fits(node: ast.AST, clue: str) -> bool:
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str) and repr(node.value) == clue
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name == clue
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        return any(_fits(target, clue) for target in targets)
    if isinstance(node, ast.keyword):
        return node.arg == clue
    if isinstance(node, ast.Name | ast.Attribute):
        return f".{ast.unparse(node)}".endswith(f".{clue}")
    return False


def _defines(node: ast.AST) -> bool:
    return isinstance(node, ast.stmt | ast.keyword)
