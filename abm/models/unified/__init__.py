"""One economy with every mechanism: training, informality, own-account work and a government."""

from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Plan, Setup, Simulation, SteadyState
from abm.errors import InputError
from abm.models.ladder_model import LadderModel
from abm.models.unified import glossary, oracle
from abm.models.unified.agents import UnifiedEconomy
from abm.models.unified.decisions import Decisions
from abm.models.unified.learners import UnifiedLearners
from abm.models.unified.parameters import UnifiedParameters
from abm.models.unified.starts import BYTES_PER_WORKER

_PLOTTED = (
    "unemployment_rate", "formal_employment", "informal_employment", "own_account_employment",
    "mean_wage", "output_per_capita", "welfare",
)  # fmt: skip


class Unified(LadderModel[UnifiedParameters, Decisions]):
    name = "unified"
    title = "Training, informality, own-account work and a government in one economy"
    source = "This project's own model, with illustrative parameters"
    parameters = UnifiedParameters
    presets_file = Path(__file__).with_name("presets.toml")
    moments = glossary.MOMENTS
    given = (
        "which pairs match, part and train, and their wages",
        "who chooses own-account work",
        "the tax that balances the budget",
        "each type of firm's vacancies and chance of entry, whatever the workers do",
    )
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    plotted = MappingProxyType({name: name for name in _PLOTTED} | {"budget": "government_budget"})
    wage_groups = ("skill_step", "firm_id", "state")
    fixed = (*LadderModel.fixed, "match_points", "informal_sector")
    bytes_per_worker = BYTES_PER_WORKER
    memories_measured = 16

    def solve(self, parameters: UnifiedParameters) -> SteadyState[Decisions]:
        return oracle.solve(parameters)

    def plan(
        self, parameters: UnifiedParameters, equilibrium: Decisions, start: str, expectations: str
    ) -> Plan:
        if expectations == "learning" and parameters.balanced_budget:
            raise InputError(
                "balanced_budget = 1 is not allowed with expectations = 'learning': the tax that "
                "balances the budget is part of the steady state, which learners are not told. "
                f"Set balanced_budget = 0 and employer_tax = {equilibrium.employer_tax:.4f}."
            )
        return super().plan(parameters, equilibrium, start, expectations)

    def populate(
        self, parameters: UnifiedParameters, equilibrium: Decisions, setup: Setup
    ) -> Simulation:
        return UnifiedEconomy(parameters, equilibrium, setup)

    def populate_learners(self, parameters: UnifiedParameters, setup: Setup) -> Simulation:
        return UnifiedLearners(parameters, setup)


MODEL = Unified()
