"""Five mistakes that a person rebuilding `training` might make, each as a faulty simulation."""

import inspect
from contextlib import ExitStack
from dataclasses import replace
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np

from abm.engine.model import Row, Simulation
from abm.experiments.trial import Trial
from abm.models.training import kernel
from abm.models.training.agents import TrainingEconomy


def _living(trial: Trial, economy: Any = TrainingEconomy, **changes: float) -> Simulation:
    parameters = trial.eras[0].parameters.replace(**changes)
    simulation: Simulation = economy(parameters, trial.oracle.equilibrium, trial.setup)
    return simulation


def separation_rate_10_percent_high(trial: Trial, stack: ExitStack) -> Simulation:
    return _living(trial, separation_rate=1.1 * trial.eras[0].parameters.separation_rate)


def training_does_nothing(trial: Trial, stack: ExitStack) -> Simulation:
    return _living(trial, training_prob=0.0)


def vacancies_rounded(trial: Trial, stack: ExitStack) -> Simulation:
    decisions = trial.oracle.equilibrium
    rounded = replace(decisions, vacancies=np.round(decisions.vacancies))
    return trial.model.populate(trial.eras[0].parameters, rounded, trial.setup)


def closed_firms_keep_workers(trial: Trial, stack: ExitStack) -> Simulation:
    class Faulty(TrainingEconomy):
        def _chances(self, contact_rate: float) -> kernel.Chances:
            return super()._chances(contact_rate)._replace(firm_exit=0.0)

    return _living(trial, Faulty)


def job_losers_search_at_once(trial: Trial, stack: ExitStack) -> Simulation:
    """An edit to the kernel's source, so it has to be compiled."""
    source, line = inspect.getsource(kernel), "searches & (fate < odds.meets)"
    also = "works & ends & (draws_of(fates, first + 2**31, w) < odds.meets)"
    if source.count(line) != 1:
        raise RuntimeError(f"The kernel no longer has one line {line!r}.")
    edited = ModuleType("edited_kernel")
    exec(source.replace(line, f"{line} | {also}"), vars(edited))
    stack.enter_context(mock.patch.object(kernel, "live_quarter", edited.live_quarter))

    class Faulty(TrainingEconomy):
        def step(self) -> Row:
            row = super().step()
            # Count about as many of them among the searchers, or the error would be blatant.
            self._leaving += int(row["separations"])
            return row

    return _living(trial, Faulty)


ERRORS = (
    separation_rate_10_percent_high,
    training_does_nothing,
    vacancies_rounded,
    closed_firms_keep_workers,
    job_losers_search_at_once,
)
