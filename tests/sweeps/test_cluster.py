"""A real scheduler and two workers, all on the loopback interface."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import distributed
import pytest
from distributed import Client

import abm
from abm.errors import install_command
from abm.experiments import cluster
from abm.experiments.sweep_checkpoints import RunCheckpoints
from abm.results.checkpoint import Checkpoint
from abm.results.sweep_table import SweepTable

LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
DESIGN = {"vary": {"benefit": "0.1:0.8:8"}, "replications": 3, "workers": 500, "periods": 40}


@pytest.fixture
def dask(scratch):
    """The scheduler's address and process, and the workers' processes."""
    started = []

    def start(*words):
        started.append(subprocess.Popen([sys.executable, "-m", "dask", *words, *LOOPBACK]))

    try:
        start("scheduler", "--port=0", "--scheduler-file=scheduler.json")
        for number in range(2):
            start(
                "worker", "--scheduler-file=scheduler.json", "--nthreads=1", "--no-nanny",
                f"--local-directory=disk-{number}",
            )  # fmt: skip
        with Client(scheduler_file="scheduler.json", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(Path("scheduler.json").read_text())["address"], started[0], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_lost_worker_or_scheduler_loses_and_doubles_nothing(
    dask, fragile, in_process, no_page, monkeypatch
):
    address, scheduler, workers = dask
    Path("trap-0.4").write_text("die once")
    there = abm.sweep(fragile, **DESIGN, scheduler=address)
    assert sorted(worker.poll() or 0 for worker in workers) == [-9, 0]
    # Each worker had its own copy of the model, and so needed none of the client's files.
    copies = {line.split(maxsplit=2)[2] for line in Path("solves").read_text().splitlines()}
    assert {Path(copy).relative_to(fragile.parent).parts[0] for copy in copies} == {
        "disk-0",
        "disk-1",
    }
    here = (abm.sweep(fragile, **DESIGN).path / "results.parquet").read_bytes()
    assert (there.path / "results.parquet").read_bytes() == here
    assert there.runs["run"].to_list() == list(range(24))

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_release", lambda: "another checkout of the same version")
        with pytest.raises(abm.AbmError, match="not the same code"):
            abm.sweep(fragile, **DESIGN, scheduler=address)

    # In legs, each checkpoint comes to the client's disk, and any machine can go on from it.
    legs, unpack, short = (
        [],
        RunCheckpoints.unpack,
        DESIGN | {"vary": {}, "replications": 2, "burn_in": 150},
    )

    def unpack_and_stop(checkpoints, packed):
        unpack(checkpoints, packed)
        legs.append(Checkpoint(Path(checkpoints.folder, "first.npz")).period)
        if len(legs) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(RunCheckpoints, "unpack", unpack_and_stop)
        with pytest.raises(KeyboardInterrupt):
            abm.sweep(fragile, **short, checkpoint_every=100, scheduler=address, out="legs")
        in_legs = abm.resume("legs", scheduler=address)
    assert sorted(legs) == [-100, -100, 0, 0]
    assert in_legs.results.equals(abm.sweep(fragile, **short).results)

    add = SweepTable.add

    def add_and_kill(table, run, rows):
        add(table, run, rows)
        scheduler.kill()

    with monkeypatch.context() as patch:
        patch.setattr(SweepTable, "add", add_and_kill)
        with pytest.raises(abm.AbmError, match="was lost"):
            abm.sweep(fragile, **DESIGN, scheduler=address, out="lost")
    assert (abm.resume("lost").path / "results.parquet").read_bytes() == here


def test_only_the_run_that_kills_its_worker_is_recorded_as_crashed(fragile, no_page, monkeypatch):
    """Dask is told here that each run queued beside a deadly one was killed with it."""
    deadly, in_hand = 0.2, []

    class Future:
        def __init__(self, work, task, *rest, **options):
            self.benefit, self.doomed = task["changes"]["benefit"], False
            in_hand.append(self)
            for future in in_hand if any(one.benefit == deadly for one in in_hand) else ():
                future.doomed = True

        def result(self):
            if self.doomed:
                raise distributed.KilledWorker("a run", None, 3)
            return [{"status": "solved"}], {}

    class Ended:
        add = staticmethod(lambda future: None)

        def __iter__(self):
            while in_hand:
                yield in_hand.pop(0)

    async def greet(address):
        pass

    client = SimpleNamespace(submit=Future, nthreads=lambda: {"": 1}, loop=None, close=list)
    monkeypatch.setattr(cluster, "_greet", greet)
    monkeypatch.setattr(distributed, "Client", lambda *given, **options: client)
    monkeypatch.setattr(distributed, "as_completed", lambda loop: Ended())
    vary = {"benefit": [step / 50 for step in range(30)]}
    runs = abm.sweep(fragile, vary, oracle_only=True, scheduler="tcp://127.0.0.1:1").runs
    assert runs.filter(status="crashed")["benefit"].to_list() == [deadly]
    assert len(runs.filter(status="solved")) == 29


@pytest.mark.parametrize("port", ["closed", "silent"])
def test_an_unreachable_scheduler_is_a_quick_error(command, scratch, monkeypatch, port):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if port == "silent":
            ours.listen()
        address, started = f"tcp://127.0.0.1:{ours.getsockname()[1]}", time.monotonic()
        result = command("sweep", "training", "--replications=2", "--scheduler", address)
    assert time.monotonic() - started < 15
    assert result.exit_code == 2
    assert f"Cannot reach a Dask scheduler at {address}" in result.stderr
    assert not list(scratch.iterdir())


def test_without_dask_one_line_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        result = command("sweep", "training", "--replications=2", "--scheduler", address)
    assert result.stderr == f"Error: A scheduler needs an extra: {install_command('cluster')}\n"
