"""A checkpoint on disk: one .npz archive, whose checksums reveal any damage."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Array
from abm.engine.model import Simulation
from abm.engine.state import Instead, capture, plain, restore
from abm.errors import InputError
from abm.results.files import replacing
from abm.results.folder import FORMAT_VERSION, require_known_format

LATEST, BURN_IN = "checkpoint.npz", "burn_in.npz"


class Origin(NamedTuple):
    """What made a checkpoint, besides its scenario.

    first_key: whether its draws are those of release 0.1.
    code: the fingerprint of a user's own model.
    counted_from: the first period of its tallies.
    """

    first_key: bool = False
    code: str | None = None
    state_version: int = 1
    counted_from: int | None = None
    notes: Sequence[str] = ()


def require_savable(simulation: Simulation, model: str) -> None:
    if not simulation.changing:
        raise InputError(
            f"checkpoint_every is not allowed for {model}: its simulation does not list, in "
            "`changing`, the attributes that a checkpoint must save."
        )


def save(
    path: Path,
    scenario: Mapping[str, Any],
    period: int,
    state: object,
    origin: Origin | None = None,
) -> None:
    """`scenario` is its record in run.json, and `period` the next to be lived."""
    arrays: dict[str, Any] = {}
    header = {"format_version": FORMAT_VERSION, "scenario": scenario, "period": period}
    text = json.dumps(
        header | {"origin": (origin or Origin())._asdict(), "state": capture(state, arrays)}
    )
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


class Checkpoint:
    """A saved state, opened but not yet loaded."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading() as arrays:
            header = json.loads(arrays["header"].tobytes())
            require_known_format(path, header["format_version"])
            self.format_version: int = header["format_version"]
            self.origin = Origin(**header.get("origin", {"first_key": True}))
            self.scenario: dict[str, Any] = header["scenario"]
            self.period: int = header["period"]
            self._tree = header["state"]

    def require_scenario(self, record: Mapping[str, Any]) -> None:
        """Refuse a checkpoint that another run wrote. Threads change no result, and may differ."""
        ours, theirs = _flat(record), _flat(self.scenario)
        for name in [*ours, *theirs]:
            if name != "threads" and ours.get(name) != theirs.get(name):
                raise InputError(
                    f"{self.path} is from another scenario: it has {name} = {theirs.get(name)!r}, "
                    f"and this run has {ours.get(name)!r}."
                )

    def timeseries(self) -> dict[str, Array]:
        """The periods lived so far, burn-in included."""
        with self._reading() as arrays:
            parts = self._tree["parts"]
            life = parts["life"]["parts"] if "life" in parts else parts
            series = plain(life["_series"], arrays)
            return {name: column[: series["_filled"]] for name, column in series["columns"].items()}

    def load_into(self, fresh: object, instead: Instead | None = None) -> None:
        with self._reading() as arrays:
            restore(fresh, self._tree, arrays, instead)

    @contextmanager
    def _reading(self) -> Iterator[Mapping[str, Array]]:
        try:
            with (
                self.path.open("rb") as file,
                np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays,
            ):
                if arrays.zip is None or arrays.zip.testzip():
                    raise zipfile.BadZipFile("a checksum does not match")
                yield arrays
        except InputError:
            raise
        except (
            OSError, ValueError, KeyError, AttributeError, EOFError, RuntimeError, TypeError,
            zipfile.BadZipFile, zlib.error,
        ) as error:  # fmt: skip
            raise InputError(
                f"The checkpoint {self.path} is damaged ({error}). Without that file, the run "
                "starts again from its first period."
            ) from None


def _flat(record: Mapping[str, Any]) -> dict[str, Any]:
    """A model's file goes by its name alone: it may move, and its fingerprint guards the rest."""
    named = {key: record[key] for key in ("preset", "reforms")}
    named["model"] = PureWindowsPath(record["model"]).name
    return {**named, **record["parameters"], **record["run"]}
