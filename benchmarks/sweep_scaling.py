"""Time one sweep on one process and on two: python -m benchmarks.sweep_scaling

Every run has one thread. The time is that of the whole call: starting the processes, the runs,
the table and the page. It needs two idle cores.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import abm

DESIGN = {"separation_rate": "0.01:0.02:3"}
SIZE = {"workers": 200_000, "periods": 2400, "replications": 2, "threads": 1}


def timed(jobs: int, out: Path) -> float:
    started = time.perf_counter()
    abm.sweep("training", DESIGN, **SIZE, jobs=jobs, out=out)
    return time.perf_counter() - started


def main() -> None:
    print(f"{os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f} before starting")
    with tempfile.TemporaryDirectory() as folder:
        warm, one, two = (Path(folder) / name for name in ("warm", "one", "two"))
        # Compiling and importing are left out of both timings.
        abm.sweep("training", {"separation_rate": [0.01]}, workers=5000, periods=40, out=warm)
        alone, paired = timed(1, one), timed(2, two)
        print(f"1 process: {alone:.1f} s. 2 processes: {paired:.1f} s. {alone / paired:.2f}x.")
        if not abm.Sweep(one).results.equals(abm.Sweep(two).results):
            sys.exit("The two tables differ.")


if __name__ == "__main__":
    main()
