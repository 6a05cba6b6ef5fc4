"""The checkpoints of one run of a sweep, which are kept until its rows are written."""

import shutil
from pathlib import Path
from typing import Any, NamedTuple

from abm.engine.loop import Life
from abm.experiments import continuation
from abm.experiments.retesting import ATTEMPTS
from abm.experiments.trial import Trial
from abm.results import checkpoint
from abm.results.files import replacing, writing


class Paused(Exception):  # noqa: N818 (it is no error)
    """The run has stopped at a checkpoint, as it was asked to."""


class RunCheckpoints(NamedTuple):
    """They go with a task, and so are plain data.

    scenario: the record that marks a checkpoint as this run's.
    pausing: whether to stop at the next checkpoint, so that it can be taken elsewhere.
    """

    folder: str
    scenario: dict[str, Any]
    pausing: bool = False

    def live(self, trial: Trial, attempt: str) -> Life:
        """Go on from the attempt's checkpoint, if it has one, to the end."""
        if saved := self._open(attempt):
            trial = continuation.continuing(trial, saved)
        life, every = trial.begin(), trial.options.checkpoint_every
        assert every
        checkpoint.require_savable(life.simulation, trial.model.name)
        if saved:
            continuation.load(saved, trial, life, life)
        while not life.finished:
            life.step()
            if life.period % every == 0 and not life.finished:
                self._make_folder()
                continuation.save(self._path(attempt), self._record(attempt), trial, life, life)
                if self.pausing:
                    raise Paused
        return life

    def require_sound(self) -> None:
        """Refuse by name a file that is damaged, or is another run's."""
        for attempt in ATTEMPTS:
            self._open(attempt)

    def pack(self) -> dict[str, bytes]:
        paths = {attempt: self._path(attempt) for attempt in ATTEMPTS}
        return {attempt: path.read_bytes() for attempt, path in paths.items() if path.exists()}

    def unpack(self, packed: dict[str, bytes]) -> None:
        for attempt, contents in packed.items():
            self._make_folder()
            with replacing(self._path(attempt)) as temporary:
                temporary.write_bytes(contents)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)  # a short run may have saved nothing

    def _make_folder(self) -> None:
        with writing(Path(self.folder)):
            Path(self.folder).mkdir(parents=True, exist_ok=True)

    def _open(self, attempt: str) -> checkpoint.Checkpoint | None:
        if not self._path(attempt).exists():
            return None
        saved = checkpoint.Checkpoint(self._path(attempt))
        saved.require_scenario(self._record(attempt))
        return saved

    def _path(self, attempt: str) -> Path:
        return Path(self.folder, f"{attempt}.npz")

    def _record(self, attempt: str) -> dict[str, Any]:
        return self.scenario | {"run": self.scenario["run"] | {"attempt": attempt}}
