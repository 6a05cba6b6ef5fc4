"""The steps by which a reform is worked out. Each yields parts of the page, by their names."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import Any

from abm.api.comparisons import exact_case
from abm.dashboard.desk import parts
from abm.dashboard.session import common_options
from abm.engine.model import SteadyState
from abm.errors import AbmError
from abm.estimation.compared_fits import Extent
from abm.estimation.effects import steady_moments, under
from abm.experiments.path_trials import twins
from abm.experiments.recall import recalled
from abm.experiments.transition import Findings, findings_of
from abm.experiments.trial import prepare
from abm.inputs.reforms import last_changes
from abm.inputs.scenario import Scenario, model_of, parameters_of, with_options
from abm.report.brief.case import Case
from abm.report.brief.page import brief_text

# An effect is a small difference between two populations, so it takes more people than a level.
WORKERS = 200_000
_SECONDS_A_YEAR, _FRAME_SECONDS = 0.4, 0.1

Parts = dict[str, Any]


class Analyst:
    """`abandonable` goes around work that may be broken off at any point.

    Today's economy is no such work: every question needs it, and its first solve compiles.
    """

    def __init__(self, abandonable: Callable[[], AbstractContextManager[Any]] = nullcontext):
        self._abandonable = abandonable
        self._last: tuple[object, Findings] | None = None

    def today(self, policy: Scenario) -> Iterator[Parts]:
        before = _before(policy)
        case = exact_case(replace(policy, reforms=()), [before, before], None, "none")
        yield {"today": parts.today(case), "wage": before.statistics.moments["mean_wage"]}

    def other_fits(self, policy: Scenario) -> Iterator[Parts]:
        """Solve them while the user chooses a lever. The brief reports any that fail."""
        for fit in policy.calibrations[-1:]:
            for other in fit.alternatives:
                with self._abandonable(), suppress(AbmError):
                    steady_moments([under(replace(policy, reforms=()), fit, other)])
                yield {}

    def long_run(self, policy: Scenario) -> Iterator[Parts]:
        before, reformed = _before(policy), parameters_of(policy, last_changes(policy.reforms))
        with self._abandonable():
            after = recalled(model_of(policy), reformed, before.equilibrium)
        yield parts.long_run(exact_case(policy, [before, after], None, "none"))

    def path(self, policy: Scenario) -> Iterator[Parts]:
        case = self._case(policy, "none")
        yield {"way": parts.way(case), "path": parts.path(case)}
        yield parts.gains_and_cost(case)

    def brief(self, policy: Scenario) -> Iterator[Parts]:
        case = self._case(policy, "long_run")
        yield {"ranges": parts.ranges(case)}
        yield {"brief": brief_text(case)}

    def agents(self, policy: Scenario) -> Iterator[Parts]:
        """The same people live with the reform and without it, on the same luck."""
        case, path = self._case(policy, "none"), self._findings(policy).path
        options = {"workers": WORKERS, "start": "stationary"} | common_options(policy)
        trial = prepare(with_options(replace(policy, options={}), options), path=path)
        life, without = twins(trial, case.exact["dates"][0])
        effects: dict[str, list[float]] = {name: [] for name in case.exact["series"].values()}
        periods, pace = parts.periods_drawn(case), _SECONDS_A_YEAR / case.exact["periods_a_year"]
        began = shown = time.monotonic()
        for lived in range(1, periods + 1):
            reformed, usual = life.step(), without.step()
            for series, moment in case.exact["series"].items():
                effects[moment].append(reformed[series] - usual[series])
            # A fast machine would finish before anyone could watch.
            time.sleep(max(began + lived * pace - time.monotonic(), 0))
            if time.monotonic() - shown >= _FRAME_SECONDS or lived == periods:
                shown = time.monotonic()
                yield {"path": parts.path(case, effects, trial.setup.workers)}

    def _findings(self, policy: Scenario) -> Findings:
        asked = policy, model_of(policy)  # a user's model is read again when she edits it
        if not (self._last and self._last[0] == asked):
            self._last = None  # two paths at once would take twice the memory
            with self._abandonable():
                self._last = asked, findings_of(policy)
        return self._last[1]

    def _case(self, policy: Scenario, ranges: Extent) -> Case:
        found = self._findings(policy)
        ends = [found.path.news[end].steady for end in (0, -1)]
        with self._abandonable():
            return exact_case(policy, ends, found, ranges)


def _before(policy: Scenario) -> SteadyState[Any]:
    return recalled(model_of(policy), parameters_of(policy))
