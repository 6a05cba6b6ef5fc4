"""A sweep's runs, shared among the workers of a Dask cluster. They need no disk in common.

A run that keeps checkpoints goes in legs. Each ends at a checkpoint, which the client writes to its
own disk and sends out with the next leg, so that losing any machine loses only the legs in hand.
"""

import asyncio
import hashlib
import re
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

from abm import models
from abm.errors import AbmError, InputError, OutputError, needs_extra
from abm.experiments.sweep_checkpoints import RunCheckpoints
from abm.experiments.sweep_task import PAUSED, Outcome, Task, failure, perform
from abm.models.files import digest_of
from abm.version import VERSION

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})")
_SECONDS_TO_CONNECT = 5
# Tasks queued beyond those that workers can run, so that newcomers find something to do.
_SPARE_TASKS = 16
# A worker's threads must not see a model that is half written, or half imported.
_UNPACKING = Lock()


class Cluster:
    """A connection to a scheduler, for the runs of one model."""

    def __init__(self, address: str, model: str) -> None:
        parts = _ADDRESS.fullmatch(address)
        if not parts or not 0 < int(parts["port"]) < 2**16:
            raise InputError(
                f"scheduler = {address!r} is not allowed: it must be an address, tcp://HOST:PORT."
            )
        with needs_extra("A scheduler", "cluster"):
            from distributed import Client
        self._address = address
        # A user's own model goes with each task.
        self._files = {name: file.read_bytes() for name, file in models.files_of(model).items()}
        try:
            with ThreadPoolExecutor(1) as aside:  # a notebook's own thread has a loop already
                aside.submit(asyncio.run, _greet(address)).result()
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except Exception as error:  # another program on that port can answer anything
            reason = str(error) or f"no answer in {_SECONDS_TO_CONNECT} s"
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({reason}). Check the address, and "
                "that `dask scheduler` is running there."
            ) from None

    def outcomes(self, tasks: Iterator[tuple[int, Task]]) -> Iterator[tuple[int, Outcome]]:
        """Each run's number and outcome, as it ends. Dask repeats the runs of a lost worker."""
        try:
            yield from self._outcomes(tasks)
        except OutputError:
            raise
        except (OSError, CancelledError) as error:
            raise AbmError(
                f"The scheduler at {self._address} was lost ({type(error).__name__}). The runs "
                "that ended are kept, and `abm resume` does the rest."
            ) from None
        except Exception as error:  # a run's own errors come back as rows, so this is the setup's
            raise AbmError(
                f"The cluster at {self._address} cannot do the runs ({type(error).__name__}: "
                f"{error}). The scheduler and every worker need labor-abm {VERSION}, with the same "
                "code as here."
            ) from None

    def close(self) -> None:
        self._client.close()

    def _outcomes(self, tasks: Iterator[tuple[int, Task]]) -> Iterator[tuple[int, Outcome]]:
        from distributed import KilledWorker, as_completed

        client = self._client
        if not client.nthreads():
            print(f"Waiting for workers to join {self._address}.", file=sys.stderr)
        ended, going = as_completed(loop=client.loop), dict[Any, tuple[int, Task]]()
        # Dask blames a worker's death on every run that was queued there. So each of those is tried
        # again at the end, with no other in hand, and only then held to have crashed.
        suspects: list[tuple[int, Task]] = []
        alone = False

        def submit(run: int, task: Task) -> None:
            saved = task["checkpoints"].pack() if task["checkpoints"] else {}
            marked = task | {"release": _release()}
            with warnings.catch_warnings():
                # Dask would have us scatter a checkpoint, but that is lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                # Earlier runs come first, so that few have checkpoints at any time.
                future = client.submit(
                    _perform_there, marked, self._files, saved, pure=False, priority=-run,
                )  # fmt: skip
            going[future] = run, task
            ended.add(future)

        def top_up() -> None:
            nonlocal alone
            room = 2 * sum(client.nthreads().values()) + _SPARE_TASKS - len(going)
            for run, task in islice(tasks, max(room, 0)):
                submit(run, task)
            if suspects and not going:
                alone = True
                submit(*suspects.pop(0))

        top_up()
        for future in ended:
            run, task = going.pop(future)
            try:
                outcome, saved = future.result()
            except KilledWorker:
                if not alone:
                    suspects.append((run, task))
                    top_up()
                    continue
                outcome = failure("crashed", "Every worker that tried it died, perhaps of memory.")
            if outcome[0]["status"] == PAUSED:
                task["checkpoints"].unpack(saved)
                submit(run, task)
            else:
                yield run, outcome
                top_up()


async def _greet(address: str) -> None:
    """Dask's own timeout misses a port that takes the connection and then says nothing."""
    from distributed import Security, connect

    secured = Security().get_connection_args("client")
    async with asyncio.timeout(_SECONDS_TO_CONNECT):
        comm = await connect(address, timeout=2 * _SECONDS_TO_CONNECT, **secured)
        await comm.close()


@cache
def _release() -> str:
    """A digest of labor-abm's own code and presets. Two checkouts can share a version's number."""
    package = Path(__file__).parents[1]
    files = {
        path.relative_to(package).as_posix(): path
        for path in package.rglob("[!.]*")
        if path.suffix in (".py", ".toml")
    }
    return digest_of(dict(sorted(files.items())))


def _perform_there(
    task: Task, files: dict[str, bytes], saved: dict[str, bytes]
) -> tuple[Outcome, dict[str, bytes]]:
    """On a worker: a run or its next leg, and the checkpoints at which it paused."""
    from distributed import get_worker

    disk = Path(get_worker().local_directory)
    if task.get("release") != _release():
        raise InputError(f"A worker's labor-abm {VERSION} is not the same code as the client's")
    if files:
        task = task | {"scenario": task["scenario"] | {"model": _unpack_model(files, disk)}}
    elif not task["packed"] and models.fingerprint(task["scenario"]["model"]) != task["code"]:
        raise InputError(f"A worker has other code for the model {task['scenario']['model']}")
    if not task["checkpoints"]:
        return perform(task), {}
    with TemporaryDirectory(dir=disk) as folder:
        here = RunCheckpoints(folder, task["checkpoints"].scenario, pausing=True)
        here.unpack(saved)
        outcome = perform(task | {"checkpoints": here})
        return outcome, here.pack() if outcome[0]["status"] == PAUSED else {}


def _unpack_model(files: dict[str, bytes], disk: Path) -> str:
    folder = disk / f"abm-{hashlib.sha256(repr(files).encode()).hexdigest()[:16]}"
    with _UNPACKING:
        if not folder.exists():
            folder.mkdir()
            for name, contents in files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(contents)
        source = str(folder / next(iter(files)))
        models.load(source)
    return source
