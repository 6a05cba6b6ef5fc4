"""Parameters of the bus engines. The defaults are the paper's estimates on Rust's data."""

from abm.engine.parameters import Parameters, parameter
from abm.engine.whole_steps import require_whole_steps
from abm.errors import InputError

_MOST_STEPS = 5_000
_MILES = "thousand miles"


class BusParameters(Parameters):
    replacement_cost: float = parameter(
        11.14, "mean cost of a new engine", "RC", "utility", ge=0, le=1_000
    )
    replacement_cost_sd: float = parameter(
        0.0, "deviation of that cost across buses", "σRC", "utility", ge=0, le=100
    )
    cost_slope: float = parameter(
        16.39, "scale of the monthly cost of upkeep, 0.001 c x^κ", "c", ge=0, le=10_000
    )
    cost_power: float = parameter(0.5, "power of mileage in that cost", "κ", gt=0, le=3)
    discount_factor: float = parameter(0.9999, "discount factor", "β", "a month", ge=0, lt=1)
    increment_mean: float = parameter(
        3.32, "mean of a month's driving, before the floor at 0", "μ", _MILES, gt=0, le=1_000
    )
    increment_sd: float = parameter(
        1.42, "deviation of a month's driving", "σ", _MILES, ge=0, le=1_000
    )
    mileage_max: float = parameter(500.0, "cap on mileage", "X", _MILES, ge=1, le=100_000)
    chebyshev_nodes: int = parameter(50, "coefficients of the value function", "m", ge=2, le=150)
    halton_draws: int = parameter(
        5_000, "draws of a month's driving in the value equation", "R", ge=1, le=50_000
    )
    mixing_nodes: int = parameter(
        15, "Gauss-Hermite types of replacement cost in the oracle", "G", ge=1, le=101
    )
    mileage_step: float = parameter(
        0.5, "step of the grid on which mileage lives", "Δ", _MILES, gt=0, le=1_000
    )
    panel_months: int = parameter(
        250, "length of the panel of new buses", "T", "months", ge=1, le=5_000
    )
    estimate_on_data: int = parameter(0, "1 also fits RC and c to Rust's data", ge=0, le=1)
    data_bins: int = parameter(
        0, "bins to which the data's mileage is rounded first; 0 for none", ge=0, le=100_000
    )

    def check(self) -> None:
        require_whole_steps(self, "mileage_step", "mileage_max", _MOST_STEPS)
        if self.data_bins and not self.estimate_on_data:
            raise InputError(
                f"data_bins = {self.data_bins} is not allowed without estimate_on_data = 1: only "
                "the data are binned. Set both, or leave data_bins at 0."
            )
        if self.data_bins == 1:
            raise InputError(
                "data_bins = 1 is not allowed: one mileage cannot tell two costs apart. "
                "It must be 0 or at least 2."
            )
