"""Search, own-account work and employers in Addis Ababa."""

from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Claim, Model, Plan, Setup, Simulation, SteadyState
from abm.engine.preset_moments import preset_moments, preset_parameters
from abm.errors import InputError
from abm.kernels.beliefs import refuse_settled_learners
from abm.models.self_employment import accounting, glossary, oracle
from abm.models.self_employment.agents import SelfEmploymentEconomy
from abm.models.self_employment.decisions import Equilibrium
from abm.models.self_employment.learning import MEMORY, LearningEconomy
from abm.models.self_employment.parameters import SKILLS, SelfEmploymentParameters
from abm.models.self_employment.starts import BYTES_PER_WORKER

_PLOTTED = ("unemployment_rate", "job_finding_rate", "own_account_share", "employee_share")
_LONGEST_MEMORY = 1000
# People for each unit of lumpiness that put job finding within about 2%, and the limits on them.
_WORKERS_PER_LUMP, _FEWEST_WORKERS, _MOST_WORKERS = 120, 200_000, 1_000_000


class SelfEmployment(Model[SelfEmploymentParameters, Equilibrium]):
    name = "self_employment"
    title = "Search, own-account work and employers in Addis Ababa"
    source = (
        'Markus Poschke (2020), "The implications of worker and firm heterogeneity for '
        'unemployment and self-employment in Ethiopia"'
    )
    period = "month"
    parameters = SelfEmploymentParameters
    presets_file = Path(__file__).with_name("presets.toml")
    estimator = "abm.models.self_employment.estimator"
    moments = glossary.MOMENTS
    given = (
        "the job-finding rates that they expect, and so wages and the size that each firm wants",
        "who prefers a business to search, and which business a draw becomes",
        "the tax that balances the budget",
    )
    columns = glossary.COLUMNS
    variables = glossary.VARIABLES
    figures = glossary.FIGURES
    plotted = MappingProxyType(
        {f"{name}_{skill}": f"{name}_{skill}" for name in _PLOTTED for skill in SKILLS}
    )
    wage_groups = ("skill", "state")
    skill_column = "skill"
    owners_are_people = True
    fixed = ("high_skill_share", "fixed_tightness_low", "fixed_tightness_high")
    bytes_per_worker = BYTES_PER_WORKER
    starts = ("cold", "stationary")
    expectations = ("rational", "learning")

    def solve(self, parameters: SelfEmploymentParameters) -> SteadyState[Equilibrium]:
        return oracle.solve(parameters)

    def plan(
        self,
        parameters: SelfEmploymentParameters,
        equilibrium: Equilibrium,
        start: str,
        expectations: str,
    ) -> Plan:
        _require_open_markets(parameters)
        refuse_settled_learners(start, expectations)
        # Government jobs and tastes last until retirement, and so does the memory of a cold start.
        memory = min(max(1 / parameters.retirement_rate, 100), _LONGEST_MEMORY)
        unit = 20 * round(memory / 20)
        needed = round(_WORKERS_PER_LUMP * equilibrium.lumpiness * 480 / unit, -5)
        workers = int(min(max(needed, _FEWEST_WORKERS), _MOST_WORKERS))
        burn_in = 6 * unit if start == "cold" else unit // 2
        bias = 300
        if expectations == "learning":
            # Beliefs wander in a finite economy, and entrants' choices are not linear in them.
            burn_in, bias = 8 * max(unit, MEMORY), 2000
        return Plan(workers, 32 * unit, burn_in, memory, bias=bias, census_every=48)

    def populate(
        self, parameters: SelfEmploymentParameters, equilibrium: Equilibrium, setup: Setup
    ) -> Simulation:
        _require_open_markets(parameters)
        return SelfEmploymentEconomy(parameters, equilibrium.decisions, setup)

    def populate_learners(self, parameters: SelfEmploymentParameters, setup: Setup) -> Simulation:
        _require_open_markets(parameters)
        return LearningEconomy(parameters, setup)

    def discount(self, parameters: SelfEmploymentParameters) -> float:
        return 1 / (1 + parameters.interest_rate)

    def claims(self) -> list[Claim]:
        def curve(preset: str) -> accounting.BeveridgeCurve:
            p = preset_parameters(self, preset)
            return accounting.BeveridgeCurve(p, preset_moments(self, preset))

        return accounting.claims(curve("refit_benchmark"), curve("benchmark"))

    def tolerance(self, preset: str, moment: str, published: float) -> float:
        if not moment.endswith("_change"):
            return super().tolerance(preset, moment, published)
        return 0.002 if preset.startswith("pinned_") else max(0.002, 0.2 * abs(published))


def _require_open_markets(parameters: SelfEmploymentParameters) -> None:
    if parameters.pinned:
        raise InputError(
            "Agents cannot live fixed_tightness_low and fixed_tightness_high: their job-finding "
            "rates come from the slots that employers open, which a pinned market ignores. "
            "Use `abm solve`, or set both to none."
        )


MODEL = SelfEmployment()
