"""Dynamic logit choice with a continuous state: bus engines, and in `occupations`, careers."""

import math
from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Model, Plan, Setup, Simulation, SteadyState
from abm.models.dynamic_choice import glossary, oracle
from abm.models.dynamic_choice.agents import BYTES_PER_BUS, BusFleet
from abm.models.dynamic_choice.mixing import GROUPS
from abm.models.dynamic_choice.occupations import Occupations
from abm.models.dynamic_choice.oracle import Fleet
from abm.models.dynamic_choice.parameters import BusParameters

_LONGEST_BURN_IN = 20_000

# How far from the paper still reproduces it, by the start of the moment's name.
_RELATIVE = {"estimated_": 0.01, "se_": 0.03}
_ABSOLUTE = {
    "log_likelihood": 0.1,
    "data_": 0.005,
    "pooled_replacement_cost": 0.1,
    "pooled_cost_slope": 0.015,
    "pooled_ratio": 0.005,
}


class BusEngines(Model[BusParameters, Fleet]):
    name = "dynamic_choice"
    title = "Dynamic mixed logit: when to replace a bus engine"
    source = 'Bertel Schjerning (2008), "Dynamic Aspects of Entrepreneurial Behavior", chapter 4'
    period = "month"
    people = "buses"
    parameters = BusParameters
    presets_file = Path(__file__).with_name("presets.toml")
    estimator = "abm.models.dynamic_choice.estimator"
    moments = glossary.MOMENTS
    given = (
        "the expected value function, and so the chance of replacing at each mileage and cost",
    )
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    plotted = MappingProxyType({name: name for name in ("replacement_rate", "mean_mileage")})
    bytes_per_worker = BYTES_PER_BUS
    applications = (Occupations(),)

    def solve(self, parameters: BusParameters) -> SteadyState[Fleet]:
        return oracle.solve(parameters)

    def plan(
        self, parameters: BusParameters, equilibrium: Fleet, start: str, expectations: str
    ) -> Plan:
        months = max(equilibrium.months_to_settle(_LONGEST_BURN_IN), parameters.panel_months)
        return Plan(500_000, 400, 50 * math.ceil(months / 50), groups=GROUPS, census_every=4)

    def populate(self, parameters: BusParameters, equilibrium: Fleet, setup: Setup) -> Simulation:
        return BusFleet(parameters, equilibrium.decisions.problem, setup)

    def tolerance(self, preset: str, moment: str, published: float) -> float:
        limits = _ABSOLUTE | {start: part * abs(published) for start, part in _RELATIVE.items()}
        matching = (limit for start, limit in limits.items() if moment.startswith(start))
        return next(matching, super().tolerance(preset, moment, published))


MODEL = BusEngines()
