"""The economies. Each is a folder whose package holds a `MODEL`, which registers it."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from abm.engine.model import Model
from abm.errors import unknown_name

NAMES = sorted(found.name for found in iter_modules(__path__) if found.ispkg)


def is_named(text: str) -> bool:
    """Whether the text starts with a model, as "model" and "model/preset" do."""
    return split_name(text, Path())[0] in NAMES


def split_name(text: str, folder: Path) -> tuple[str, str]:
    """The model and the preset in "model/preset"; the preset may be empty."""
    name, _, preset = text.strip().lower().partition("/")
    return name.strip(), preset.strip()


def load(name: str) -> Model[Any, Any]:
    """The model of this name. Only that one is imported."""
    if name not in NAMES:
        raise unknown_name("model", name, NAMES)
    model: Model[Any, Any] = import_module(f"abm.models.{name}").MODEL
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
