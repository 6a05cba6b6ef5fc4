"""An economy that is stepped on demand, and whose parameters may change as it lives."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from abm.engine.loop import snapshot
from abm.engine.model import Row
from abm.engine.statistics import Statistics
from abm.errors import AbmError
from abm.experiments.trial import Trial, prepare
from abm.inputs.options import require_unset
from abm.inputs.scenario import Scenario, with_options, with_parameters
from abm.results.manifest import plotted

# Few enough for several frames a second, and enough for a histogram to take shape.
WORKERS = 50_000


class Watch:
    """The agents of `abm run`, with periods counted from the first of the burn-in.

    scenario: the parameters now in force.
    oracles: each steady state that has been in force, by the number of periods lived before it.
    """

    def __init__(self, scenario: Scenario) -> None:
        require_unset(scenario.options, "The dashboard")
        workers = scenario.options.get("workers", WORKERS)
        self.scenario = replace(with_options(scenario, {"workers": workers}), reforms=())
        trial = prepare(replace(self.scenario, reforms=scenario.reforms))
        self.model, self.plan, self.setup = trial.model, trial.plan, trial.setup
        self.oracles = {0: trial.eras[0].steady.statistics}
        self.series: dict[str, list[float]] = {name: [] for name in plotted(self.model)}
        self.lived, self.last = 0, self.plan.burn_in + self.plan.periods
        eras = list(pairwise(trial.eras))
        self.reforms = {
            self.plan.burn_in + (era.period or 0): {
                name: value
                for name, value in era.parameters
                if value != getattr(last.parameters, name)
            }
            for last, era in eras
        }
        # Agents follow the exact path until a slider moves, which nobody foresaw.
        regimes = trial.regimes() if trial.path else {}
        self._foreseen = {self.plan.burn_in + date: regime for date, regime in regimes.items()}
        self._ahead = {self.plan.burn_in + (era.period or 0): era.steady for _, era in eras}
        self._simulation = trial.populate()
        self._row: Row = {}
        self.advance(1)

    @property
    def finished(self) -> bool:
        return self.lived >= self.last

    @property
    def myopic(self) -> bool:
        """Whether agents have met a change whose path they did not foresee."""
        return len(self.oracles) > 1 and not self._foreseen

    @property
    def oracle(self) -> Statistics:
        return self.oracles[max(self.oracles)]

    def agents(self) -> Statistics:
        """The statistics of the last period alone."""
        return snapshot(self._simulation, self.plan, self._row)

    def advance(self, periods: int) -> None:
        for _ in range(min(periods, self.last - self.lived)):
            if self.lived in self._foreseen:
                self._foreseen[self.lived].enter(self._simulation)
            if self._foreseen and self.lived in self.reforms:
                self.scenario = with_parameters(self.scenario, self.reforms.pop(self.lived))
                self.oracles[self.lived] = self._ahead[self.lived].statistics
            elif self.lived in self.reforms:
                self._live_reform(self.reforms.pop(self.lived))
            self._row = self._simulation.step()
            self.lived += 1
            for name, values in self.series.items():
                if name in self._row:
                    values.append(self._row[name])

    def reform(self, changes: dict[str, Any]) -> bool:
        """Put changes in force, or return False if it takes new agents to live them."""
        changed = with_parameters(self.scenario, changes)
        before, after = self.scenario.parameters, changed.parameters
        if not self.model.reformable or any(before[k] != after[k] for k in self.model.fixed):
            return False
        trial = prepare(changed)
        if trial.setup.steps_per_period > self.setup.steps_per_period:
            return False
        self._enter(changed, trial)
        return True

    def _live_reform(self, changes: dict[str, Any]) -> None:
        """One of the scenario's own. It was checked, but not with what sliders did since."""
        try:
            changed = with_parameters(self.scenario, changes)
            self._enter(changed, prepare(changed))
        except AbmError as error:
            raise type(error)(f"The scenario's reform was left out. {error}") from None

    def _enter(self, scenario: Scenario, trial: Trial) -> None:
        trial.regime(trial.eras[0]).enter(self._simulation)
        self._foreseen = {}
        self.scenario = scenario
        self.oracles[self.lived] = trial.oracle.statistics
        self.last = max(self.last, self.lived + trial.plan.burn_in + trial.plan.periods)
