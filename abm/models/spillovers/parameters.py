"""Parameters of `spillovers`. The defaults are the chapter's printed benchmark.

Wages are in units of the wage of an untrained worker, and so is expenditure.
"""

from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError


class SpilloversParameters(Parameters):
    self_employment_probability: float = parameter(
        0.0, "chance that a worker turns self-employed when old", "α", ge=0, le=0.999
    )
    self_employment_multiplier: float = parameter(
        1.2, "self-employed earnings over the wage given up", "v", ge=1, le=1000
    )
    discount_factor: float = parameter(0.5, "weight of old-age income", "δ", ge=0, le=1)
    substitution_elasticity: float = parameter(
        3.0, "elasticity of substitution between firms' goods", "σ", ge=1.01, le=50
    )
    expenditure: float = parameter(
        116.6667, "total spending on the industry", "I", "wages", ge=0.001, le=1e9
    )
    fixed_cost_moderate: float = parameter(
        0.5, "fixed cost of a moderate-productivity firm", "Fm", "output", ge=0.001, le=1e6
    )
    fixed_cost_domestic: float = parameter(
        0.5, "fixed cost of a domestic high-productivity firm", "Fd", "output", ge=0, le=1e6
    )
    fixed_cost_foreign: float = parameter(
        0.6, "fixed cost of a foreign firm", "Ff", "output", ge=0, le=1e6
    )
    firms_high_domestic: int = parameter(
        5, "domestic high-productivity firms", "nd", ge=0, le=1_000_000
    )
    firms_high_foreign: int = parameter(
        5, "foreign firms, all of high productivity", "nf", ge=0, le=1_000_000
    )
    productivity_young: float = parameter(
        1.5, "output of a young worker in a high-productivity firm", "r1", ge=0.1, le=100
    )
    productivity_experienced: float = parameter(
        2.0, "output of a trained worker who stays there", "r2", ge=0.1, le=100
    )
    transit_productivity_floor: float = parameter(
        0.94, "output of trained workers if they alone staff a moderate firm", "γ", ge=0, le=100
    )
    transit_productivity_range: float = parameter(
        0.25, "extra output of the first trained worker in a moderate firm", "ρ", ge=0.001, le=100
    )
    minimum_wage: float = parameter(
        0.0, "floor on wages; above 1 it would bind in every firm", "wmin", "wages", ge=0, le=1
    )
    tax_rate: float = parameter(0.0, "rate of the progressive income tax", "t", ge=0, le=0.99)
    tax_whole_wage: int = parameter(
        1,
        "1 divides trained workers' old-age income by 1 + t, as the chapter's table does; "
        "0 taxes all income above 1, as its text says",
        ge=0, le=1,
    )  # fmt: skip

    def check(self) -> None:
        if self.productivity_experienced < self.productivity_young:
            raise InputError(
                f"productivity_experienced = {self.productivity_experienced} is not allowed: it "
                f"must be at least productivity_young = {self.productivity_young}."
            )
        if not self.firms_high:
            raise InputError(
                "firms_high_domestic = 0 and firms_high_foreign = 0 are not allowed together: at "
                "least one must be above 0, or nobody is trained."
            )

    @property
    def firms_high(self) -> int:
        return self.firms_high_domestic + self.firms_high_foreign

    @property
    def markup(self) -> float:
        """σ/(σ-1), which is also the price of a moderate firm."""
        return self.substitution_elasticity / (self.substitution_elasticity - 1)
