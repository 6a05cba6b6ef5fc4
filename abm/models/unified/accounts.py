"""One quarter's totals, from the oracle's masses or from a count of the agents.

Incomes, profits and the budget are money. Welfare adds what is not: tastes, and the one-off costs
of opening a business and of making a match work.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from abm.arrays import Array, Floats
from abm.economics.distribution import ratio
from abm.economics.hiring import vacancy_costs
from abm.engine.model import Row
from abm.models.unified.decisions import Decisions
from abm.models.unified.grids import formal_law
from abm.models.unified.parameters import UnifiedParameters

JOBLESS, OWNER = 0, 1
SEARCH, BUSINESS = 0, 1


class Counts(NamedTuple):
    population: float
    jobs: Array  # by type, skill and node
    choices: Array  # by JOBLESS or OWNER, skill, and SEARCH or BUSINESS
    firms: Array  # by type
    entrants: Array  # by type
    hires: float
    formal_hires: float
    dismissals: float  # separations that pay the firing tax
    match_costs: float  # in units of m


class Books(NamedTuple):
    """What each job, choice and firm adds to the totals."""

    jobs: Floats  # measured wage, wage, output, revenue and the expected cost of training
    tastes: Floats  # what a logit choice earns from its shocks
    vacancy_cost: Floats


def open_books(p: UnifiedParameters, decisions: Decisions) -> Books:
    grids, t, chance = decisions.grids, decisions.contracts.training, decisions.chooses_business
    price = (1 - p.retirement_rate) * p.match_survival * grids.training_cost[:, None, None]
    training = price * t * (1 - p.training_cost_spread * (1 - t))
    return Books(
        np.array([decisions.wage, decisions.contracts.wage, grids.output, grids.revenue, training]),
        p.taste_scale * (entr(chance) + entr(1 - chance)),
        vacancy_costs(decisions.vacancies, p.vacancy_cost_scale, p.vacancy_cost_convexity),
    )


def account(p: UnifiedParameters, decisions: Decisions, books: Books, counts: Counts) -> Row:
    grids, people, choices = decisions.grids, counts.population, counts.choices
    formal_types, informal_types = grids.sectors
    formal, informal = (counts.jobs[sector].sum().item() for sector in grids.sectors)
    owners = choices[..., BUSINESS].sum(axis=0)
    own_account, searchers = owners.sum().item(), choices[..., SEARCH].sum().item()
    openings = choices[JOBLESS, :, BUSINESS].sum().item()
    employed = formal + informal + own_account
    posted = counts.firms * decisions.vacancies

    by_type = np.einsum("kjin,jin->kj", books.jobs, counts.jobs.astype(np.float64))
    measured_wages, wages, output, revenue, training = by_type.sum(axis=1).tolist()
    _, payroll, _, _, formal_training = by_type[:, formal_types].sum(axis=1).tolist()
    business_income = float((owners * grids.own_account_income).sum())
    law = formal_law(p, decisions.employer_tax)
    from_firms = (
        (law.wage_cost - 1) * payroll
        + p.firing_tax * counts.dismissals
        - p.hiring_subsidy * counts.formal_hires
        - p.training_subsidy * formal_training
    )
    from_people = (1 - law.wage_value) * payroll - p.unemployment_benefit * (people - employed)
    upkeep = counts.firms * books.vacancy_cost + counts.entrants * decisions.entry_cost
    profits = revenue - wages - training - float(upkeep.sum()) - from_firms
    income = wages + business_income + p.home_income * (people - employed) - from_people
    in_kind = (
        float((books.tastes * choices.sum(axis=2)).sum())
        - p.own_account_entry_cost * openings
        - p.match_cost_ratio * p.home_income * counts.match_costs
    )
    return {
        "population": people,
        "employed": employed,
        "formal_employees": formal,
        "informal_employees": informal,
        "own_account_workers": own_account,
        "unemployed": people - employed,
        "searchers": searchers,
        "choosers": choices[JOBLESS].sum().item(),
        "business_openings": openings,
        "business_closures": choices[OWNER, :, SEARCH].sum().item(),
        "hires": counts.hires,
        "formal_hires": counts.formal_hires,
        "dismissals": counts.dismissals,
        "firms": counts.firms.sum().item(),
        "informal_firms": counts.firms[informal_types].sum().item(),
        "firm_entries": counts.entrants.sum().item(),
        "vacancies": float(posted.sum()),
        "informal_vacancies": float(posted[informal_types].sum()),
        "employment_rate": employed / people,
        "unemployment_rate": 1 - employed / people,
        "formal_employment": formal / people,
        "informal_employment": informal / people,
        "own_account_employment": own_account / people,
        "job_finding_rate": ratio(counts.hires, searchers),
        "mean_wage": ratio(measured_wages, formal + informal),
        "output": output + business_income,
        "output_per_capita": (output + business_income) / people,
        "mean_income": income / people,
        "profits": profits / people,
        "budget": (from_firms + from_people) / people - p.government_spending,
        "welfare": (income + profits + from_firms + from_people + in_kind) / people,
    }
