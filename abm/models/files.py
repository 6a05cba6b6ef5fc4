"""A user's model in a file, with the files beside it that it imports.

They are imported into a package of their own, named after their place and contents. So an edit is
seen without a restart, two projects can each have a helpers.py, and `sys.path` is left alone.
"""

import builtins
import hashlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path, PureWindowsPath
from types import ModuleType
from typing import Any, NamedTuple, Self

from abm.engine.faults import Code, FaultyModelError
from abm.errors import InputError
from abm.sources import FILE_PACKAGE, lies_beside, sources_behind


def sources_of(file: Path) -> dict[str, Path]:
    """The model's file, and then those beside it that it imports, by their modules' names."""
    folder = file.parent

    @cache
    def homes(top: str) -> list[Path]:
        return [folder] if lies_beside(top, folder) else []

    try:
        return sources_behind(file.stem.replace(".", "_"), file, homes, lazy=True)
    except OSError as error:
        raise InputError(
            f"Cannot read the model file {error.filename or file}: {error.strerror}."
        ) from None


def digest_of(sources: Mapping[str, Path]) -> str:
    """The same wherever the files lie, and whichever system ended their lines."""
    digest = hashlib.sha256()
    for path in sources.values():
        digest.update(hashlib.sha256(b"\n".join(path.read_bytes().splitlines())).digest())
    return digest.hexdigest()[:16]


def import_file(file: Path) -> ModuleType:
    sources = sources_of(file)
    name = FILE_PACKAGE + hashlib.sha256(bytes(file) + digest_of(sources).encode()).hexdigest()[:16]
    if name not in sys.modules:
        sys.meta_path.insert(0, _Project(name, file.parent, sources))
    try:
        return import_module(f"{name}.{next(iter(sources))}")
    except Exception as error:
        raise FaultyModelError(Code(sources.values()).raising(error)) from error


def places_near(recorded: str, folder: Path) -> Iterator[Path]:
    """Files that a recorded path may now mean, if it has moved together with `folder`.

    They end as it does and start from `folder`, a folder above, or the working one. Those that
    share more of its ending come first.
    """
    parts, folder = PureWindowsPath(recorded).parts[1:], folder.resolve()
    for first in range(len(parts)):
        for start in (folder, *folder.parents, Path.cwd()):
            if (place := start.joinpath(*parts[first:])).is_file():
                yield place.resolve()


def relocated(name: str, folder: Path, wanted: str | None = None) -> str:
    """The present name of a model that was recorded in `folder`, which may since have moved.

    wanted: the fingerprint that it had. A file that still has it is preferred to any other.
    """

    def unchanged(place: str) -> bool:
        return digest_of(sources_of(Path(place))) == wanted

    here = [name] if Path(name).is_file() else []
    if not name.endswith(".py") or (here and (wanted is None or unchanged(name))):
        return name
    places = [*here, *map(str, places_near(name, folder))]
    if wanted and (same := next(filter(unchanged, places), None)):
        return same
    if places and not here:
        _say_moved(name, places[0])
    return places[0] if places else name


class Imported(NamedTuple):
    """Which package a model's file became, for pickles, which name the modules of their classes."""

    file: str
    digest: str
    package: str

    @classmethod
    def of(cls, name: str) -> Self | None:
        if not name.endswith(".py"):
            return None
        package = import_file(Path(name)).__name__.partition(".")[0]
        return cls(name, digest_of(sources_of(Path(name))), package)

    def restore(self) -> None:
        """Make the package's modules importable under the names that they had."""
        if self.package in sys.modules:
            return
        file = Path(relocated(self.file, Path.cwd(), self.digest))
        sources = sources_of(file)
        if digest_of(sources) != self.digest:
            raise InputError(
                f"{file}, or a file that it imports, has changed since this was pickled. Saved "
                "agents can only carry on under the code that made them."
            )
        package = import_file(file).__name__.partition(".")[0]
        if package != self.package:  # the project has moved
            for name in [name for name in sys.modules if name.partition(".")[0] == package]:
                sys.modules[name.replace(package, self.package, 1)] = sys.modules[name]


@cache
def _say_moved(name: str, place: str) -> None:
    print(f"The model {name} is no longer there, and is taken to be {place}.", file=sys.stderr)


class _Project(MetaPathFinder, Loader):
    """Imports the files as they were when the package was named, whatever is edited later."""

    def __init__(self, name: str, folder: Path, sources: Mapping[str, Path]) -> None:
        self._name, self._folder = name, folder
        self._files = {f"{name}.{key}": (path, path.read_bytes()) for key, path in sources.items()}
        self._beside = {key.partition(".")[0] for key in sources} - {"abm"}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        file = self._files[name][0] if name in self._files else None
        if not (file or any(key.startswith(f"{name}.") for key in self._files)):
            return None
        spec = ModuleSpec(name, self, origin=str(file) if file else None)
        spec.has_location = file is not None
        if file is None or file.stem == "__init__":
            spec.submodule_search_locations = [str(self._folder.joinpath(*name.split(".")[1:]))]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in self._files:
            path, source = self._files[module.__name__]
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or top not in self._beside:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self._name}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self._name}.{top}"]
