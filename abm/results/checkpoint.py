"""A checkpoint on disk: one .npz archive, whose checksums reveal any damage."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.engine.model import Simulation
from abm.engine.state import capture, restore
from abm.errors import InputError
from abm.results.files import replacing
from abm.results.folder import FORMAT_VERSION, require_known_format

LATEST, BURN_IN = "checkpoint.npz", "burn_in.npz"


def require_savable(simulation: Simulation, model: str) -> None:
    if not simulation.changing:
        raise InputError(
            f"checkpoint_every is not allowed for {model}: its simulation does not list, in "
            "`changing`, the attributes that a checkpoint must save."
        )


def save(path: Path, scenario: Mapping[str, Any], period: int, state: object) -> None:
    """`scenario` is its record in run.json, and `period` the next to be lived."""
    arrays: dict[str, Any] = {}
    header = {"format_version": FORMAT_VERSION, "scenario": scenario, "period": period}
    text = json.dumps(header | {"state": capture(state, arrays)})
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


class Checkpoint:
    """A saved state, opened but not yet loaded."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._reading() as arrays:
            header = json.loads(arrays["header"].tobytes())
            require_known_format(path, header["format_version"])
            self.scenario: dict[str, Any] = header["scenario"]
            self.period: int = header["period"]
            self._tree = header["state"]

    def require_scenario(self, record: Mapping[str, Any]) -> None:
        """Refuse a checkpoint that another run wrote. Threads change no result, and may differ."""
        ours, theirs = _flat(record), _flat(self.scenario)
        for name in [*ours, *theirs]:
            if name != "threads" and ours.get(name) != theirs.get(name):
                raise InputError(
                    f"{self._path} is from another scenario: it has {name} = {theirs.get(name)!r}, "
                    f"and this run has {ours.get(name)!r}."
                )

    def load_into(self, fresh: object) -> None:
        with self._reading() as arrays:
            restore(fresh, self._tree, arrays)

    @contextmanager
    def _reading(self) -> Iterator[Mapping[str, Array]]:
        try:
            with (
                self._path.open("rb") as file,
                np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays,
            ):
                if arrays.zip is None or arrays.zip.testzip():
                    raise zipfile.BadZipFile("a checksum does not match")
                yield arrays
        except InputError:
            raise
        except (
            OSError, ValueError, KeyError, AttributeError, EOFError, RuntimeError,
            zipfile.BadZipFile, zlib.error,
        ) as error:  # fmt: skip
            raise InputError(
                f"The checkpoint {self._path} is damaged ({error}). Without that file, the run "
                "starts again from its first period."
            ) from None


def _flat(record: Mapping[str, Any]) -> dict[str, Any]:
    named = {key: record[key] for key in ("model", "preset", "reforms")}
    return {**named, **record["parameters"], **record["run"]}
