"""Parameters of the choice of occupation. All values are ours, and illustrative."""

from abm.engine.parameters import Parameters, parameter
from abm.engine.whole_steps import require_whole_steps

_MOST_STEPS = 500
_LOG = "log earnings"


class OccupationParameters(Parameters):
    switching_cost: float = parameter(
        0.9, "cost of changing occupation, either way", "K", _LOG, ge=0, le=100
    )
    entry_cost: float = parameter(
        0.0, "further cost of becoming self-employed; below 0, a grant", "F", _LOG, ge=-100, le=100
    )
    taste_mean: float = parameter(
        -0.14, "mean permanent taste for self-employment", "μ", f"{_LOG} a year", ge=-100, le=100
    )
    taste_sd: float = parameter(
        0.1, "deviation of that taste across people", "σμ", f"{_LOG} a year", ge=0, le=10
    )
    shock_scale: float = parameter(
        0.4, "scale of the yearly Gumbel shocks", "λ", _LOG, ge=0.01, le=100
    )
    wage_intercept: float = parameter(
        0.0, "log wage without experience", "a_w", _LOG, ge=-50, le=50
    )
    wage_return: float = parameter(
        0.04, "return to experience in wage work", "b_w", f"{_LOG} a unit", ge=-1, le=1
    )
    self_employed_intercept: float = parameter(
        -0.12, "log earnings in self-employment without experience", "a_s", _LOG, ge=-50, le=50
    )
    self_employed_return: float = parameter(
        0.046, "return to experience in self-employment", "b_s", f"{_LOG} a unit", ge=-1, le=1
    )
    earnings_curvature: float = parameter(
        0.0006, "how fast both returns fall: the coefficient of -h²", "q", ge=0, le=0.01
    )
    experience_persistence: float = parameter(
        0.96, "share of experience kept from year to year", "γ", ge=0, le=1
    )
    wage_learning: float = parameter(
        1.0, "experience gained in a year of wage work", "Δ_w", ge=0, le=100
    )
    self_employed_learning: float = parameter(
        1.1, "experience gained in a year of self-employment", "Δ_s", ge=0, le=100
    )
    experience_sd: float = parameter(
        0.6, "deviation of the yearly shock to experience", "σ", ge=0, le=100
    )
    experience_max: float = parameter(36.0, "cap on experience", "H", ge=1, le=100)
    discount_factor: float = parameter(0.95, "discount factor", "β", "a year", ge=0, le=1)
    retirement_rate: float = parameter(
        0.025, "chance that a person retires and is replaced", "δ", "a year", ge=0.001, lt=1
    )
    chebyshev_nodes: int = parameter(20, "coefficients of each value function", "m", ge=2, le=100)
    halton_draws: int = parameter(
        1_000, "draws of the shock to experience in the value equation", "R", ge=1, le=50_000
    )
    mixing_nodes: int = parameter(
        51, "evenly spaced types of taste in the oracle", "G", ge=15, le=201
    )
    experience_step: float = parameter(
        0.25, "step of the grid on which experience lives", gt=0, le=100
    )

    def check(self) -> None:
        require_whole_steps(self, "experience_step", "experience_max", _MOST_STEPS)
