"""Saving a life, and carrying it on under the same code, draws and form of state."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from abm import models
from abm.engine.loop import Life
from abm.engine.model import Simulation
from abm.engine.state import Saved
from abm.errors import InputError
from abm.experiments.first_key import rekeyed
from abm.experiments.trial import Trial
from abm.results import checkpoint
from abm.results.checkpoint import Checkpoint, Origin

_PERIODS_REPLAYED = 20


class CannotContinueError(InputError):
    """Saved work that this code must not carry on. It stops a sweep, and is no run's finding."""


def require_same_code(saved: str | None, now: str | None, model: str, work: str) -> None:
    """Work that recorded no fingerprint, as none of release 0.1 did, is let through."""
    if saved is not None and saved != now:
        raise CannotContinueError(
            f"The model {model}, or a file that it imports, has changed since {work} began, "
            "so going on would join two different economies. Undo the change, or start again "
            "with the command that began the work and --overwrite."
        )


def continuing(trial: Trial, saved: Checkpoint) -> Trial:
    """The trial on the draws with which the checkpoint was made."""
    require_same_code(
        saved.origin.code, trial.code, trial.scenario.model, f"the run behind {saved.path}"
    )
    if saved.format_version > 1 or trial.scenario.model in models.NAMES:
        return replace(trial, first_key=saved.origin.first_key)
    # A user's model may draw in ways that we cannot see. One with generators of its own needs the
    # seed as it is.
    lived = saved.timeseries()
    for first_key in (True, False):
        if _repeats(candidate := replace(trial, first_key=first_key), lived):
            return candidate
    raise CannotContinueError(
        f"{saved.path} was saved by labor-abm 0.1, and {trial.scenario.model} no longer repeats "
        "its first periods: the model has changed, or it draws in a way that this release cannot "
        "follow. Carry on with labor-abm 0.1.0, or start again."
    )


def save(path: Path, record: Mapping[str, Any], trial: Trial, life: Life, whole: object) -> None:
    """`whole` is the life, or what holds it."""
    version = life.simulation.state_version
    origin = Origin(trial.first_key, trial.code, version, life.window.start, life.notes)
    checkpoint.save(path, record, life.period, whole, origin)


def load(saved: Checkpoint, trial: Trial, life: Life, whole: object) -> None:
    """Fill a fresh `whole`, which is the life or holds it."""
    simulation, origin = life.simulation, saved.origin
    if origin.state_version > simulation.state_version:
        raise CannotContinueError(
            f"{saved.path} holds version {origin.state_version} of the state of "
            f"{trial.model.name}, and this code reads up to {simulation.state_version}. Upgrade "
            "to the code that wrote it."
        )
    old: list[dict[str, Any]] = []

    def instead(fresh: Any, part: Saved) -> Any:
        if fresh is simulation and origin.state_version < simulation.state_version:
            old.append(part())
            return fresh
        if trial.first_key and isinstance(fresh, int | np.integer):
            return rekeyed(fresh, part())
        return NotImplemented

    life.skip_to(saved.period)
    saved.load_into(whole, instead)
    life.keep_saved_burn_in()
    life.notes = list(origin.notes)
    if origin.counted_from is not None and origin.counted_from < saved.period:
        life.count_from(origin.counted_from)
    if old:
        _migrate(saved, simulation, old[0], life)


def _migrate(saved: Checkpoint, simulation: Simulation, old: dict[str, Any], life: Life) -> None:
    try:
        sentence = simulation.migrate(saved.origin.state_version, old)
    except InputError as error:
        raise CannotContinueError(f"{saved.path} cannot be carried on. {error}") from None
    if sentence:
        life.notes.append(sentence)
    life.convert_tallies(partial(simulation.migrate_census, saved.origin.state_version))
    if not life.tallies_fit():
        life.forget_tallies()
        life.notes.append(
            f"The model now counts its people differently, so moments are measured from period "
            f"{life.window.start} on."
        )


def _repeats(trial: Trial, lived: Mapping[str, Any]) -> bool:
    life = trial.begin()
    for period in range(min([_PERIODS_REPLAYED, *map(len, lived.values())])):
        row = life.step()
        for name in row.keys() & lived.keys():
            if not np.isclose(row[name], lived[name][period], rtol=1e-9, atol=0, equal_nan=True):
                return False
    return True
