"""Two skills, two kinds of job, and search on the job."""

import math
from pathlib import Path
from types import MappingProxyType

from abm.engine.model import Model, Plan, Setup, Simulation, SteadyState
from abm.kernels.beliefs import refuse_settled_learners
from abm.kernels.uniformization import fewest_steps
from abm.kernels.vacancies import require_room, settling_time
from abm.models.cross_skill import glossary, oracle
from abm.models.cross_skill.agents import ENTRY_SPEED, OPENING, CrossSkillEconomy, busiest_rate
from abm.models.cross_skill.decisions import Decisions
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.stocks import steady_stocks

_WORKERS = 500_000
_LONGEST_MEMORY, _LONGEST_WAIT = 500, 20_000
# A cold start overshoots: vacancies enter on a crowd of seekers that then thins.
_HEADROOM = 4


class CrossSkill(Model[CrossSkillParameters, Decisions]):
    name = "cross_skill"
    title = "Two skills, two kinds of job, and search on the job"
    source = "Olena Stavrunova (2007), PhD thesis, University of Iowa"
    period = "week"
    parameters = CrossSkillParameters
    presets_file = Path(__file__).with_name("presets.toml")
    estimator = "abm.models.cross_skill.estimator"
    moments = glossary.MOMENTS
    given = ("the two contact rates that they expect, and so every surplus, wage and value",)
    columns = glossary.COLUMNS
    figures = glossary.FIGURES
    plotted = MappingProxyType(
        {
            "unemployment_rate": "unemployment_rate",
            "contact_rate": "contact_rate",
            "simple_vacancy_share": "simple_vacancy_share",
            "mismatched_share": "employed_simple_high",
        }
    )
    wage_groups = ("skill", "state")
    skill_column = "skill"
    idle_states = ("unemployed_low", "unemployed_high")
    fixed = ("low_skill_share",)
    # Five bytes live; dealing out skills and listing the firms take the rest.
    bytes_per_worker = 80
    starts = ("cold", "stationary")
    expectations = ("rational", "learning")

    def solve(self, parameters: CrossSkillParameters) -> SteadyState[Decisions]:
        return oracle.solve(parameters)

    def plan(
        self,
        parameters: CrossSkillParameters,
        equilibrium: Decisions,
        start: str,
        expectations: str,
    ) -> Plan:
        p, rates = parameters, equilibrium.beliefs
        refuse_settled_learners(start, expectations)
        seekers = steady_stocks(p, rates).seekers
        # The vacancies of the steady state, per head, over those that firms open with.
        growth = seekers * (sum(rates) / sum(OPENING)) ** (1 / (1 - p.matching_elasticity))
        require_room(growth, _WORKERS)
        turnover = min(
            p.separation_rate_simple + rates.simple, p.separation_rate_complex + rates.complex
        )
        # Returns fall with a kind's share of vacancies at an elasticity of about a half.
        entry = ENTRY_SPEED * min(p.matching_elasticity, 0.5)
        memory = min(max(1 / entry, 2 / turnover), _LONGEST_MEMORY)
        unit, burn_in = 50 * round(memory / 50), 0.0
        if start == "cold":
            burn_in = 14 * unit + settling_time(growth, ENTRY_SPEED)
        if start == "cold" and min(rates) == 0:
            # At a corner the kind that does not pay must dwindle from the opening stock to nothing.
            loss = max(1 - min(oracle.returns(p, rates)), 1e-9)
            burn_in += min(settling_time(1 / _WORKERS, ENTRY_SPEED * loss), _LONGEST_WAIT)
        busiest = busiest_rate(p, _HEADROOM * max(sum(rates), sum(OPENING)))
        return Plan(
            _WORKERS, 80 * unit, 100 * math.ceil(max(burn_in, unit) / 100), memory,
            bias=100, census_every=25, steps_per_period=fewest_steps(busiest),
        )  # fmt: skip

    def populate(
        self, parameters: CrossSkillParameters, equilibrium: Decisions, setup: Setup
    ) -> Simulation:
        return CrossSkillEconomy(parameters, equilibrium, setup)

    def populate_learners(self, parameters: CrossSkillParameters, setup: Setup) -> Simulation:
        refuse_settled_learners(setup.start, "learning")
        return CrossSkillEconomy(parameters, None, setup)

    def discount(self, parameters: CrossSkillParameters) -> float:
        return 1 / (1 + parameters.discount_rate)


MODEL = CrossSkill()
