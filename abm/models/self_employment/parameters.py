"""Parameters of `self_employment`. The defaults are the paper's printed values."""

from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError

SKILLS = ("low", "high")
LOW, HIGH = range(2)
# The model gives government work no product, so the accounts value it at the paper's wages.
GOVERNMENT_PRODUCT = (0.846, 1.011)

_CHANCE, _FLOW = "a month", "goods a month"

# What comes in a pair: its meaning, with the skill left blank, its symbol, unit and range.
_PAIRS: dict[str, tuple[str, str, str, dict[str, float]]] = {
    "productivity_sd": ("spread of {} entrants' log productivity", "σ", "", {"ge": 0.01, "le": 1}),
    "top_probability": ("chance that a {} entrant draws the top", "ι", "", {"ge": 0, "le": 1}),
    "top_level": ("{} entrants' top log productivity", "κ", "deviations", {"ge": 0, "le": 20}),
    "returns_to_scale": ("returns to scale with {} workers", "γ", "", {"ge": 0.05, "le": 0.95}),
    "entry_cost": ("cost of a {} entrant's draw", "kf", "goods", {"ge": 0, "le": 1e9}),
    "own_account_productivity": ("scales {} own-account output", "ζ", "", {"ge": 0, "le": 1e3}),
    "vacancy_cost": ("cost of a {} vacancy", "kv", _FLOW, {"ge": 1e-6, "le": 1e9}),
    "match_destruction_rate": ("chance that a {} match breaks", "ξ", _CHANCE, {"ge": 0, "le": 1}),
    "casual_probability": (
        "chance of casual work in the {} pool",
        "δ",
        _CHANCE,
        {"ge": 0, "lt": 1},
    ),
    "government_offer_rate": ("chance of a {} government job", "χ", _CHANCE, {"ge": 0, "lt": 1}),
    "worker_productivity": ("productivity of {} people", "a", "", {"ge": 1e-3, "le": 1e3}),
    "bargaining_power": ("{} workers' share of the surplus", "η", "", {"gt": 0, "lt": 1}),
    "unemployment_flow": ("income in the {} pool", "b0", _FLOW, {"ge": 0, "le": 1e6}),
    "government_wage": ("wage of {} government workers", "wg", _FLOW, {"gt": 0, "le": 1e6}),
    "benefit": ("transfer to the {} pool, on top of b0", "", _FLOW, {"ge": 0, "le": 1e6}),
    "fixed_tightness": ("if set, the {} market is pinned here", "θ", "", {"ge": 1e-12, "le": 1e6}),
}


def _paired(name: str, skill: int, default: float | None) -> Any:
    meaning, symbol, unit, bounds = _PAIRS[name]
    return parameter(default, meaning.format(f"{SKILLS[skill]}-skill"), symbol, unit, **bounds)


class SelfEmploymentParameters(Parameters):
    high_skill_share: float = parameter(0.173, "share of people of high skill", "pH", gt=0, lt=1)
    interest_rate: float = parameter(
        1.04 ** (1 / 12) - 1, "interest rate", "r", _CHANCE, ge=0, le=1
    )
    retirement_rate: float = parameter(
        1 / 480, "chance that a person retires and is replaced", "φ", _CHANCE, ge=0.0005, lt=1
    )
    business_exit_rate: float = parameter(
        0.01, "chance that a business closes", "λ", _CHANCE, ge=0, le=1
    )
    matching_efficiency: float = parameter(1.0, "scales matches", "A", ge=1e-3, le=1e3)
    matching_elasticity: float = parameter(
        0.5, "exponent on searchers in the matching function", "μ", ge=0.05, le=0.95
    )
    taste_mean: float = parameter(1.0, "mean taste for business income", "Eτ", ge=1e-3, le=1e3)
    taste_sd: float = parameter(1.195, "spread of log taste", "στ", ge=0.01, le=3)
    productivity_sd_low: float = _paired("productivity_sd", LOW, 0.09)
    productivity_sd_high: float = _paired("productivity_sd", HIGH, 0.299)
    top_probability_low: float = _paired("top_probability", LOW, 0.02)
    top_probability_high: float = _paired("top_probability", HIGH, 0.065)
    top_level_low: float = _paired("top_level", LOW, 11.4)
    top_level_high: float = _paired("top_level", HIGH, 6.0)
    returns_to_scale_low: float = _paired("returns_to_scale", LOW, 0.674)
    returns_to_scale_high: float = _paired("returns_to_scale", HIGH, 0.677)
    entry_cost_low: float = _paired("entry_cost", LOW, 4.0)
    entry_cost_high: float = _paired("entry_cost", HIGH, 313.4)
    own_account_productivity_low: float = _paired("own_account_productivity", LOW, 0.202)
    own_account_productivity_high: float = _paired("own_account_productivity", HIGH, 0.129)
    vacancy_cost_low: float = _paired("vacancy_cost", LOW, 41.0)
    vacancy_cost_high: float = _paired("vacancy_cost", HIGH, 122.0)
    match_destruction_rate_low: float = _paired("match_destruction_rate", LOW, 0.05)
    match_destruction_rate_high: float = _paired("match_destruction_rate", HIGH, 0.017)
    casual_probability_low: float = _paired("casual_probability", LOW, 0.386)
    casual_probability_high: float = _paired("casual_probability", HIGH, 0.365)
    government_offer_rate_low: float = _paired("government_offer_rate", LOW, 0.0006)
    government_offer_rate_high: float = _paired("government_offer_rate", HIGH, 0.004)
    worker_productivity_low: float = _paired("worker_productivity", LOW, 1.0)
    worker_productivity_high: float = _paired("worker_productivity", HIGH, 1.782)
    bargaining_power_low: float = _paired("bargaining_power", LOW, 0.507)
    bargaining_power_high: float = _paired("bargaining_power", HIGH, 0.499)
    unemployment_flow_low: float = _paired("unemployment_flow", LOW, 0.351)
    unemployment_flow_high: float = _paired("unemployment_flow", HIGH, 0.756)
    government_wage_low: float = _paired("government_wage", LOW, GOVERNMENT_PRODUCT[LOW])
    government_wage_high: float = _paired("government_wage", HIGH, GOVERNMENT_PRODUCT[HIGH])
    benefit_low: float = _paired("benefit", LOW, 0.0)
    benefit_high: float = _paired("benefit", HIGH, 0.0)
    fixed_tightness_low: float | None = _paired("fixed_tightness", LOW, None)
    fixed_tightness_high: float | None = _paired("fixed_tightness", HIGH, None)
    payroll_tax: float = parameter(0.0, "employers' tax on their wage bill", "t", ge=0, le=1)
    balanced_budget: bool = parameter(False, "set the payroll tax so that it pays for the benefit")
    tax_government_wages: bool = parameter(True, "whether the government's wage bill is taxed too")
    forward_looking_entrants: bool = parameter(
        False, "entrants weigh a draw against drawing again, not against job search"
    )

    def check(self) -> None:
        if (self.fixed_tightness_low is None) != (self.fixed_tightness_high is None):
            raise InputError(
                f"fixed_tightness_low = {self.fixed_tightness_low} and fixed_tightness_high = "
                f"{self.fixed_tightness_high} are not allowed together: set both or neither."
            )
        if self.balanced_budget and self.payroll_tax:
            raise InputError(
                f"payroll_tax = {self.payroll_tax} is not allowed with balanced_budget = true, "
                "which chooses the tax itself: it must be 0."
            )

    def pair(self, name: str) -> Floats:
        """The low-skill and the high-skill value of a parameter."""
        return np.array([getattr(self, f"{name}_{skill}") for skill in SKILLS])

    @property
    def pinned(self) -> bool:
        """Whether tightness is given, so that markets need not clear."""
        return self.fixed_tightness_low is not None

    @property
    def population(self) -> Floats:
        """Each skill's share of the people."""
        return np.array([1 - self.high_skill_share, self.high_skill_share])

    @property
    def discount(self) -> float:
        """β, a person's discount factor, retirement included."""
        return (1 - self.retirement_rate) / (1 + self.interest_rate)

    @property
    def business_discount(self) -> float:
        """D: a business that yields a flow v is worth v/D."""
        return 1 - self.discount * (1 - self.business_exit_rate)

    @property
    def business_end_rate(self) -> float:
        """λ̃, the chance that a business closes or its owner retires."""
        return 1 - (1 - self.retirement_rate) * (1 - self.business_exit_rate)

    @property
    def attrition(self) -> Floats:
        """ξ̂, the chance that a match breaks or its worker retires."""
        return 1 - (1 - self.retirement_rate) * (1 - self.pair("match_destruction_rate"))

    @property
    def job_end_rate(self) -> Floats:
        """s, the chance that a job ends for any reason."""
        return 1 - (1 - self.business_end_rate) * (1 - self.attrition)

    @property
    def free_chance(self) -> Floats:
        """m, the chance that a month in the pool brings neither casual work nor an offer."""
        return (1 - self.pair("government_offer_rate")) * (1 - self.pair("casual_probability"))

    @property
    def government_per_pool(self) -> Floats:
        """G, government workers for each member of the pool, in a steady state."""
        return self.pair("government_offer_rate") * (1 / self.retirement_rate - 1)
