"""How an economy on the skill ladder is run: its default plan and the memory that it takes."""

from typing import Any, Protocol, TypeVar

from abm.arrays import Floats
from abm.engine.model import Model, Plan
from abm.kernels.beliefs import refuse_settled_learners
from abm.kernels.firms import BYTES_PER_FIRM
from abm.models.ladder import GRID_PARAMETERS, LadderParameters


class _Entering(Protocol):
    @property
    def grids(self) -> Any: ...

    @property
    def entry(self) -> Floats: ...


P = TypeVar("P", bound=LadderParameters)
E = TypeVar("E", bound=_Entering)


class LadderModel(Model[P, E]):
    period = "quarter"
    skill_column = "skill"
    fixed: tuple[str, ...] = GRID_PARAMETERS
    starts = ("cold", "stationary")
    expectations = ("rational", "learning")
    memories_measured: int
    """The length of a default run, in units of the parameters' `memory`."""

    def plan(self, parameters: P, equilibrium: E, start: str, expectations: str) -> Plan:
        refuse_settled_learners(start, expectations)
        unit = 25 * round(parameters.memory / 25)
        periods = self.memories_measured * unit
        burn_in = 8 * unit if start == "cold" else unit // 5
        return Plan(1_000_000, periods, burn_in, parameters.memory, bias=300, census_every=30)

    def discount(self, parameters: P) -> float:
        return 1 / (1 + parameters.interest_rate)

    def bytes_needed(self, parameters: P, equilibrium: E, workers: int) -> float:
        entering = parameters.potential_entrants * equilibrium.grids.type_share @ equilibrium.entry
        firms = float(entering) / parameters.firm_exit_rate
        return workers * (self.bytes_per_worker + firms * BYTES_PER_FIRM)
