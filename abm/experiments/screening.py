"""The checks of a user's model that are cheap enough to come before every run."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from abm import models
from abm.engine.faults import Fault, FaultyModelError
from abm.experiments.rehearsal import Rehearsal, keeping_generators

if TYPE_CHECKING:
    from abm.experiments.trial import Trial

_PERIODS = 6

# The models are kept, so that no other takes the id of one that has passed.
_passed: dict[tuple[int, str, bool], Any] = {}
_wanted = ContextVar("screening", default=True)


def screen(trial: "Trial") -> None:
    """Refuse what would spoil this run's results, and warn of what would spoil another's."""
    saving = bool(trial.options.checkpoint_every or trial.options.branch_from)
    key = id(trial.model), trial.options.expectations, saving
    if trial.scenario.model in models.NAMES or key in _passed or not _wanted.get():
        return
    rehearsal = Rehearsal(trial, _PERIODS)
    with keeping_generators():
        _act(_found(rehearsal.spelling), refuse=False)
        _act(_found(rehearsal.columns), refuse=True)
        if not trial.plan.cohort:  # whose moments need its whole life
            _act(_found(rehearsal.moments), refuse=True)
        unrepeatable = _found(rehearsal.determinism)
        _act(unrepeatable, refuse=saving)
        if not unrepeatable:
            faults = _found(rehearsal.checkpoint)
            _act([fault for fault in faults if saving or not fault.minor], refuse=saving)
            _act(_found(rehearsal.reform), refuse=False)
    _passed[key] = trial.model


@contextmanager
def unscreened() -> Iterator[None]:
    """For `abm check`, which goes on to find every fault for itself."""
    token = _wanted.set(False)
    try:
        yield
    finally:
        _wanted.reset(token)


def _found(probe: Callable[[], Iterator[Fault]]) -> list[Fault]:
    """A model may fail only because its people are so few. If not, the run itself will show it."""
    try:
        return list(probe())
    except Exception:
        return []


def _act(faults: list[Fault], refuse: bool) -> None:
    if refuse and (grave := [fault for fault in faults if not fault.minor]):
        raise FaultyModelError(*grave)
    for message, file, line, _ in faults:
        warnings.warn_explicit(message, UserWarning, file or "the model", line or 0)
