"""Parameters of `unified`. The defaults turn every mechanism off, which leaves `training`."""

from typing import ClassVar, Literal

import abm
from abm import modeling as m

GRIDS = (
    *("skill_points", "skill_spacing", "log_skill_bound", "match_points", "informal_sector"),
    *("productivity_points", "log_productivity_bound", "training_cost_points", "participation"),
)
# What concerns a person or her job, so that a group may have its own.
PERSONAL = (
    *("retirement_rate", "separation_rate", "aggregate_productivity", "home_production"),
    *("bargaining_power", "skill_sd", "learning_prob", "training_prob", "depreciation_prob"),
    *("match_cost_ratio", "match_shock_rate", "training_cost_spread", "employed_search"),
    *("occupational_choice", "taste_scale", "own_account_productivity", "own_account_exit_rate"),
    *("own_account_skill_elasticity", "own_account_entry_cost", "participation", "inactive_income"),
    *("participation_scale", "employer_tax", "employee_tax", "social_security_valuation"),
    *("firing_tax", "hiring_subsidy", "training_subsidy", "unemployment_benefit", "minimum_wage"),
    *("insurance_benefit", "insurance_coverage", "insurance_quarters", "move_cost_ratio"),
)
LOWEST_TAX, HIGHEST_TAX = -0.5, 2.0
CHANCE, FLOW = "a quarter", "goods a quarter"


class UnifiedParameters(m.GroupedParameters):
    personal = PERSONAL
    # What a government sets, in the order and the words of the dashboard's desk.
    levers: ClassVar[dict[str, str]] = {
        "employer_tax": "Employers' payroll tax",
        "minimum_wage": "Minimum wage",
        "enforcement": "Enforcement on informal firms",
        "hiring_subsidy": "Subsidy for each formal hire",
        "unemployment_benefit": "Benefit for all the jobless",
        "employee_tax": "Employees' payroll tax",
        "firing_tax": "Tax on each formal dismissal",
        "training_subsidy": "Subsidy to the cost of training",
        "insurance_benefit": "Unemployment insurance",
        "insurance_quarters": "Length of unemployment insurance",
        "insurance_coverage": "Coverage of unemployment insurance",
    }

    interest_rate: float = m.parameter(0.0033, "interest rate", "r", CHANCE, ge=0, le=1)
    retirement_rate: float = m.parameter(
        0.0099, "chance that a worker retires and is replaced", "δw", CHANCE, ge=0.001, lt=1
    )
    firm_exit_rate: float = m.parameter(
        0.02526, "chance that a firm closes", "δf", CHANCE, ge=0.001, lt=1
    )
    separation_rate: float = m.parameter(
        0.01235, "chance that a match breaks", "δs", CHANCE, ge=0, le=1
    )
    matching_curvature: float = m.parameter(
        0.54167, "curvature of the matching function; higher matches better", "η", ge=0.01, le=50
    )
    distortion_elasticity: float = m.parameter(
        0.0, "how fast the wedge on revenue rises with productivity", "ζ", ge=0, le=1
    )
    aggregate_productivity: float = m.parameter(
        1.0, "scales output and home production", "A", ge=1e-6, le=1e12
    )
    home_production: float = m.parameter(
        20.943, "income out of work, before scaling by A", "b", "goods", ge=1e-6, le=1e9
    )
    potential_entrants: float = m.parameter(
        0.01272, "firms that draw a type and may enter", "Me", "per head a quarter", ge=0, le=100
    )
    entry_cost: float = m.parameter(39.262, "mean cost of entry", "ce", "goods", ge=1e-6, le=1e15)
    training_cost_low: float = m.parameter(
        1.7346, "lowest cost of training a worker", "ξ", FLOW, ge=0, le=1e12
    )
    training_cost_high: float = m.parameter(
        26.668, "highest cost of training a worker", "ξ", FLOW, ge=0, le=1e12
    )
    vacancy_cost_scale: float = m.parameter(
        1.0, "scale of the cost of vacancies", "λ0", "goods", ge=1e-6, le=1e12
    )
    vacancy_cost_convexity: float = m.parameter(
        2.5246, "convexity of the cost of vacancies", "λ1", ge=1.1, le=50
    )
    bargaining_power: float = m.parameter(0.4573, "worker's share of the surplus", "β", gt=0, lt=1)
    skill_sd: float = m.parameter(1.195, "spread of newborns' log skill", "σh", ge=0.001, le=100)
    productivity_sd: float = m.parameter(
        1.2044, "spread of potential firms' log productivity", "σz", ge=0.001, le=100
    )
    learning_prob: float = m.parameter(
        0.2233, "chance of gaining a skill step at work", "pe", CHANCE, ge=0, le=1
    )
    training_prob: float = m.parameter(
        0.0282, "what training adds to that chance", "pt", CHANCE, ge=0, le=1
    )
    depreciation_prob: float = m.parameter(
        0.4318, "chance that a searcher who meets nobody loses a step", "pd", CHANCE, ge=0, le=1
    )
    skill_points: int = m.parameter(
        60, "steps of the skill ladder; economics, not numerics", ge=2, le=250
    )
    productivity_points: int = m.parameter(50, "points of the productivity grid", ge=1, le=5000)
    training_cost_points: int = m.parameter(20, "points of the training cost grid", ge=1, le=1000)
    log_skill_bound: float = m.parameter(4.0, "log skill lies within ± this", "Bh", ge=0.001, le=10)
    log_productivity_bound: float = m.parameter(
        4.0, "log productivity lies within ± this", "Bz", ge=0.001, le=10
    )
    skill_spacing: Literal["level", "log"] = m.parameter(
        "level", "whether skill steps are even in levels or in logs"
    )
    match_cost_ratio: float = m.parameter(
        0.5, "highest one-off cost of a match, over A·b; 0 is the paper's rule", "μ", ge=0, le=1e6
    )
    entry_cost_spread: float = m.parameter(
        0.05, "entry costs are uniform on ce·(1 ± ε)", "ε", ge=1e-6, le=1
    )
    wage_floor_ratio: float = m.parameter(
        1.0, "statistics raise wages to this multiple of A·b", "κ", ge=1e-6, le=1e6
    )
    training_cost_spread: float = m.parameter(
        0.0, "each quarter's cost of training is uniform on ξ·(1 ± s)", "s", ge=0, le=1
    )
    match_points: int = m.parameter(1, "levels of match quality", "M", ge=1, le=100)
    match_sd: float = m.parameter(0.5, "spread of log match quality", "σx", ge=0, le=5)
    match_shock_rate: float = m.parameter(
        0.0, "chance that a match draws its quality again", "λ", CHANCE, ge=0, le=1
    )
    informal_sector: bool = m.parameter(False, "whether firms may enter informally")
    informal_entry_cost: float = m.parameter(
        80.0, "mean cost of entering informally", "ci", "goods", ge=1e-6, le=1e15
    )
    informal_training_cost_ratio: float = m.parameter(
        3.0, "multiplies the cost of training in informal firms", ge=0, le=1e6
    )
    enforcement: float = m.parameter(
        0.015, "informal revenue is divided by 1 + e0·z^e1", "e0", ge=0, le=1e6
    )
    enforcement_elasticity: float = m.parameter(
        2.0, "how fast enforcement rises with productivity", "e1", ge=0, le=20
    )
    occupational_choice: bool = m.parameter(False, "whether people may work on their own account")
    taste_scale: float = m.parameter(
        70.0, "scale of tastes for each kind of work", "σ", "goods", ge=1e-6, le=1e12
    )
    own_account_productivity: float = m.parameter(
        5.3, "own-account income is A·o0·h^o1", "o0", FLOW, ge=0, le=1e9
    )
    own_account_skill_elasticity: float = m.parameter(
        0.4, "how fast own-account income rises with skill", "o1", ge=0, le=5
    )
    own_account_entry_cost: float = m.parameter(
        300.0, "cost of opening a business", "co", "goods", ge=0, le=1e12
    )
    own_account_exit_rate: float = m.parameter(
        0.05, "chance that a business fails", "δo", CHANCE, ge=0, le=1
    )
    employer_tax: float = m.parameter(
        0.0, "formal employers' tax on wages", "τf", ge=LOWEST_TAX, le=HIGHEST_TAX
    )
    employee_tax: float = m.parameter(0.0, "formal employees' tax on wages", "τw", ge=0, lt=1)
    social_security_valuation: float = m.parameter(
        0.4, "share of both taxes that comes back to the worker as benefits", "ν", ge=0, le=1
    )
    firing_tax: float = m.parameter(
        0.0, "paid when a formal match ends and the firm lives", "F", "goods", ge=0, le=1e12
    )
    hiring_subsidy: float = m.parameter(0.0, "paid for a formal hire", "H", "goods", ge=0, le=1e12)
    training_subsidy: float = m.parameter(
        0.0, "share of formal firms' training costs that the government pays", "st", ge=0, le=1
    )
    unemployment_benefit: float = m.parameter(
        0.0, "paid to everyone out of work", "B", FLOW, ge=0, le=1e12
    )
    minimum_wage: float = m.parameter(
        0.0, "lowest formal wage; 0 means none", "wmin", FLOW, ge=0, le=1e12
    )
    government_spending: float = m.parameter(
        0.0, "other spending per head", "Gov", FLOW, ge=0, le=1e12
    )
    balanced_budget: bool = m.parameter(
        False, "replace employer_tax by the lowest rate that balances the budget"
    )
    employed_search: float = m.parameter(
        0.0, "an employee counts as this much of a searcher", "e", ge=0, le=1
    )
    move_cost_ratio: float = m.parameter(
        0.0, "added to μ for a move between jobs; it smooths their ranking", "μe", ge=0, le=1e6
    )
    insurance_benefit: float = m.parameter(
        0.0, "added to B for the insured; 0 means no insurance", "I", FLOW, ge=0, le=1e12
    )
    insurance_coverage: float = m.parameter(
        1.0, "chance that whoever loses a formal job is insured", "χ", ge=0, le=1
    )
    insurance_quarters: float = m.parameter(
        2.0, "mean time until insurance lapses", "Q", "quarters", ge=1, le=1000
    )
    participation: bool = m.parameter(False, "whether the jobless may leave the labor force")
    inactive_income: float = m.parameter(
        30.0, "what someone out of the labor force makes at home", "n", FLOW, ge=0, le=1e12
    )
    participation_scale: float = m.parameter(
        30.0, "scale of tastes for being in the labor force", "σn", "goods", ge=1e-6, le=1e12
    )

    def check(self) -> None:
        if self.learning_prob + self.training_prob > 1:
            raise abm.InputError(
                f"learning_prob = {self.learning_prob} and training_prob = {self.training_prob} "
                "are not allowed together: their sum is a probability and must be at most 1."
            )
        if self.training_cost_low > self.training_cost_high:
            raise abm.InputError(
                f"training_cost_low = {self.training_cost_low} is not allowed: it must be at most "
                f"training_cost_high = {self.training_cost_high}."
            )
        types = self.productivity_points * self.training_cost_points * (1 + self.informal_sector)
        cells = types * self.skill_points * self.match_points
        if types > 65_000 or cells > 1_000_000:
            raise abm.InputError(
                f"The grid is too large: productivity_points = {self.productivity_points} and "
                f"training_cost_points = {self.training_cost_points} give {types:,} types of firm "
                f"over the sectors, and with skill_points = {self.skill_points} and match_points = "
                f"{self.match_points} a job has {cells:,} states. These must be at most 65,000 and "
                "1,000,000."
            )
