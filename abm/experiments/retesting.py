"""Validation within a study of many runs, where one alarm in a hundred runs would be too many."""

from collections.abc import Callable
from dataclasses import dataclass

from abm.engine.loop import Life
from abm.experiments.trial import Trial, prepare
from abm.inputs.scenario import Scenario, with_options
from abm.validation.evidence import Measurement
from abm.validation.verdicts import FALSE_ALARM_RATE, Validation

ATTEMPTS = _FIRST, _RERUN = "first", "rerun"
_LONGER = 4
# A rerun's seed follows from the first by a fixed rule, so nobody gets to choose it.
_NEXT_SEED = 1_000_003


@dataclass(frozen=True)
class Checked:
    """A run, and the verdict on its one rerun if it raised an alarm."""

    measurement: Measurement
    first: Validation
    rerun: Validation | None

    @property
    def status(self) -> str:
        return (self.rerun or self.first).status

    @property
    def summary(self) -> str:
        if self.rerun is None:
            return self.first.summary
        return f"{self.first.summary} Rerun at {_LONGER} times the size: {self.rerun.summary}"


def unbroken(trial: Trial, attempt: str) -> Life:
    return trial.begin().finish()


def check(scenario: Scenario, runs: int, live: Callable[[Trial, str], Life] = unbroken) -> Checked:
    """Run one of a study's `runs` scenarios. Between them they have the false alarms of one.

    `live` takes each of the ATTEMPTS to its end.
    """
    trial = prepare(scenario)
    found = trial.measure(live(trial, _FIRST))
    first = trial.judge(found, FALSE_ALARM_RATE / runs)
    if first.status != "failed":
        return Checked(found, first, None)
    size = "workers" if trial.plan.groups else "periods"
    seed = (trial.setup.seed + _NEXT_SEED) % 2**63
    longer = {size: _LONGER * getattr(trial.plan, size), "seed": seed}
    again = prepare(with_options(trial.scenario, longer), trial.eras, trial.path)
    return Checked(found, first, again.judge(again.measure(live(again, _RERUN))))
