"""Saving, credit limits and the choice to run a business."""

from functools import partial
from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Claim, Model, Plan, Setup, Simulation, SteadyState
from abm.engine.preset_moments import preset_moments
from abm.errors import InputError
from abm.models.entrepreneurship import claims, glossary, oracle
from abm.models.entrepreneurship.agents import BYTES_PER_WORKER, Savers
from abm.models.entrepreneurship.kernel import GROUPS
from abm.models.entrepreneurship.moments import Policy
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters

# The agents' table of choices, with two lots of four bytes for each state and shock.
_BYTES_PER_CELL = 8


class Entrepreneurship(Model[EntrepreneurshipParameters, Policy]):
    name = "entrepreneurship"
    title = "Saving, credit limits and the choice to run a business"
    source = (
        'Bertel Schjerning (2008), "Entrepreneurship, Savings and Credit Constraints", chapter 2 '
        'of "Dynamic Aspects of Entrepreneurial Behavior"'
    )
    period = "year"
    parameters = EntrepreneurshipParameters
    presets_file = Path(__file__).with_name("presets.toml")
    moments = glossary.MOMENTS
    given = ("next year's occupation and assets, in every state and for every shock",)
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    plotted = MappingProxyType(
        dict.fromkeys(("mean_income", "mean_consumption", "entries", "exits"))
    )
    bytes_per_worker = BYTES_PER_WORKER
    starts = ("cold", "stationary")

    def solve(self, parameters: EntrepreneurshipParameters) -> SteadyState[Policy]:
        return oracle.solve(parameters)

    def plan(
        self,
        parameters: EntrepreneurshipParameters,
        equilibrium: Policy,
        start: str,
        expectations: str,
    ) -> Plan:
        if start == "stationary" and not parameters.death_rate:
            raise InputError(
                "start = 'stationary' is not allowed with death_rate = 0: without deaths there is "
                "only the cohort. Use start = 'cold', or a death_rate above 0."
            )
        return Plan(1_000_000, parameters.horizon + 1, groups=GROUPS, cohort=True)

    def populate(
        self, parameters: EntrepreneurshipParameters, equilibrium: Policy, setup: Setup
    ) -> Simulation:
        return Savers(parameters, equilibrium, setup)

    def claims(self) -> list[Claim]:
        return claims.check(self.catalog, partial(preset_moments, self))

    def bytes_needed(
        self, parameters: EntrepreneurshipParameters, equilibrium: Policy, workers: int
    ) -> float:
        return BYTES_PER_WORKER * workers + _BYTES_PER_CELL * parameters.cells

    def tolerance(self, preset: str, moment: str, published: float) -> float:
        """Waits before entry are published as ranges, whose half-widths are in published.csv."""
        return 0.1 * abs(published)


MODEL = Entrepreneurship()
