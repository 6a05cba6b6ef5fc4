"""Parameters of `training`. The defaults are the paper's printed values for the UK."""

from typing import Literal

from abm.arrays import Floats
from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError

GRID_PARAMETERS = (
    "skill_points", "skill_spacing", "log_skill_bound",
    "productivity_points", "log_productivity_bound", "training_cost_points",
)  # fmt: skip

# Workers hold their firm's type in 16 bits, and tables have one entry for each type and skill.
MOST_TYPES = 65_000
MOST_CELLS = 1_000_000
_LONGEST_MEMORY = 500
_CHANCE = "a quarter"


class TrainingParameters(Parameters):
    interest_rate: float = parameter(0.0033, "interest rate", "r", _CHANCE, ge=0, le=1)
    retirement_rate: float = parameter(
        0.0099, "chance that a worker retires and is replaced", "δw", _CHANCE, ge=0.001, lt=1
    )
    firm_exit_rate: float = parameter(
        0.02526, "chance that a firm closes", "δf", _CHANCE, ge=0.001, lt=1
    )
    separation_rate: float = parameter(
        0.01235, "chance that a match breaks", "δs", _CHANCE, ge=0, le=1
    )
    matching_curvature: float = parameter(
        0.54167, "curvature of the matching function; higher matches better", "η", ge=0.01, le=50
    )
    distortion_elasticity: float = parameter(
        0.0, "how fast the wedge on revenue rises with productivity", "ζ", ge=0, le=1
    )
    aggregate_productivity: float = parameter(
        1.0, "scales output and home production", "A", ge=1e-6, le=1e6
    )
    home_production: float = parameter(
        20.943, "income out of work, before scaling by A", "b", "goods", ge=1e-6, le=1e9
    )
    potential_entrants: float = parameter(
        0.01272, "firms that draw a type and may enter", "Me", "per head a quarter", ge=0, le=100
    )
    entry_cost: float = parameter(39.262, "mean cost of entry", "ce", "goods", ge=1e-6, le=1e15)
    training_cost_low: float = parameter(
        1.7346, "lowest cost of training a worker", "ξ", "goods a quarter", ge=0, le=1e12
    )
    training_cost_high: float = parameter(
        26.668, "highest cost of training a worker", "ξ", "goods a quarter", ge=0, le=1e12
    )
    vacancy_cost_scale: float = parameter(
        1.0, "scale of the cost of vacancies", "λ0", "goods", ge=1e-6, le=1e12
    )
    vacancy_cost_convexity: float = parameter(
        2.5246, "convexity of the cost of vacancies", "λ1", ge=1.1, le=50
    )
    bargaining_power: float = parameter(0.4573, "worker's share of the surplus", "β", ge=0, le=1)
    skill_sd: float = parameter(1.195, "spread of newborns' log skill", "σh", ge=0.001, le=100)
    productivity_sd: float = parameter(
        1.2044, "spread of potential firms' log productivity", "σz", ge=0.001, le=100
    )
    learning_prob: float = parameter(
        0.2233, "chance of gaining a skill step at work", "pe", _CHANCE, ge=0, le=1
    )
    training_prob: float = parameter(
        0.0282, "what training adds to that chance", "pt", _CHANCE, ge=0, le=1
    )
    depreciation_prob: float = parameter(
        0.4318, "chance that a searcher who meets nobody loses a step", "pd", _CHANCE, ge=0, le=1
    )
    skill_points: int = parameter(
        60, "steps of the skill ladder; economics, not numerics", ge=2, le=250
    )
    productivity_points: int = parameter(50, "points of the productivity grid", ge=1, le=5000)
    training_cost_points: int = parameter(20, "points of the training cost grid", ge=1, le=1000)
    log_skill_bound: float = parameter(4.0, "log skill lies within ± this", "Bh", ge=0.001, le=10)
    log_productivity_bound: float = parameter(
        4.0, "log productivity lies within ± this", "Bz", ge=0.001, le=10
    )
    skill_spacing: Literal["level", "log"] = parameter(
        "level", "whether skill steps are even in levels or in logs"
    )
    match_cost_ratio: float = parameter(
        0.5, "highest one-off cost of a match, over A·b; 0 is the paper's rule", "μ", ge=0, le=1e6
    )
    entry_cost_spread: float = parameter(
        0.05, "entry costs are uniform on ce·(1 ± ε)", "ε", ge=1e-6, le=1
    )
    wage_floor_ratio: float = parameter(
        1.0, "statistics raise wages to this multiple of A·b", "κ", ge=1e-6, le=1e6
    )
    entry_share_twice: int = parameter(
        0, "1 applies the entry share twice, as the paper seems to; oracle only", ge=0, le=1
    )
    imposed_matching_curvature: float | None = parameter(
        None, "if set, matches train as they would in the economy with this η", ge=0.01, le=50
    )
    imposed_distortion_elasticity: float | None = parameter(
        None, "if set, matches train as they would in the economy with this ζ", ge=0, le=1
    )

    def check(self) -> None:
        if self.learning_prob + self.training_prob > 1:
            raise InputError(
                f"learning_prob = {self.learning_prob} and training_prob = {self.training_prob} "
                "are not allowed together: their sum is a probability and must be at most 1."
            )
        if self.training_cost_low > self.training_cost_high:
            raise InputError(
                f"training_cost_low = {self.training_cost_low} is not allowed: it must be at most "
                f"training_cost_high = {self.training_cost_high}."
            )
        types = self.productivity_points * self.training_cost_points
        if types > MOST_TYPES or types * self.skill_points > MOST_CELLS:
            raise InputError(
                f"The grid is too large: productivity_points = {self.productivity_points} times "
                f"training_cost_points = {self.training_cost_points} must be at most "
                f"{MOST_TYPES:,}, and times skill_points = {self.skill_points} at most "
                f"{MOST_CELLS:,}."
            )

    @property
    def home_income(self) -> float:
        """A·b, the income of a quarter out of work."""
        return self.aggregate_productivity * self.home_production

    @property
    def wage_floor(self) -> float:
        """κ·A·b, to which statistics raise lower wages."""
        return self.wage_floor_ratio * self.home_income

    @property
    def discount(self) -> float:
        """D, a worker's discount factor, retirement included."""
        return (1 - self.retirement_rate) / (1 + self.interest_rate)

    @property
    def match_survival(self) -> float:
        """k, the chance that neither the firm closes nor the match breaks."""
        return (1 - self.firm_exit_rate) * (1 - self.separation_rate)

    def vacancy_contact_rate(self, worker_contact_rate: float) -> float:
        """The φf that goes with a φw under the matching function."""
        curvature = self.matching_curvature
        return float((1 - worker_contact_rate**curvature) ** (1 / curvature))

    def firm_value(self, profit: Floats) -> Floats:
        """Π, what a profit in every quarter of its life is worth to a new firm."""
        return profit * (1 + self.interest_rate) / (self.interest_rate + self.firm_exit_rate)

    @property
    def memory(self) -> float:
        """A cold start fades as its people retire, and a lucky draw of firms as they close."""
        slowest = min(self.retirement_rate, self.firm_exit_rate)
        return min(max(1 / slowest, 25), _LONGEST_MEMORY)
