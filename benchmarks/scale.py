"""Time and memory of `training` from ten thousand workers to a hundred million.

It takes about six minutes and 4 GiB, and draws docs/scale.png.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from abm.report.canvas import PALETTE
from benchmarks.amber_peer import AmberEconomy
from benchmarks.mesa_peer import MesaEconomy
from benchmarks.speed import MILLION, ours, peer, race, show

SIZES = (10**4, 10**5, MILLION, 10 * MILLION, 30 * MILLION, 100 * MILLION)
PICTURE = Path(__file__).parent.parent / "docs" / "scale.png"
# Long enough for 99% of the firms to exist. Memory does not grow after that.
_WHOLE_RUN = """
import resource, sys, abm
abm.run("training", workers=int(sys.argv[1]), burn_in=180, periods=10, progress=False)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""

Costs = dict[int, float]


def peak_gib(workers: int) -> float:
    """The most memory that a run holds, with its tables and report, in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        call = [sys.executable, "-c", _WHOLE_RUN, str(workers)]
        peak = int(subprocess.run(call, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)
    return peak / (2**30 if sys.platform == "darwin" else 2**20)


def draw(times: dict[str, Costs], memory: Costs) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    speed, size = figure.subplots(1, 2)
    for (name, costs), color in zip(times.items(), PALETTE, strict=False):
        speed.loglog(list(costs), list(costs.values()), "o-", color=color, label=name)
    speed.set(xlabel="Workers", ylabel="ns a worker-period, one thread", ylim=(1, None))
    speed.legend(frameon=False)
    size.loglog(list(memory), list(memory.values()), "o-", color=PALETTE[0])
    size.set(xlabel="Workers", ylabel="Peak memory of a whole run, GiB", ylim=(0.2, 8))
    size.set_yticks([0.25, 0.5, 1, 2, 4, 8], ["0.25", "0.5", "1", "2", "4", "8"])
    size.minorticks_off()
    for axes in (speed, size):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=110)


def main() -> None:
    # First, because on Linux a child's peak starts from its parent's.
    peak_gib(MILLION)
    memory = {workers: peak_gib(workers) for workers in SIZES}
    for workers, peak in memory.items():
        show(f"{workers:,} workers: peak", peak, "GiB", most=2 * (workers == 30 * MILLION))
    times: dict[str, Costs] = {"labor-abm": {}, "AMBER": {}, "Mesa": {}}
    for workers in SIZES:
        # Thirty periods hold one census.
        field = {"labor-abm": ours("training", 1, 30 if workers > MILLION else 240, workers)}
        for name, kind, most in (("AMBER", AmberEconomy, MILLION), ("Mesa", MesaEconomy, 10**5)):
            field |= {name: peer(kind, workers)} if workers <= most else {}
        for name, cost in race(dict(field), rounds=3).items():
            times[name][workers] = cost
            show(f"{workers:,} workers, {name}: a worker-period", cost, "ns")
    slowest = max(cost for workers, cost in times["labor-abm"].items() if workers > MILLION)
    show(
        "the slowest beyond a million, against it",
        slowest / times["labor-abm"][MILLION],
        "x",
        most=2,
    )
    draw(times, memory)


if __name__ == "__main__":
    main()
