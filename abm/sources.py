"""The source files behind a module, found by reading its imports, without running any of them."""

import ast
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

FILE_PACKAGE = "abm_model_"
"""A model's file, and those beside it, are imported into a package whose name starts with this."""

Homes = Callable[[str], list[Path]]
"""For a top-level name, the folders that hold its file or its package; none, to leave it out."""


def sources_behind(module: str, file: Path, homes: Homes, lazy: bool) -> dict[str, Path]:
    """A module's file and those that it imports, directly or not, by name. Its own comes first.

    lazy: whether imports inside functions count.
    """
    found, waiting = {module: file}, [module]

    def add(name: str) -> bool:
        if name not in found and (path := _file_of(name, homes)):
            found[name] = path
            waiting.append(name)
        return name in found

    while waiting:
        name = waiting.pop()
        package = name.split(".") if found[name].stem == "__init__" else name.split(".")[:-1]
        for level, origin, member in _imports(found[name].read_bytes(), lazy):
            anchor = package[: max(len(package) - level + 1, 0)] if level else []
            parts = [*anchor, *filter(None, origin.split("."))]
            if not (member and add(".".join([*parts, member]))) and parts:
                add(".".join(parts))
            # Our own packages hand nothing down to their modules. Other people's may.
            for depth in range(len(parts) if parts[:1] != ["abm"] else 0):
                add(".".join(parts[: depth + 1]))
    return found


def homes_on_path(top: str) -> list[Path]:
    """Where Python finds a top-level name."""
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):  # a script, or a module made in memory
        file = getattr(sys.modules.get(top), "__file__", None)
        return [Path(file).resolve().parent] if file else []
    if spec is None:
        return []
    places = spec.submodule_search_locations or [(spec.has_location and spec.origin) or ""]
    return [Path(place).resolve().parent for place in places if place]


def lies_beside(top: str, folder: Path) -> bool:
    """Whether `import top`, in a model's file in this folder, means something in the folder."""
    if top == "abm":
        return False
    if _file_of(top, lambda _: [folder]):
        return True
    # As in Python, a folder without __init__.py gives way to a real module of its name.
    return (folder / top).is_dir() and not (
        top in sys.stdlib_module_names or _file_of(top, homes_on_path)
    )


def is_installed(path: Path) -> bool:
    """Whether a file or folder is Python's own, or an installed package's."""
    return any(path.is_relative_to(library) for library in _libraries())


@cache
def _libraries() -> set[Path]:
    standard = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    places = [*standard, *site.getsitepackages(), site.getusersitepackages()]
    # On Windows, the list of sites begins with the environment's whole folder.
    return {Path(place).resolve() for place in places if place != sys.prefix}


def _file_of(module: str, homes: Homes) -> Path | None:
    *packages, last = parts = module.split(".")
    for home in homes(parts[0]):
        folder = home.joinpath(*packages)
        for name, file in ((last, f"{last}/__init__.py"), (f"{last}.py", f"{last}.py")):
            # Windows and macOS would take the class Market for the file market.py.
            if (folder / file).is_file() and name in (path.name for path in folder.iterdir()):
                return folder / file
    return None


@lru_cache(maxsize=512)
def _imports(source: bytes, lazy: bool) -> list[tuple[int, str, str]]:
    """For each name imported: its leading dots, its module and, after `from`, the name itself."""
    try:
        return list(_imports_in(ast.parse(source), lazy))
    except (SyntaxError, ValueError):  # importing the file will say so, with the line
        return []


def _imports_in(node: ast.AST, lazy: bool) -> Iterator[tuple[int, str, str]]:
    if isinstance(node, ast.Import):
        yield from ((0, alias.name, "") for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((node.level, node.module or "", alias.name) for alias in node.names)
    elif isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
        for statement in node.orelse:
            yield from _imports_in(statement, lazy)
    elif not isinstance(node, ast.expr) and (lazy or not isinstance(node, ast.FunctionDef)):
        for child in ast.iter_child_nodes(node):
            yield from _imports_in(child, lazy)
