"""Earnings, their risk, and the choice of self-employment."""

from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Model, Plan, Setup, Simulation, SteadyState
from abm.models.earnings_risk import glossary, oracle
from abm.models.earnings_risk.agents import Cohort
from abm.models.earnings_risk.kernel import GROUPS
from abm.models.earnings_risk.parameters import EarningsParameters
from abm.models.earnings_risk.starts import BYTES_PER_PERSON


class EarningsRisk(Model[EarningsParameters, None]):
    """There is no equilibrium to hand on: the agents' rules are the parameters themselves."""

    name = "earnings_risk"
    title = "Earnings, their risk, and the choice of self-employment"
    source = (
        'Daniel le Maire and Bertel Schjerning, "Earnings, Uncertainty, and the Self-Employment '
        'Choice", chapter 1 of Schjerning (2008), "Dynamic Aspects of Entrepreneurial Behavior"'
    )
    period = "year"
    parameters = EarningsParameters
    presets_file = Path(__file__).with_name("presets.toml")
    estimator = "abm.models.earnings_risk.estimator"
    moments = glossary.MOMENTS
    given = ("nothing: they live the same equations, and the oracle only integrates them",)
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    # The panel ages, so only the choices have a level at which to stay.
    plotted = MappingProxyType(
        {"entries": None, "choice_share_self_employed": "choice_share_self_employed"}
    )
    bytes_per_worker = BYTES_PER_PERSON

    def solve(self, parameters: EarningsParameters) -> SteadyState[None]:
        return oracle.solve(parameters)

    def plan(
        self, parameters: EarningsParameters, equilibrium: None, start: str, expectations: str
    ) -> Plan:
        return Plan(1_000_000, parameters.panel_years, groups=GROUPS, cohort=True)

    def populate(
        self, parameters: EarningsParameters, equilibrium: None, setup: Setup
    ) -> Simulation:
        return Cohort(parameters, setup)

    def tolerance(self, preset: str, moment: str, published: float) -> float:
        return 0.02


MODEL = EarningsRisk()
