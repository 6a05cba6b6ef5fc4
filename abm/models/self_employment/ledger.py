"""A month's stocks and flows, with a row for each skill, and the accounts that follow from them.

The agents fill a ledger by counting, and the oracle with exact shares of the population.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.economics.distribution import ratio
from abm.engine.model import Row
from abm.models.self_employment.decisions import Decisions, tightness
from abm.models.self_employment.entry import KINDS
from abm.models.self_employment.parameters import (
    GOVERNMENT_PRODUCT,
    SKILLS,
    SelfEmploymentParameters,
)

# A person's status, and the column that counts it. The first five make up the pool, and an
# owner's is OWNER + her kind of business. An employee ON_NOTICE leaves at the end of the month.
SEARCHING, PREPARING, OFFERED, CASUAL_OFFERED, CASUAL = range(5)
EMPLOYEE, ON_NOTICE, GOVERNMENT, OWNER = range(5, 9)
EMPLOYER = OWNER + 1
STATUSES = OWNER + KINDS

_FLOWS = (
    "searchers", "hires", "unfilled_slots", "separations", "business_draws",
    "openings", "closures", "government_hires", "retirements",
)  # fmt: skip
APPLIED, HIRED, UNFILLED, SEPARATED, DREW, OPENED, CLOSED, APPOINTED, RETIRED = range(
    STATUSES, STATUSES + len(_FLOWS)
)
# Sums with a column for each kind: of z^power, of τ·z^power, and of z^power in new businesses.
SCALE, VALUED_SCALE, NEW_SCALE, COLUMNS = range(RETIRED + 1, RETIRED + 2 + 3 * KINDS, KINDS)

_STOCKS = {
    "population": range(STATUSES),
    "unemployed": (SEARCHING, PREPARING, OFFERED),
    "casual": (CASUAL, CASUAL_OFFERED),
    "preparing": (PREPARING,),
    "employees": (EMPLOYEE, ON_NOTICE),
    "government": (GOVERNMENT,),
    "own_account": (OWNER,),
    "employers": range(EMPLOYER, STATUSES),
}
_COUNTS = _STOCKS | {name: (APPLIED + k,) for k, name in enumerate(_FLOWS)}
_ADDS_UP = np.array([[column in parts for parts in _COUNTS.values()] for column in range(COLUMNS)])
_NAMES = [[f"{name}_{skill}" for name in _COUNTS] for skill in SKILLS]


def by_kind(ledger: Floats, first: int) -> Floats:
    """The columns, one for each kind of business, that start at `first`."""
    return ledger[:, first : first + KINDS]


def labor_demand(decisions: Decisions, ledger: Floats) -> Floats:
    """The sum of n(z) in each market."""
    return np.asarray((decisions.size * by_kind(ledger, SCALE)).sum(axis=0)[1:])


def public_accounts(
    p: SelfEmploymentParameters, decisions: Decisions, ledger: Floats
) -> tuple[float, float]:
    """The benefits paid, and the wage bill that is taxed."""
    taxed = decisions.wage @ (ledger[:, EMPLOYEE] + ledger[:, ON_NOTICE])
    if p.tax_government_wages:
        taxed += p.pair("government_wage") @ ledger[:, GOVERNMENT]
    return float(p.pair("benefit") @ _paid_pool(ledger)), float(taxed)


def public_surplus(p: SelfEmploymentParameters, tax: float, row: Mapping[str, Any]) -> float:
    """`budget`, less what the government pays as an employer beyond its workers' product.

    That includes the payroll tax on their wages, which it pays to itself.
    """
    cost = (1 + tax * p.tax_government_wages) * p.pair("government_wage")
    jobs = np.array([row[f"government_{skill}"] for skill in SKILLS])
    return float(row["budget"] - (cost - GOVERNMENT_PRODUCT) @ jobs / row["population"])


def pay(p: SelfEmploymentParameters, decisions: Decisions, ledger: Floats) -> tuple[Floats, Floats]:
    """The wages and the pool's income of each skill."""
    employees = ledger[:, EMPLOYEE] + ledger[:, ON_NOTICE]
    wages = decisions.wage * employees + p.pair("government_wage") * ledger[:, GOVERNMENT]
    return wages, decisions.pool_income * _paid_pool(ledger)


def monthly_row(
    p: SelfEmploymentParameters,
    decisions: Decisions,
    ledger: Floats,
    count: Callable[[float], float],
) -> Row:
    """The ledger under its public names. `count` is int for people and float for shares."""
    row: Row = {}
    for names, counts in zip(_NAMES, (ledger @ _ADDS_UP).tolist(), strict=True):
        row.update(zip(names, map(count, counts), strict=True))

    employees, scale = ledger[:, EMPLOYEE] + ledger[:, ON_NOTICE], by_kind(ledger, SCALE)
    start_up = p.pair("entry_cost") * ledger[:, DREW]
    start_up += (decisions.first_bill * by_kind(ledger, NEW_SCALE)).sum(axis=1)
    wages, pool_income = pay(p, decisions, ledger)
    valued = (decisions.profit * by_kind(ledger, VALUED_SCALE)).sum(axis=1)
    payoff = pool_income + wages + valued - start_up
    finding = ledger[:, HIRED] / np.where(ledger[:, APPLIED] > 0, ledger[:, APPLIED], math.nan)
    vacancies = np.where(ledger[:, HIRED] > 0, tightness(p, finding) * ledger[:, APPLIED], 0)
    demand = labor_demand(decisions, ledger)
    for k, skill in enumerate(SKILLS):
        people, unemployed = row[f"population_{skill}"], row[f"unemployed_{skill}"]
        row[f"labor_demand_{skill}"] = demand.item(k)
        row[f"vacancies_{skill}"] = vacancies.item(k)
        row[f"payoff_{skill}"] = payoff.item(k)
        row[f"wage_{skill}"] = decisions.wage.item(k)
        row[f"job_finding_rate_{skill}"] = finding.item(k)
        row[f"unemployment_rate_{skill}"] = ratio(unemployed, people)
        row[f"employee_share_{skill}"] = ratio(row[f"employees_{skill}"], people - unemployed)
        row[f"own_account_share_{skill}"] = ratio(row[f"own_account_{skill}"], people - unemployed)

    people = row["population_low"] + row["population_high"]
    unemployed = row["unemployed_low"] + row["unemployed_high"]
    benefits, taxed = public_accounts(p, decisions, ledger)
    return row | {
        "population": people,
        "employed": people - unemployed,
        "unemployed": unemployed,
        "vacancies": row["vacancies_low"] + row["vacancies_high"],
        "mean_wage": ratio(wages.sum(), employees.sum() + ledger[:, GOVERNMENT].sum()),
        "output": float((decisions.output * scale).sum()),
        "profits": float((decisions.profit * scale).sum() - start_up.sum()) / people,
        "budget": (decisions.beliefs.payroll_tax * taxed - benefits) / people,
    }


def _paid_pool(ledger: Floats) -> Floats:
    """Whoever prepares a business gives up the pool's income for that month."""
    return np.asarray(ledger[:, :EMPLOYEE].sum(axis=1) - ledger[:, PREPARING])
