"""Learning in productive firms, and workers who carry it elsewhere."""

from functools import partial
from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Claim, Model, Plan, Setup, Simulation, SteadyState
from abm.engine.preset_moments import preset_moments
from abm.errors import InputError
from abm.models.spillovers import claims, glossary, oracle
from abm.models.spillovers.agents import BYTES_PER_WORKER, Careers
from abm.models.spillovers.decisions import Industry
from abm.models.spillovers.kernel import GROUPS
from abm.models.spillovers.parameters import SpilloversParameters

# Workers hold their firm's number in 16 bits.
_MOST_FIRMS = 65_000
# The tables have three decimals, and this allows a little more than their rounding.
_PRINTED_PRECISION = 0.0006


class Spillovers(Model[SpilloversParameters, Industry]):
    name = "spillovers"
    title = "Learning in productive firms, and workers who carry it elsewhere"
    source = (
        'Nikolaj Malchow-Møller, James R. Markusen and Bertel Schjerning, "Foreign Firms, Domestic '
        'Wages", chapter 3 of Schjerning (2008), "Dynamic Aspects of Entrepreneurial Behavior"'
    )
    period = "generation"
    parameters = SpilloversParameters
    presets_file = Path(__file__).with_name("presets.toml")
    moments = glossary.MOMENTS
    given = (
        "wages, prices and the number of firms",
        "each firm's share of the young",
        "the chance that a trained worker moves",
    )
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    plotted = MappingProxyType(
        {
            name: name
            for name in (
                "self_employed",
                "transit_share",
                "mean_wage_domestic",
                "mean_wage_foreign",
            )
        }
    )
    wage_groups = ("age", "firm_id", "trained")
    bytes_per_worker = BYTES_PER_WORKER
    starts = ("stationary",)

    def solve(self, parameters: SpilloversParameters) -> SteadyState[Industry]:
        return oracle.solve(parameters)

    def plan(
        self, parameters: SpilloversParameters, equilibrium: Industry, start: str, expectations: str
    ) -> Plan:
        firms = parameters.firms_high + equilibrium.firms_moderate
        if firms > _MOST_FIRMS:
            raise InputError(
                f"Agents can staff at most {_MOST_FIRMS:,} firms, and this industry has "
                f"{firms:,.0f}. Use `abm solve`, or divide expenditure, firms_high_domestic and "
                "firms_high_foreign by one factor, which changes no wage or share."
            )
        return Plan(1_000_000, 100, groups=GROUPS)

    def populate(
        self, parameters: SpilloversParameters, equilibrium: Industry, setup: Setup
    ) -> Simulation:
        return Careers(parameters, equilibrium, setup)

    def claims(self) -> list[Claim]:
        return claims.check(partial(preset_moments, self))

    def tolerance(self, preset: str, moment: str, published: float) -> float:
        return _PRINTED_PRECISION


MODEL = Spillovers()
