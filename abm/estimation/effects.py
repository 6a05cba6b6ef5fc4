"""A policy's effects at a fit, and their range over the other fits that are as good."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.errors import InputError, NoEquilibriumError
from abm.experiments.foresight import foresee
from abm.experiments.progress import progress_bar
from abm.experiments.recall import recalled
from abm.inputs.fits import Fit
from abm.inputs.reforms import last_changes
from abm.inputs.scenario import Scenario, model_of, parameters_of


class Ranges(NamedTuple):
    """The effects at each other fit that has them, by fit and then as at the best fit."""

    effects: list[Floats]
    notes: list[str]

    def around(self, best: Floats) -> dict[str, pl.Series]:
        every = np.array([best, *self.effects])
        ends = {"lowest": every.min(axis=0), "highest": every.max(axis=0)}
        return {name: pl.Series(end.ravel(), nan_to_null=True) for name, end in ends.items()}


def other_fits(scenario: Scenario) -> int:
    return len(scenario.calibrations[-1].alternatives) if scenario.calibrations else 0


def under(scenario: Scenario, fit: Fit, other: Mapping[str, float]) -> Scenario:
    """The scenario at another fit.

    A fitted parameter that was changed since, or that a reform changes, moves in the same
    proportion: half as much enforcement again means that in every fit.
    """
    best, parameters = fit.assumed | fit.estimates, model_of(scenario).parameters

    def moved(name: str, value: Any) -> Any:
        if name not in other or value is None:
            return value
        if value == best[name]:
            return other[name]
        scales = best[name] * other[name] > 0
        value = value * other[name] / best[name] if scales else value + other[name] - best[name]
        return float(np.clip(value, *parameters._range(name)))

    def every(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: moved(name, value) for name, value in values.items()}

    reforms = tuple(one._replace(parameters=every(one.parameters)) for one in scenario.reforms)
    return replace(scenario, parameters=every(scenario.parameters), reforms=reforms)


def steady_moments(scenarios: Iterable[Scenario]) -> Floats:
    """Each one's moments after its last reform."""
    rows, nearby = [], None
    for one in scenarios:
        model = model_of(one)
        steady = recalled(model, parameters_of(one, last_changes(one.reforms)), nearby)
        rows.append([steady.statistics.moments[moment.name] for moment in model.moments])
        # Hand-written oracles start only from an equilibrium on the same grids.
        nearby = steady.equilibrium if model._recipe else None
    return np.array(rows, float)


def long_run_ranges(base: Scenario, policy: Scenario, progress: bool = False) -> Ranges:
    def effects(first: Scenario, second: Scenario) -> Floats:
        return np.asarray(np.diff(steady_moments([first, second]), axis=0)[0])

    return _over_fits(effects, [base, policy], "no steady state", progress)


def path_ranges(reform: Scenario, moments: Sequence[str], periods: int, progress: bool) -> Ranges:
    """By fit, a row for each period, and a last one for the long run."""

    def effects(one: Scenario) -> Floats:
        path = foresee(one, periods, in_full=True)
        before, after = (path.news[end].steady.statistics.moments for end in (0, -1))
        rows = [*path.moments[:periods], after]
        return np.array(
            [[row.get(name, np.nan) - before[name] for name in moments] for row in rows]
        )

    return _over_fits(effects, [reform], "no path", progress)


def _over_fits(
    effects: Callable[..., Floats], scenarios: Sequence[Scenario], lack: str, progress: bool
) -> Ranges:
    fit, found, failures = scenarios[0].calibrations[-1], [], []
    with progress_bar("equally good fits", len(fit.alternatives), progress) as advance:
        for other in fit.alternatives:
            try:
                found.append(effects(*(under(one, fit, other) for one in scenarios)))
            except (NoEquilibriumError, InputError) as error:
                failures.append(error)
            advance()
    notes = [
        f"The ranges leave out {len(failures)} of the {len(fit.alternatives)} other fits, which "
        f"have {lack}. At the first: {error}"
        for error in failures[:1]
    ]
    last = scenarios[-1]
    changed = {name for reform in last.reforms for name in reform.parameters}
    changed |= {
        k for k, value in last.parameters.items() if value != scenarios[0].parameters.get(k)
    }
    if fitted := sorted(changed & fit.alternatives[0].keys()):
        notes.append(
            f"The fits differ in {', '.join(fitted)}, so in each the policy changes that in the "
            "same proportion, and not to the same value."
        )
    return Ranges(found, notes)
