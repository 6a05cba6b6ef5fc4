"""The names and meanings of what `self_employment` reports."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable
from abm.models.self_employment.parameters import SKILLS

_HEADLINES = (
    "unemployment_rate_low", "unemployment_rate_high", "job_finding_rate_low",
    "job_finding_rate_high", "own_account_share_low", "employer_share_low", "employee_share_high",
)  # fmt: skip
# A half-width that is precise enough for a share near zero.
_SHARE = 0.002
_FLOW = "goods a month"

_STOCKS = {
    "unemployment_rate": "share of people in the pool without casual work",
    "job_finding_rate": "hires per searcher, f",
    "tightness": "vacancies per searcher that the matching function needs for f, θ",
    "unemployment_outflow_rate": "hires, new businesses and government hires, over the pool",
    "entry_rate": "share of the pool that prefers a business to search",
    "entrepreneur_type_share": "share of people who prefer a business to search",
    "labor_demand_ratio": "jobs that employers want, over employees",
    "welfare": "one group's mean monthly payoff, with tastes and transfers, less start-up costs",
}
_SHARES = {
    "employee_share": "private employees over employment",
    "own_account_share": "own-account workers over employment",
    "employer_share": "employers over employment",
    "casual_share": "casual workers over employment",
    "government_share": "government workers over employment",
}
_FIRM_SIZES = {
    "mean_firm_size": "mean of employers' sizes n(z)",
    "median_firm_size": "median of employers' sizes n(z)",
}
_FIRM_SHARES = {
    "firms_under_5": "share of employers with n(z) below 5",
    "firms_under_20": "share of employers with n(z) below 20",
    "top_firm_share": "share of employers with the top draw",
}
_PRICES = {
    "wage": "private wage, w",
    "effective_labor_cost": "wage, tax and replacement hiring per worker",
    "hiring_cost_in_wages": "cost of a hire in monthly wages",
    "replacement_ratio": "the pool's income over the wage",
    "government_wage_ratio": "government wage over the private wage",
    "labor_share": "wages over output in firms that hire this skill",
    "taste_threshold": "taste above which a business beats search",
    "newborn_flow_value": "a newborn's expected value, as a monthly flow",
}
FIRM_MOMENTS = (*_FIRM_SIZES, *_FIRM_SHARES)


def _by_skill(
    meanings: dict[str, str], whose: str = "skill", absolute: float = 0.0, is_input: bool = False
) -> list[Moment]:
    return [
        Moment(
            f"{name}_{skill}",
            f"{meaning}; {skill} {whose}",
            headline=f"{name}_{skill}" in _HEADLINES,
            absolute=absolute,
            is_input=is_input,
        )
        for name, meaning in meanings.items()
        for skill in SKILLS
    ]


MOMENTS = (
    *_by_skill(_STOCKS),
    *_by_skill(_SHARES, absolute=_SHARE),
    *_by_skill(_FIRM_SIZES, "skill of the owner"),
    *_by_skill(_FIRM_SHARES, "skill of the owner", absolute=_SHARE),
    *_by_skill(_PRICES, is_input=True),
    Moment("skill_premium", "high-skill over low-skill private wage", is_input=True),
    Moment(
        "high_owners_low_tech_share",
        "share of high-skill employers that hire low-skill workers",
        absolute=_SHARE,
    ),
    Moment("low_workers_low_owner_share", "share of low-skill jobs with a low-skill owner"),
    Moment("private_output", "output of employers and own-account workers, per head"),
    Moment("mean_payoff", "mean monthly payoff of all people, whoever pays", formerly="welfare"),
    Moment("welfare", "mean_payoff and the government's surplus; taxes and transfers cancel"),
    Moment("payroll_tax_rate", "tax on the wage bill, t", is_input=True),
    Moment("budget_balance", "payroll tax less benefits, per head", absolute=0.001),
)

VARIABLES = tuple(
    Variable(f"productivity_{skill}", f"Productivity, {skill}-skill owners", "businesses")
    for skill in SKILLS
)

FIGURES = (Figure("firm_sizes", "Employers by size", "Workers wanted, n(z)", "Share below"),)

_COLUMNS_BY_SKILL = {
    "population": Column("people alive", "people"),
    "unemployed": Column("pool members without casual work this month", "people"),
    "casual": Column("pool members with casual work this month", "people"),
    "preparing": Column("those of the unemployed who prepare a business", "people"),
    "employees": Column("private employees", "people"),
    "government": Column("government workers", "people"),
    "own_account": Column("own-account workers", "people"),
    "employers": Column("owners who chose to employ, with or without staff", "people"),
    "searchers": Column("last month's searchers who did not retire", "people"),
    "hires": Column("those of them who start a job this month", "people"),
    "unfilled_slots": Column("slots left open because searchers ran out", "jobs"),
    "separations": Column("private jobs ended by a break, closure, layoff or retirement", "people"),
    "business_draws": Column("people who paid for a productivity draw", "people"),
    "openings": Column("draws that became businesses", "businesses"),
    "closures": Column("businesses that closed or ended with their owner", "businesses"),
    "government_hires": Column("people who start in government this month", "people"),
    "retirements": Column("people who retired and were replaced", "people"),
    "labor_demand": Column("the sum of n(z) over firms that hire this skill", "jobs"),
    "vacancies": Column("vacancies that the matching function needs for the hires", "vacancies"),
    "payoff": Column("total payoff, with tastes and net of start-up costs", _FLOW),
    "wage": Column("private wage", _FLOW),
    "job_finding_rate": Column("hires per searcher"),
    "unemployment_rate": Column("the unemployed over the population"),
    "employee_share": Column("private employees over employment"),
    "own_account_share": Column("own-account workers over employment"),
    "belief_job_finding_rate": Column("the job-finding rate that people expect"),
}

COLUMNS = {
    **{
        f"{name}_{skill}": Column(f"{meaning}; {skill} skill", unit)
        for name, (meaning, unit) in _COLUMNS_BY_SKILL.items()
        for skill in SKILLS
    },
    "belief_payroll_tax_rate": Column("the tax that the government expects to balance its budget"),
    "population": Column("people alive", "people"),
    "employed": Column("people in any work, casual work included", "people"),
    "unemployed": Column("pool members without casual work this month", "people"),
    "vacancies": Column("vacancies in both markets", "vacancies"),
    "mean_wage": Column("mean wage of private and government employees", _FLOW),
    "output": Column("output of employers and own-account workers", _FLOW),
    "profits": Column("owners' income net of start-up costs, per head", _FLOW),
    "budget": Column("payroll tax less benefits, per head", _FLOW),
    "skill": Column("low or high; in the table of firms, that of the workers hired"),
    "taste": Column("taste for business income, τ"),
    "age": Column("completed months since entering the population, or since opening", "months"),
    "duration": Column("completed months in the job, business or spell in the pool", "months"),
    "income": Column("wage, profit or the pool's income, net of start-up costs", _FLOW),
    "payoff": Column("income, with profit weighted by taste", _FLOW),
    "preparing": Column("whether she spends this month preparing a business"),
    "productivity": Column("productivity of the business, z"),
    "owner_id": Column("the owner's worker_id"),
    "owner_skill": Column("the owner's skill"),
    "planned_size": Column("the workers that the firm wants, n(z), not rounded", "people"),
    "slots": Column("planned_size, rounded up or down by lot", "people"),
    "profit": Column("profit at the planned size, π(z)", _FLOW),
}
