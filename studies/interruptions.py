"""Whether work that is killed at random moments resumes to the tables of unbroken work.

Each case is done once unbroken, and timed. Then it is begun in a process that gets SIGKILL at a
moment drawn from that time, and resumed in another, which may be killed in turn.
"""

import argparse
import random
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import abm
from abm.api import runs, sweeps

_KILLS_A_FOLDER = 3
# Processes fork from one that has done the imports, so that few kills are spent on those.
_PROCESSES = get_context("forkserver")
_PROCESSES.set_forkserver_preload(["abm.api.resuming"])

_SMALL = {"workers": 5000, "periods": 300, "burn_in": 100, "checkpoint_every": 7, "threads": 1}
_GRIDS = {"skill_points": 12, "productivity_points": 8, "training_cost_points": 3}
_SLUMP = [
    {"period": 40, "parameters": {"aggregate_productivity": 0.95}},
    {"period": 90, "parameters": {"aggregate_productivity": 1.0}},
]
_run = partial(abm.run, **_SMALL)
_sweep = partial(abm.sweep, **_SMALL | {"periods": 1000}, replications=2)
CASES: dict[str, Callable[..., object]] = {
    "reforms": partial(_run, "training/uk", **_GRIDS, reforms=_SLUMP, snapshot_every=50),
    "learning": partial(
        _run, "training/uk", **_GRIDS, expectations="learning", reforms=_SLUMP, panel=0.05
    ),
    "panel": partial(_run, "cross_skill", panel=1, checkpoint_every=25),
    "sweep": partial(
        _sweep, "training/uk", {"separation_rate": [0.01, 0.02]}, **_GRIDS, reforms=_SLUMP, jobs=2
    ),
    "learning-sweep": partial(_sweep, "cross_skill", expectations="learning", jobs=1),
}


def work(case: str, out: Path) -> None:
    # Drawing the page would take most of so small a run's time, and so most of the kills.
    runs.write_run_page = sweeps.write_sweep_page = lambda *arguments: None
    if any(out.glob("[!.]*.json")):
        abm.resume(out, progress=False)
    else:
        CASES[case](out=out, progress=False)


def survives(case: str, out: Path, seconds: float | None = None) -> bool:
    """Work in a process of its own, and kill that if it is still going after so many seconds."""
    process = _PROCESSES.Process(target=work, args=(case, out))
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    if process.exitcode > 0:
        sys.exit(f"{case}: the work ended with an error.")
    return process.exitcode == 0


def stage(out: Path) -> str:
    """What a kill interrupted, judging by what it left."""
    left = [path.name for path in out.rglob("*")]
    if any(name in left for name in ("timeseries.parquet", "results.parquet")):
        return "writing results"
    if any(name.endswith((".npz", ".parquet")) for name in left):
        return "simulating, with work saved"
    return "before anything was saved"


def tables(folder: Path) -> dict[Path, bytes]:
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.parquet")}


def names(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*")}


def trial(case: str, kills: int, luck: random.Random, scratch: Path) -> bool:
    unbroken, started = scratch / "unbroken", time.monotonic()
    survives(case, unbroken)
    seconds = time.monotonic() - started
    stages, same = Counter(), []
    while stages.total() < kills:
        out = scratch / str(len(same))
        for _ in range(min(_KILLS_A_FOLDER, kills - stages.total())):
            fresh, started = not out.exists(), time.monotonic()
            if survives(case, out, luck.uniform(0, seconds)):
                # The first timing may have included compiling, and then most kills would miss.
                seconds = time.monotonic() - started if fresh else seconds
                break
            stages[stage(out)] += 1
        else:
            survives(case, out)
        same.append(tables(out) == tables(unbroken) and names(out) == names(unbroken))
    print(
        f"{case}: {sum(same)} of {len(same)} folders are the same after {kills} kills, "
        f"{dict(stages)}",
        flush=True,
    )
    return all(same)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--kills", type=int, default=10, help="in each case")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    luck, passed = random.Random(arguments.seed), []
    for case in arguments.cases:
        with TemporaryDirectory() as scratch:
            passed.append(trial(case, arguments.kills, luck, Path(scratch)))
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
