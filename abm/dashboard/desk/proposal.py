"""A reform as the desk's controls state it, and as files that state it again."""

from dataclasses import dataclass, field, replace
from typing import Self

from abm.dashboard import FIRST_COUNTRY
from abm.dashboard.desk.levers import levers_of
from abm.dashboard.session import another
from abm.declared.economy import PERIODS_A_YEAR
from abm.declared.model import DeclaredModel
from abm.errors import quoted
from abm.inputs.reforms import Reform
from abm.inputs.scenario import Scenario, model_of, with_reforms
from abm.inputs.scenario import scenario as build_scenario
from abm.results.scenario_text import scenario_text

LATEST_YEAR = 10
REFORM_FILE, BASELINE_FILE = "reform.toml", "baseline.toml"
_FOR_THE_EXPLORER = ("start", "expectations")


@dataclass(frozen=True)
class Proposal:
    """economy: today's, with no reforms.

    years: from now until the `changes` start.
    announced: whether people learn of them now.
    """

    economy: Scenario
    changes: dict[str, float] = field(default_factory=dict)
    years: int = 0
    announced: bool = True

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """None if the scenario has no exact path, or reforms that the controls cannot state."""
        model = model_of(scenario)
        if not isinstance(model, DeclaredModel) or len(scenario.reforms) > 1:
            return None
        if not scenario.reforms:
            return cls(scenario)
        (reform,), today = scenario.reforms, scenario.parameters
        years, rest = divmod(reform.period, PERIODS_A_YEAR[model.period])
        plain = not (rest or reform.until or reform.funded_by) and reform.news in (0, reform.period)
        movable = reform.parameters.keys() <= levers_of(scenario).keys()
        if not (plain and movable and years <= LATEST_YEAR) or None in reform.parameters.values():
            return None
        changes = {name: x for name, x in reform.parameters.items() if x != today[name]}
        return cls(replace(scenario, reforms=()), changes, years, reform.news == 0)

    @property
    def scenario(self) -> Scenario:
        period = self.years * PERIODS_A_YEAR[model_of(self.economy).period]
        reform = Reform(period, self.changes, announced=0 if self.announced and period else None)
        return with_reforms(self.economy, [reform] if self.changes else [])

    @property
    def command(self) -> str:
        """It writes the desk's brief from the `files`."""
        base = quoted(self.economy.name) if self._is_a_preset else BASELINE_FILE
        return f"abm compare {base} {REFORM_FILE} --exact"

    @property
    def files(self) -> dict[str, str]:
        sides = {REFORM_FILE: self.scenario}
        sides |= {} if self._is_a_preset else {BASELINE_FILE: self.economy}
        return {
            name: scenario_text(replace(side, options={}), self.command)
            for name, side in sides.items()
        }

    @property
    def _is_a_preset(self) -> bool:
        return replace(self.economy, options={}) == build_scenario(self.economy.name)


def first_proposal(scenario: Scenario) -> tuple[Proposal, bool]:
    """What is on the desk at first, and whether that is all that the scenario asks to see."""
    if whole := Proposal.of(scenario):
        return whole, scenario.options.keys().isdisjoint(_FOR_THE_EXPLORER)
    bare = Proposal.of(replace(scenario, reforms=()))
    return bare or Proposal(another(scenario, FIRST_COUNTRY)), False
