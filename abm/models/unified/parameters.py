"""Parameters of `unified`. The defaults turn every mechanism off, which leaves `training`."""

from abm.engine.parameters import parameter
from abm.errors import InputError
from abm.models.ladder import MOST_CELLS, MOST_TYPES, LadderParameters

LOWEST_TAX, HIGHEST_TAX = -0.5, 2.0
_CHANCE, _FLOW = "a quarter", "goods a quarter"


class UnifiedParameters(LadderParameters):
    training_cost_spread: float = parameter(
        0.0, "each quarter's cost of training is uniform on ξ·(1 ± s)", "s", ge=0, le=1
    )
    match_points: int = parameter(1, "levels of match quality", "M", ge=1, le=100)
    match_sd: float = parameter(0.5, "spread of log match quality", "σx", ge=0, le=5)
    match_shock_rate: float = parameter(
        0.0, "chance that a match draws its quality again", "λ", _CHANCE, ge=0, le=1
    )
    informal_sector: bool = parameter(False, "whether firms may enter informally")
    informal_entry_cost: float = parameter(
        80.0, "mean cost of entering informally", "ci", "goods", ge=1e-6, le=1e15
    )
    informal_training_cost_ratio: float = parameter(
        3.0, "multiplies the cost of training in informal firms", ge=0, le=1e6
    )
    enforcement: float = parameter(
        0.015, "informal revenue is divided by 1 + e0·z^e1", "e0", ge=0, le=1e6
    )
    enforcement_elasticity: float = parameter(
        2.0, "how fast enforcement rises with productivity", "e1", ge=0, le=20
    )
    occupational_choice: bool = parameter(False, "whether people may work on their own account")
    taste_scale: float = parameter(
        70.0, "scale of tastes for searching and for own-account work", "σ", "goods",
        ge=1e-6, le=1e9,
    )  # fmt: skip
    own_account_productivity: float = parameter(
        5.3, "own-account income is A·o0·h^o1", "o0", _FLOW, ge=0, le=1e9
    )
    own_account_skill_elasticity: float = parameter(
        0.4, "how fast own-account income rises with skill", "o1", ge=0, le=5
    )
    own_account_entry_cost: float = parameter(
        300.0, "cost of opening a business", "co", "goods", ge=0, le=1e12
    )
    own_account_exit_rate: float = parameter(
        0.05, "chance that a business fails", "δo", _CHANCE, ge=0, le=1
    )
    employer_tax: float = parameter(
        0.0, "formal employers' tax on wages", "τf", ge=LOWEST_TAX, le=HIGHEST_TAX
    )
    employee_tax: float = parameter(0.0, "formal employees' tax on wages", "τw", ge=0, lt=1)
    social_security_valuation: float = parameter(
        0.4, "share of both taxes that comes back to the worker as benefits", "ν", ge=0, le=1
    )
    firing_tax: float = parameter(
        0.0, "paid when a formal match ends and the firm lives", "F", "goods", ge=0, le=1e12
    )
    hiring_subsidy: float = parameter(0.0, "paid for a formal hire", "H", "goods", ge=0, le=1e12)
    training_subsidy: float = parameter(
        0.0, "share of formal firms' training costs that the government pays", "st", ge=0, le=1
    )
    unemployment_benefit: float = parameter(
        0.0, "paid to everyone out of work", "B", _FLOW, ge=0, le=1e12
    )
    minimum_wage: float = parameter(
        0.0, "lowest formal wage; 0 means none", "wmin", _FLOW, ge=0, le=1e12
    )
    government_spending: float = parameter(
        0.0, "other spending per head", "Gov", _FLOW, ge=0, le=1e12
    )
    balanced_budget: bool = parameter(
        False, "replace employer_tax by the lowest rate that balances the budget"
    )

    def check(self) -> None:
        super().check()
        if self.bargaining_power in (0, 1):
            raise InputError(
                f"bargaining_power = {self.bargaining_power:g} is not allowed in unified: it must "
                "be above 0 and below 1, because each side weighs its own gain against its share "
                "of a match's cost."
            )
        types = self.productivity_points * self.training_cost_points * (1 + self.informal_sector)
        states = types * self.skill_points * self.match_points
        if types > MOST_TYPES or states > MOST_CELLS:
            raise InputError(
                f"The grid is too large: productivity_points = {self.productivity_points} and "
                f"training_cost_points = {self.training_cost_points} give {types:,} types of firm "
                f"over the sectors, and with skill_points = {self.skill_points} and match_points = "
                f"{self.match_points} a job has {states:,} states. These must be at most "
                f"{MOST_TYPES:,} and {MOST_CELLS:,}."
            )

    @property
    def jobless_income(self) -> float:
        """A·b + B."""
        return self.home_income + self.unemployment_benefit

    @property
    def business_survival(self) -> float:
        """The chance that an own-account worker neither retires nor fails."""
        return (1 - self.retirement_rate) * (1 - self.own_account_exit_rate)
