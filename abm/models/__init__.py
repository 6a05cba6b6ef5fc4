"""The economies. Each is a folder whose package holds a `MODEL`, which registers it.

A user's own is a Python file with a `MODEL`, or an entry point of an installed package.
"""

import hashlib
import re
import sys
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from abm.engine.model import Model
from abm.errors import InputError, unknown_name
from abm.paths import given_path

NAMES = sorted(found.name for found in iter_modules(__path__) if found.ispkg)
_ENTRY_POINTS = "labor_abm.models"
_FILE = re.compile(r"(.*\.py)(?:/(\w+))?")
_REQUIRED = ("name", "title", "period", "parameters", "moments")


def every_name() -> list[str]:
    """Our models, then those that installed packages add."""
    return NAMES + sorted(entry_points(group=_ENTRY_POINTS).names - set(NAMES))


def is_named(text: str) -> bool:
    """Whether the text starts with a model, as "model" and "model/preset" do."""
    name = split_name(text, Path())[0]
    return name.endswith(".py") or name in NAMES or name in every_name()


def split_name(text: str, folder: Path) -> tuple[str, str]:
    """The model and the preset, which may be empty. A model's file is sought from `folder`."""
    file = _FILE.fullmatch(text.strip())
    if file:
        return str((folder / given_path(file[1])).resolve()), file[2] or ""
    name, _, preset = text.strip().lower().partition("/")
    return name.strip(), preset.strip()


def load(name: str) -> Model[Any, Any]:
    """The model of this name, or in this file. Only that one is imported."""
    if name in NAMES:
        model = import_module(f"abm.models.{name}").MODEL
    elif name.endswith(".py"):
        model = getattr(_import_file(Path(name)), "MODEL", None)
    elif name in every_name():
        model = entry_points(group=_ENTRY_POINTS)[name].load()
    else:
        raise unknown_name("model", name, every_name())
    if not isinstance(model, Model):
        raise InputError(f"{name} must provide MODEL, an instance of a subclass of Model.")
    missing = [attribute for attribute in _REQUIRED if not hasattr(model, attribute)]
    if missing:
        raise InputError(f"The model in {name} must set {', '.join(missing)}.")
    return model


def presets_of(name: str) -> dict[str, Model[Any, Any]]:
    """Every preset under a model's name, with the model or application that it belongs to."""
    model = load(name)
    owners = (model, *model.applications)
    return {preset: owner for owner in owners for preset in owner.catalog.presets}


def owner_of(name: str, preset: str) -> Model[Any, Any]:
    owners = presets_of(name)
    if preset not in owners:
        raise unknown_name(f"preset of {name}", preset, owners, f"`abm list {name}` shows them.")
    return owners[preset]


def _import_file(path: Path) -> object:
    """The module is named after the file's contents, so an edit is seen without a restart."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the model file {path}: {error.strerror}.") from None
    name = f"abm_model_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    spec = spec_from_file_location(name, path)
    if name not in sys.modules and spec:
        module = sys.modules[name] = module_from_spec(spec)
        try:
            # Not through the loader, whose cached bytecode can miss an edit within one second.
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
