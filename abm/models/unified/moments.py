"""Moments from tallies, whether the oracle computed them or a census counted them.

Tallies are the totals of `accounts.account`, meetings, endogenous_separations, those of
`job_tallies`, and by_size: the formal and the informal firms at each headcount.
"""

import math

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.distribution import Distribution, ratio
from abm.economics.firm_sizes import SIZE_CLASSES
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.unified.accounts import BUSINESS
from abm.models.unified.decisions import Decisions
from abm.models.unified.parameters import UnifiedParameters

Moments = dict[str, float]


def job_tallies(
    p: UnifiedParameters, decisions: Decisions, jobs: Array, choices: Array
) -> dict[str, Floats]:
    """Jobs and owners by state, and sums over the terms that jobs have in this quarter."""
    contracts, sectors = decisions.contracts, decisions.grids.sectors
    at_minimum = (contracts.wage <= p.minimum_wage) & (p.minimum_wage > 0)
    return {
        "jobs": jobs.astype(np.float64),
        "owners": choices[..., BUSINESS].sum(axis=0).astype(np.float64),
        "trained": np.array([(jobs * contracts.training)[sector].sum() for sector in sectors]),
        "contract_wages": (jobs * contracts.wage).sum(),
        "at_minimum": (jobs * at_minimum)[sectors[0]].sum().astype(np.float64),
    }


def statistics(
    p: UnifiedParameters, decisions: Decisions, tallies: Tallies, wage: Floats
) -> Statistics:
    """`wage` is the measured wage in each state of a job."""
    grids, jobs, by_size = decisions.grids, tallies["jobs"], tallies["by_size"]
    wages = Distribution.of(wage, jobs)
    skills = Distribution.of(grids.skill, jobs.sum(axis=(0, 2)))
    owners = Distribution.of(grids.skill, tallies["owners"])
    headcounts = np.arange(1, len(by_size))
    sizes = Distribution.of(headcounts, by_size[1:].sum(axis=1))
    sectors = [jobs[sector] for sector in grids.sectors]
    log_wages = [
        ratio((jobs[sector] * np.log(wage[sector])).sum(), jobs[sector].sum())
        for sector in grids.sectors
    ]
    low, median, high = (wages.quantile(share) for share in (0.1, 0.5, 0.9))
    business_income = ratio(
        (tallies["owners"] * grids.own_account_income).sum(), tallies["owners"].sum()
    )
    moments = {
        **_market(p, tallies),
        **_firm_sizes(by_size, sizes),
        "mean_log_skill": skills.logs.mean,
        "mean_log_skill_own_account": owners.logs.mean,
        "trained_worker_share": ratio(tallies["trained"].sum(), jobs.sum()),
        "trained_share_formal": ratio(tallies["trained"][0], sectors[0].sum()),
        "trained_share_informal": ratio(tallies["trained"][1], sectors[1].sum()),
        "mean_nash_wage": ratio(tallies["contract_wages"], jobs.sum()),
        "mean_wage": wages.mean,
        "sd_log_wage": wages.logs.sd,
        "wage_gini": wages.gini,
        "wage_p90_p50": high / median,
        "wage_p50_p10": median / low,
        "formal_wage_gap": log_wages[0] - log_wages[1],
        "minimum_wage_share": ratio(tallies["at_minimum"], sectors[0].sum()),
        "minimum_to_median_wage": p.minimum_wage / median,
        "mean_own_account_income": business_income,
        "own_account_income_ratio": business_income / wages.mean,
        "employer_tax_rate": decisions.employer_tax,
    }
    distributions = {"wage": wages, "skill": skills, "firm_size": sizes}
    curves = _by_skill(grids.skill, sectors, tallies["owners"])
    return Statistics(moments, distributions, curves, _cases(tallies, moments))


def _market(p: UnifiedParameters, tallies: Tallies) -> Moments:
    people, employed = tallies["population"], tallies["employed"]
    informal, own_account = tallies["informal_employees"], tallies["own_account_workers"]
    employees = tallies["formal_employees"] + informal
    return {
        "employment_rate": ratio(employed, people),
        "unemployment_rate": ratio(tallies["unemployed"], people),
        "formal_employment": ratio(tallies["formal_employees"], people),
        "informal_employment": ratio(informal, people),
        "own_account_employment": ratio(own_account, people),
        "informal_employment_share": ratio(informal + own_account, employed),
        "informality_rate": ratio(informal, employees),
        "informal_vacancy_share": ratio(tallies["informal_vacancies"], tallies["vacancies"]),
        "informal_firm_share": ratio(tallies["informal_firms"], tallies["firms"]),
        "searchers": ratio(tallies["searchers"], people),
        "vacancies": ratio(tallies["vacancies"], people),
        "worker_contact_rate": ratio(tallies["meetings"], tallies["searchers"]),
        "vacancy_contact_rate": ratio(tallies["meetings"], tallies["vacancies"]),
        "job_finding_rate": ratio(tallies["hires"], tallies["searchers"]),
        "job_duration_years": ratio(employees, tallies["hires"]) / 4,
        "endogenous_separation_rate": ratio(tallies["endogenous_separations"], employees),
        "own_account_entry_rate": ratio(tallies["business_openings"], tallies["choosers"]),
        "entry_share": ratio(tallies["firm_entries"], p.potential_entrants * people),
        "firms_per_capita": ratio(tallies["firms"], people),
        "output_per_capita": float(tallies["output_per_capita"]),
        "mean_income": float(tallies["mean_income"]),
        "profits": float(tallies["profits"]),
        "government_budget": float(tallies["budget"]),
        "welfare": float(tallies["welfare"]),
    }


def _firm_sizes(by_size: Floats, sizes: Distribution) -> Moments:
    firms = by_size * (np.arange(len(by_size)) > 0)[:, None]
    staff = by_size * np.arange(len(by_size))[:, None]
    moments = {
        "mean_firm_size": sizes.mean,
        "mean_firm_size_formal": ratio(staff[:, 0].sum(), firms[:, 0].sum()),
        "mean_firm_size_informal": ratio(staff[:, 1].sum(), firms[:, 1].sum()),
    }
    for name, among in SIZE_CLASSES.items():
        moments[f"firm_share_{name}"] = ratio(firms[among].sum(), firms.sum())
        moments[f"employee_share_{name}"] = ratio(staff[among].sum(), staff.sum())
    return moments


def _by_skill(skill: Floats, sectors: list[Floats], owners: Floats) -> tuple[Curve, ...]:
    kinds = np.array([*(jobs.sum(axis=(0, 2)) for jobs in sectors), owners])
    working = kinds.sum(axis=0)
    shares = kinds / np.where(working > 0, working, math.nan)
    names = ("Formal", "Informal", "Own account")
    return tuple(Curve("work_by_skill", name, skill, shares[k]) for k, name in enumerate(names))


def _cases(tallies: Tallies, moments: Moments) -> Moments:
    """The firms or people, per head, behind the moments that can rest on few of them."""
    by_size = tallies["by_size"] / tallies["population"]
    formal, informal = by_size[1:].sum(axis=0)
    cases = {"firm_size": formal + informal}
    for name, among in SIZE_CLASSES.items():
        cases[f"firm_share_{name}"] = cases[f"employee_share_{name}"] = by_size[among].sum()
    for sector, firms in (("formal", formal), ("informal", informal)):
        for name in (f"{sector}_employment", f"mean_firm_size_{sector}", f"trained_share_{sector}"):
            cases[name] = firms
    for name in ("informality_rate", "informal_vacancy_share", "informal_firm_share"):
        cases[name] = min(formal, informal)
    cases["formal_wage_gap"] = min(formal, informal)
    for name in (
        "mean_log_skill_own_account",
        "mean_own_account_income",
        "own_account_income_ratio",
    ):
        cases[name] = moments["own_account_employment"]
    return cases
