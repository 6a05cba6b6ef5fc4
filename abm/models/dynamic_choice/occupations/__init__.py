"""Wage work or self-employment, on the solver of the bus engines."""

import math
from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Model, Plan, Setup, Simulation, SteadyState
from abm.models.dynamic_choice.mixing import GROUPS
from abm.models.dynamic_choice.occupations import glossary, oracle
from abm.models.dynamic_choice.occupations.agents import BYTES_PER_PERSON, Careers
from abm.models.dynamic_choice.occupations.decisions import Decisions
from abm.models.dynamic_choice.occupations.parameters import OccupationParameters

# The cold start is over when no more than this share of the founders is left.
_FOUNDERS_LEFT = 1e-4


class Occupations(Model[OccupationParameters, Decisions]):
    name = "dynamic_choice"
    title = "Wage work or self-employment, with experience and switching costs"
    source = (
        "This project's own model, solved by the method of Bertel Schjerning (2008), "
        '"Dynamic Aspects of Entrepreneurial Behavior", chapter 4'
    )
    period = "year"
    parameters = OccupationParameters
    presets_file = Path(__file__).with_name("presets.toml")
    moments = glossary.MOMENTS
    given = ("the expected value function, and so the chance of each occupation in each state",)
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    plotted = MappingProxyType(
        {name: name for name in ("self_employed_share", "mean_experience", "mean_log_earnings")}
    )
    bytes_per_worker = BYTES_PER_PERSON

    def solve(self, parameters: OccupationParameters) -> SteadyState[Decisions]:
        return oracle.solve(parameters)

    def plan(
        self,
        parameters: OccupationParameters,
        equilibrium: Decisions,
        start: str,
        expectations: str,
    ) -> Plan:
        years = math.log(_FOUNDERS_LEFT) / math.log1p(-parameters.retirement_rate)
        burn_in = 50 * math.ceil(years / 50)
        return Plan(500_000, 200, burn_in, groups=GROUPS, census_every=2)

    def populate(
        self, parameters: OccupationParameters, equilibrium: Decisions, setup: Setup
    ) -> Simulation:
        return Careers(parameters, equilibrium.problem, setup)
