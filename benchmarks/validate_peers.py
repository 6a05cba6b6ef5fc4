"""Run each peer long enough to judge it against the oracle. It takes about a quarter of an hour."""

import sys

import abm
from abm.experiments.trial import prepare
from benchmarks.amber_peer import AmberEconomy
from benchmarks.mesa_peer import MesaEconomy
from benchmarks.numpy_peer import NumpyEconomy

PEERS = {
    "amber": (AmberEconomy, 300_000),
    "numpy": (NumpyEconomy, 300_000),
    "mesa": (MesaEconomy, 100_000),
}


def verdict(name: str, **options: int) -> abm.Validation:
    peer, workers = PEERS[name]
    trial = prepare(abm.scenario("training", **{"workers": workers} | options))
    simulation = peer(trial.eras[0].parameters, trial.oracle.equilibrium, trial.setup)
    return trial.judge(trial.measure(trial.begin(simulation).finish()))


def main() -> None:
    validated = []
    for name in sys.argv[1:] or PEERS:
        found = verdict(name)
        print(f"{name}, {PEERS[name][1]:,} workers: {found.status}. {found.summary}", flush=True)
        validated.append(found.validated)
    sys.exit(0 if all(validated) else 1)


if __name__ == "__main__":
    main()
