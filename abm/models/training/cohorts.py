"""The oracle's exact counts, from following cohorts of workers and of hires through time."""

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.economics.firm_sizes import (
    age_shares,
    ages_to_follow,
    poisson_masses,
    poisson_range,
    sizes_to_count,
)
from abm.engine.statistics import Tallies
from abm.models.training.decisions import Decisions, Matches
from abm.models.training.grids import skill_loss
from abm.models.training.moments import AGES, SIZE_COLUMNS, TENURES
from abm.models.training.parameters import TrainingParameters


def exact_tallies(p: TrainingParameters, decisions: Decisions, searchers: Floats) -> Tallies:
    """What a census of infinitely many agents would count, per head."""
    beliefs, grids = decisions.beliefs, decisions.grids
    firms = p.potential_entrants * grids.type_share * decisions.entry / p.firm_exit_rate
    posted = firms * decisions.vacancies
    live = posted > 0
    matches = Matches(*(table[live] for table in decisions.matches))
    wage = decisions.wage[live]
    log_wage = np.log(wage)
    goes_on = (1 - p.retirement_rate) * p.match_survival

    hiring = beliefs.worker_contact_rate * (posted[live] / posted.sum())[:, None] * matches.accepts
    hires = hiring * searchers
    employed = np.zeros_like(decisions.wage)
    employed[live] = _stock(hires, matches, goes_on)
    unhired = (1 - beliefs.worker_contact_rate) * skill_loss(p).T
    unhired += np.diag(beliefs.worker_contact_rate - hiring.sum(axis=0))
    never_worked = np.linalg.solve(
        np.eye(p.skill_points) - (1 - p.retirement_rate) * unhired,
        p.retirement_rate * grids.newborn,
    )
    rehires = hiring * (searchers - never_worked)
    firm_meetings = beliefs.vacancy_contact_rate * decisions.vacancies[live]
    firm_hires = np.outer(firm_meetings, beliefs.searcher_shares) * matches.accepts

    by_tenure, cohort = np.zeros((TENURES, 2)), hires.copy()
    for tenure in range(TENURES - 1):
        by_tenure[tenure] = cohort.sum(), (cohort * wage).sum()
        _age_jobs(cohort, matches, goes_on, np.zeros(p.skill_points))
    by_tenure[-1] = [employed.sum(), (employed * decisions.wage).sum()] - by_tenure.sum(axis=0)

    return {
        "jobs": employed,
        "by_age": _by_age(p, grids.newborn, unhired, hiring, matches, log_wage),
        "by_tenure": by_tenure,
        "rehired": np.array([(rehires * log_wage**power).sum() for power in range(3)]),
        "by_size": _by_size(p, firms[live], firm_hires, matches, log_wage),
        "population": np.asarray(1.0),
        "employed": employed.sum(),
        "searchers": searchers.sum(),
        "vacancies": posted.sum(),
        "meetings": beliefs.worker_contact_rate * searchers.sum(),
        "vacancy_meetings": beliefs.vacancy_contact_rate * posted.sum(),
        "hires": hires.sum(),
        "firms": firms.sum(),
        "firm_entries": p.firm_exit_rate * firms.sum(),
    }


@compiled
def _stock(hires: Floats, matches: Matches, goes_on: float) -> Floats:
    """The stationary employment that these hires keep up."""
    employed = np.zeros_like(hires)
    for j in range(len(hires)):
        rising = 0.0
        for i in range(hires.shape[1]):
            chance = matches.step_chance[j, i]
            arriving = hires[j, i] + matches.accepts[j, i] * rising
            employed[j, i] = arriving / (1 - goes_on * (1 - chance))
            rising = goes_on * chance * employed[j, i]
    return employed


@compiled
def _age_jobs(jobs: Floats, matches: Matches, goes_on: float, quits: Floats) -> None:
    """Carry jobs one quarter on, and add those who quit after a skill step to `quits`."""
    for j in range(len(jobs)):
        rising = 0.0
        for i in range(jobs.shape[1]):
            left, chance = goes_on * jobs[j, i], matches.step_chance[j, i]
            jobs[j, i] = left * (1 - chance) + matches.accepts[j, i] * rising
            quits[i] += (1 - matches.accepts[j, i]) * rising
            rising = left * chance


def _by_age(
    p: TrainingParameters, newborn: Floats, unhired: Floats, hiring: Floats,
    matches: Matches, log_wage: Floats,
) -> Floats:  # fmt: skip
    """The employed of each age, with the sum of their log wages and of its square."""
    powers = np.stack([np.ones_like(log_wage), log_wage, log_wage**2]).reshape(3, -1)
    by_age = np.zeros((AGES, 3))
    jobs, searching, sitting_out = np.zeros_like(hiring), newborn, np.zeros_like(newborn)
    for age in range(AGES):
        jobs += hiring * searching
        by_age[age] = np.einsum("kc,c->k", powers, jobs.ravel())
        searching = unhired @ searching + sitting_out
        sitting_out = (1 - p.match_survival) * jobs.sum(axis=0)
        _age_jobs(jobs, matches, p.match_survival, sitting_out)
    alive: Floats = p.retirement_rate * (1 - p.retirement_rate) ** np.arange(AGES)
    return by_age * alive[:, None]


def _by_size(
    p: TrainingParameters, firms: Floats, hires: Floats, matches: Matches, log_wage: Floats
) -> Floats:
    """Firms by headcount, in the columns that `moments.SIZE_COLUMNS` names."""
    stays = (1 - p.retirement_rate) * (1 - p.separation_rate)
    ages = ages_to_follow(stays * (1 - p.firm_exit_rate))
    largest = _stock(hires, matches, stays).sum(axis=1).max()
    by_size = np.zeros((sizes_to_count(largest), len(SIZE_COLUMNS)))
    weights = age_shares(p.firm_exit_rate, ages)
    _mix_sizes(by_size, firms, weights, hires, matches, log_wage, stays)
    return by_size


@compiled
def _mix_sizes(
    by_size: Floats, firms: Floats, age_share: Floats, hires: Floats,
    matches: Matches, log_wage: Floats, stays: float,
) -> None:  # fmt: skip
    masses = np.zeros(len(by_size))
    for j in range(len(firms)):
        staff = np.zeros(hires.shape[1])
        for share in age_share:
            size = trained = log_wages = rising = 0.0
            for i in range(len(staff)):
                left, chance = stays * staff[i], matches.step_chance[j, i]
                staff[i] = hires[j, i] + left * (1 - chance) + matches.accepts[j, i] * rising
                rising = left * chance
                size += staff[i]
                trained += staff[i] * matches.trains[j, i]
                log_wages += staff[i] * log_wage[j, i]
            if size <= 0:
                continue
            first, stop = poisson_range(size)
            poisson_masses(size, first, masses[: stop - first])
            # Given its headcount, each of a firm's workers is an independent draw from `staff`.
            training, mean_log_wage = min(trained / size, 1.0), log_wages / size
            nobody = (1 - training) ** first
            for headcount in range(first, stop):
                mass = firms[j] * share * masses[headcount - first]
                by_size[headcount, 0] += mass
                by_size[headcount, 1] += mass * (1 - nobody)
                by_size[headcount, 2] += mass * headcount * training
                by_size[headcount, 3] += mass * headcount * mean_log_wage
                nobody *= 1 - training
