"""Parameters of `entrepreneurship`. The defaults are those printed in the chapter's Table 1."""

from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError

# The solver and the agents each keep a table with an entry for every state and shock.
_MOST_CELLS = 20_000_000
# Agents of the stationary population live out their past, which lasts 1/d years on average.
_LOWEST_DEATH_RATE = 0.001


class EntrepreneurshipParameters(Parameters):
    interest_rate: float = parameter(
        0.04, "return on savings, and rent of capital", "r", "a year", ge=1e-4, le=1
    )
    risk_aversion: float = parameter(1.5, "relative risk aversion", "η", ge=1.01, le=10)
    discount_rate: float = parameter(0.07, "impatience", "δ", "a year", ge=0.005, le=10)
    ability: float = parameter(0.8, "productivity of a business", "θ", ge=0.001, le=1000)
    capital_elasticity: float = parameter(
        0.33, "elasticity of output to capital", "αk", ge=0.01, le=0.95
    )
    human_capital_elasticity: float = parameter(
        0.0, "elasticity of output to human capital", "αh", ge=0, le=1
    )
    leverage_limit: float = parameter(
        1.0, "most capital for each unit of own assets", "λ", ge=0, le=1e6
    )
    wage: float = parameter(1.0, "mean income from wage work", "w", "goods", ge=0.001, le=1000)
    wage_shock_sd: float = parameter(
        0.1, "deviation of wages before truncation, as a share of their mean", "σw", ge=0, le=1
    )
    profit_shock_sd: float = parameter(
        0.3, "deviation of output before truncation, as a share of its mean", "σe", ge=0, le=1
    )
    entry_cost: float = parameter(0.0, "cost of opening a business", "φin", "goods", ge=0, le=1e6)
    exit_cost: float = parameter(0.0, "cost of closing a business", "φout", "goods", ge=0, le=1e6)
    human_capital_retention: float = parameter(
        0.95, "share of human capital kept", "γ", "a year", ge=0, le=0.999
    )
    learning_worker: float = parameter(
        0.05, "human capital gained in wage work", "Δw", "a year", ge=0, le=100
    )
    learning_entrepreneur: float = parameter(
        0.05, "human capital gained in business", "Δe", "a year", ge=0, le=100
    )
    initial_assets: float = parameter(0.75, "assets of a newborn", "a0", "goods", ge=0, le=1e6)
    horizon: int = parameter(50, "age at which the cohort is measured", "T", "years", ge=1, le=5000)
    death_rate: float = parameter(
        0.02,
        "chance of replacement by a newborn in the stationary population; 0 leaves it out",
        "d", "a year", ge=0, le=1,
    )  # fmt: skip
    shock_truncation: float = parameter(
        3.0, "largest shock", "Z", "standard deviations", ge=0, le=6
    )
    shock_points: int = parameter(61, "points on the grid of shocks", "Q", ge=1, le=255)
    asset_max: float = parameter(25.0, "top of the grid of assets", "A", "goods", ge=0.001, le=1e6)
    asset_points: int = parameter(1001, "points on the grid of assets", "N", ge=2, le=10_001)
    human_capital_points: int = parameter(
        61, "points on the grid of human capital, if it varies and matters", "M", ge=2, le=501
    )

    def check(self) -> None:
        for name, what in (("wage_shock_sd", "wages"), ("profit_shock_sd", "output")):
            if getattr(self, name) * self.shock_truncation >= 1:
                raise InputError(
                    f"{name} = {getattr(self, name)} is not allowed with shock_truncation = "
                    f"{self.shock_truncation}: their product must be below 1, or the worst shock "
                    f"leaves no {what}."
                )
        if self.initial_assets > self.asset_max:
            raise InputError(
                f"initial_assets = {self.initial_assets} is not allowed: it must be at most "
                f"asset_max = {self.asset_max}."
            )
        if 0 < self.death_rate < _LOWEST_DEATH_RATE:
            raise InputError(
                f"death_rate = {self.death_rate} is not allowed: it must be 0, or at least "
                f"{_LOWEST_DEATH_RATE}."
            )
        if self.cells > _MOST_CELLS:
            learning = f" times human_capital_points = {self.human_capital_points}"
            raise InputError(
                f"The grid is too large: asset_points = {self.asset_points} times shock_points = "
                f"{self.shock_points}{learning if self.learns else ''} must be at most "
                f"{_MOST_CELLS // 2:,}."
            )

    @property
    def discount(self) -> float:
        """β. Decisions ignore the chance of death."""
        return 1 / (1 + self.discount_rate)

    @property
    def top_human_capital(self) -> float:
        """H, the limit of human capital in the occupation that teaches more."""
        gain = max(self.learning_worker, self.learning_entrepreneur)
        return gain / (1 - self.human_capital_retention)

    @property
    def learns(self) -> bool:
        """Whether human capital can both rise above 1 and raise output."""
        return self.human_capital_elasticity > 0 and self.top_human_capital > 1 + 1e-9

    @property
    def cells(self) -> int:
        """Pairs of a state and a shock."""
        levels = self.human_capital_points if self.learns else 1
        return 2 * levels * self.asset_points * self.shock_points
