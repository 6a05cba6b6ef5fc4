"""Parameters of `informality`. The defaults are the paper's printed values for Colombia."""

import math

from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError

_QUARTER, _FLOW = "a quarter", "goods a quarter"


class InformalityParameters(Parameters):
    discount_rate: float = parameter(0.02, "discount rate", "r", _QUARTER, ge=1e-5, le=1)
    shock_rate: float = parameter(
        0.04, "rate at which a job draws its productivity again", "λ", _QUARTER, ge=1e-4, le=10
    )
    unemployment_income: float = parameter(1.0, "income out of work", "b", _FLOW, ge=-1e6, le=1e6)
    bargaining_power: float = parameter(0.5, "worker's share of the surplus", "β", ge=0, le=1)
    matching_efficiency: float = parameter(
        2.0, "formal meetings of the unemployed with a vacancy each", "A", _QUARTER, ge=1e-4, le=1e4
    )
    matching_elasticity: float = parameter(
        0.5, "elasticity of formal meetings to the unemployed", "a", ge=0.05, le=0.95
    )
    vacancy_cost: float = parameter(
        2.5, "cost of an open vacancy in either sector", "c", _FLOW, ge=1e-6, le=1e12
    )
    informal_contact_rate: float = parameter(
        2.91, "rate at which the unemployed meet informal firms", "α", _QUARTER, ge=0, le=100
    )
    price_formal: float = parameter(0.84, "price of formal output", "p_F", ge=1e-6, le=1e6)
    price_informal: float = parameter(0.76, "price of informal output", "p_I", ge=1e-6, le=1e6)
    type_mean: float = parameter(10.31, "mean of workers' lognormal type y", ge=1e-3, le=1e4)
    type_variance: float = parameter(17.38, "variance of y, not of its log", ge=0, le=1e9)
    productivity_slope_formal: float = parameter(
        0.62, "mean log productivity of a formal match, over ln y", "B_F", ge=-2, le=2
    )
    productivity_slope_informal: float = parameter(
        0.41, "mean log productivity of an informal match, over ln y", "B_I", ge=-2, le=2
    )
    productivity_sd_formal: float = parameter(
        0.65, "deviation of a formal match's log productivity", "σ_F", ge=0.01, le=2
    )
    productivity_sd_informal: float = parameter(
        0.68, "deviation of an informal match's log productivity", "σ_I", ge=0.01, le=2
    )
    employer_tax: float = parameter(0.534, "employer's tax on a formal wage", "δ1", gt=-1, le=100)
    employee_tax: float = parameter(0.083, "worker's tax on a formal wage", "δ2", ge=-1, lt=1)
    health_subsidy: float = parameter(
        0.118, "health care given to an informal worker, over her wage", "δ3", ge=0, le=100
    )
    severance: float = parameter(
        0.0,
        "paid by a formal firm at a dismissal, and not to the worker",
        "s",
        "goods",
        ge=0,
        le=1e9,
    )
    social_security_valuation: float = parameter(
        0.0, "share of both payroll taxes that a worker counts as income", "τ", ge=0, le=1
    )
    health_subsidy_valuation: float = parameter(
        0.5, "share of the health subsidy that she counts as income", "μ", ge=0, le=1
    )
    type_nodes: int = parameter(32, "nodes at which the oracle integrates over y", ge=1, le=200)

    def check(self) -> None:
        if self.type_variance > 10 * self.type_mean**2:
            raise InputError(
                f"type_variance = {self.type_variance} is not allowed: it must be at most 10 times "
                f"the square of type_mean = {self.type_mean}."
            )

    @property
    def formal_take_home(self) -> float:
        """t, what a unit of formal wage is worth to the worker."""
        valued = self.social_security_valuation
        return 1 - self.employee_tax * (1 - valued) + valued * self.employer_tax

    @property
    def informal_take_home(self) -> float:
        """k_I, what a unit of informal wage is worth to her."""
        return 1 + self.health_subsidy_valuation * self.health_subsidy

    @property
    def log_type_sd(self) -> float:
        return math.sqrt(math.log1p(self.type_variance / self.type_mean**2))

    @property
    def log_type_mean(self) -> float:
        return math.log(self.type_mean) - self.log_type_sd**2 / 2
