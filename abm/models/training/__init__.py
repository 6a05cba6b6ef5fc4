"""Skills, training and distortions in firms with many workers."""

from pathlib import Path
from types import MappingProxyType

from abm.engine.firms import BYTES_PER_FIRM
from abm.engine.model import Model, Plan, Setup, Simulation, SteadyState
from abm.errors import InputError
from abm.models.training import glossary, oracle
from abm.models.training.agents import TrainingEconomy
from abm.models.training.decisions import Decisions
from abm.models.training.parameters import TrainingParameters
from abm.models.training.starts import BYTES_PER_WORKER

_LONGEST_MEMORY = 500
# A firm's row in a census and in the table of firms.
_BYTES_TO_COUNT_A_FIRM = 150


class Training(Model[TrainingParameters, Decisions]):
    name = "training"
    title = "Skills, training and distortions in firms with many workers"
    source = 'Nezih Guner and Alessandro Ruggieri (2021), "Misallocation and Inequality"'
    period = "quarter"
    parameters = TrainingParameters
    presets_file = Path(__file__).with_name("presets.toml")
    moments = glossary.MOMENTS
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    plotted = MappingProxyType(
        {
            name: name
            for name in ("employment_rate", "worker_contact_rate", "mean_wage", "output_per_capita")
        }
    )
    wage_groups = ("skill_step", "firm_id", "training")
    bytes_per_worker = BYTES_PER_WORKER
    starts = ("cold", "stationary")

    def solve(self, parameters: TrainingParameters) -> SteadyState[Decisions]:
        return oracle.solve(parameters)

    def plan(
        self, parameters: TrainingParameters, equilibrium: Decisions, start: str, expectations: str
    ) -> Plan:
        if parameters.entry_share_twice:
            raise InputError(
                "Agents cannot live entry_share_twice = 1: it counts fewer vacancies in the "
                "matching function than firms post. Use `abm solve`, or set it to 0."
            )
        # A cold start fades as its people retire, and a lucky draw of firms as they close.
        slowest = min(parameters.retirement_rate, parameters.firm_exit_rate)
        memory = min(max(1 / slowest, 25), _LONGEST_MEMORY)
        unit = 25 * round(memory / 25)
        burn_in = 8 * unit if start == "cold" else unit // 5
        return Plan(1_000_000, 24 * unit, burn_in, memory, bias=300, census_every=30)

    def populate(
        self, parameters: TrainingParameters, equilibrium: Decisions, setup: Setup
    ) -> Simulation:
        return TrainingEconomy(parameters, equilibrium, setup)

    def bytes_needed(
        self, parameters: TrainingParameters, equilibrium: Decisions, workers: int
    ) -> float:
        entering = parameters.potential_entrants * equilibrium.grids.type_share @ equilibrium.entry
        firms = float(entering) / parameters.firm_exit_rate
        return workers * (BYTES_PER_WORKER + firms * (BYTES_PER_FIRM + _BYTES_TO_COUNT_A_FIRM))


MODEL = Training()
