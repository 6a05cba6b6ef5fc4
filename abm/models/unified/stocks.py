"""The oracle's exact counts: the stocks that given decisions keep up, and the sizes of firms.

With ρ = (1-δw)·k, the jobs E and the arrivals I within a job solve

    I_in = ρ·[(1-λ)·(pE)_{i-1,n} + λ·π_n·Σ_n' ((pE)_{i-1,n'} + ((1-p)E)_{i,n'})]
    E_in = a⁰·φw·u_i·π_n·ψ_j + a·I_in + ρ·(1-λ)·(1-p)·E_in
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.economics.firm_sizes import add_poisson, age_shares, ages_to_follow, sizes_to_count
from abm.engine.model import Row
from abm.engine.statistics import Tallies
from abm.models.ladder import skill_loss
from abm.models.unified.accounts import Counts, account, open_books
from abm.models.unified.contracts import Contracts
from abm.models.unified.decisions import Decisions
from abm.models.unified.grids import Grids
from abm.models.unified.moments import job_tallies
from abm.models.unified.parameters import UnifiedParameters


class _Turnover(NamedTuple):
    node_share: Floats  # π
    shock: float  # λ
    lasts: float  # the chance that a job is still there to take a step or a redraw


def steady_choices(
    p: UnifiedParameters, grids: Grids, contracts: Contracts, chooses_business: Floats,
    contact_rate: float, shares: Floats,
) -> Floats:  # fmt: skip
    """The stationary masses of `Counts.choices`, with job spells summed out."""
    lives, (opens, stays) = 1 - p.retirement_rate, chooses_business
    # Owners, and those of them who choose again, for each jobless chooser.
    owners = opens / (1 - p.business_survival * stays)
    carry_on = p.business_survival * owners
    searchers = 1 - opens + carry_on * (1 - stays)
    turnover = _Turnover(grids.node_share, p.match_shock_rate, lives * p.match_survival)
    hired, lost = _job_losses(contracts, shares, turnover, lives)
    jobless_again = (1 - contact_rate) * skill_loss(p).T + contact_rate * (
        np.diag(1 - hired) + lost
    )
    returning = jobless_again * searchers + np.diag(lives * p.own_account_exit_rate * owners)
    system = np.eye(p.skill_points) - lives * returning
    jobless = np.linalg.solve(system, p.retirement_rate * grids.newborn)
    choosing = np.array([jobless, carry_on * jobless])
    return np.stack([choosing * (1 - chooses_business), choosing * chooses_business], axis=2)


def exact_totals(p: UnifiedParameters, decisions: Decisions, choices: Floats) -> tuple[Row, Counts]:
    """A quarter in the life of infinitely many agents, per head."""
    grids, contracts, beliefs = decisions.grids, decisions.contracts, decisions.beliefs
    formal, lives = grids.sectors[0], 1 - p.retirement_rate
    searchers = choices[..., 0].sum(axis=0)
    meetings = beliefs.worker_contact_rate * np.outer(beliefs.vacancy_shares, searchers)
    hires = meetings[..., None] * grids.node_share * contracts.hires
    turnover = _Turnover(grids.node_share, p.match_shock_rate, lives * p.match_survival)
    jobs, arrivals = _jobs(hires, contracts, turnover)
    failed = (1 - contracts.goes_on) * arrivals
    broken = lives * (1 - p.firm_exit_rate) * p.separation_rate * jobs
    entrants = p.potential_entrants * grids.type_share * decisions.entry
    counts = Counts(
        1.0, jobs, choices, entrants / p.firm_exit_rate, entrants,
        hires.sum(), hires[formal].sum(), (broken + failed)[formal].sum(),
        (contracts.hires * hires + contracts.goes_on**2 * arrivals).sum() / 2,
    )  # fmt: skip
    flows = {"meetings": meetings.sum(), "endogenous_separations": failed.sum()}
    return account(p, decisions, open_books(p, decisions), counts) | flows, counts


def exact_tallies(p: UnifiedParameters, decisions: Decisions, choices: Floats) -> Tallies:
    totals, counts = exact_totals(p, decisions, choices)
    return {
        **{name: np.asarray(value) for name, value in totals.items()},
        **job_tallies(p, decisions, counts.jobs, choices),
        "by_size": _by_size(p, decisions, counts.firms),
    }


def _by_size(p: UnifiedParameters, decisions: Decisions, firms: Floats) -> Floats:
    """Formal and informal firms by headcount, which is Poisson given a firm's type and age."""
    grids, beliefs, live = decisions.grids, decisions.beliefs, np.flatnonzero(firms)
    contracts = Contracts(*(table[live] for table in decisions.contracts))
    meetings = beliefs.vacancy_contact_rate * decisions.vacancies[live]
    hires = np.outer(meetings, beliefs.searcher_shares)[..., None] * grids.node_share
    lasts = (1 - p.retirement_rate) * (1 - p.separation_rate)
    ages = ages_to_follow(lasts * (1 - p.firm_exit_rate))
    turnover = _Turnover(grids.node_share, p.match_shock_rate, lasts)
    sizes = _mean_sizes(hires * contracts.hires, contracts, turnover, ages)
    masses = np.outer(firms[live], age_shares(p.firm_exit_rate, ages))
    by_sector = np.zeros((2, sizes_to_count(sizes.max())))
    formal = live < grids.formal_types
    for counts, among in zip(by_sector, (formal, ~formal), strict=True):
        add_poisson(counts, sizes[among].ravel(), masses[among].ravel())
    return by_sector.T


@compiled
def _jobs(hires: Floats, contracts: Contracts, turnover: _Turnover) -> tuple[Floats, Floats]:
    """E and I, in one pass up the ladder."""
    node_share, shock, lasts = turnover
    types, skills, nodes = hires.shape
    jobs, arrivals = np.zeros_like(hires), np.zeros_like(hires)
    for j in range(types):
        rising = np.zeros(nodes)
        for i in range(skills):
            # The jobs that take no step feed every node, so their sum is found first.
            risen, resting, loop = rising.sum(), 0.0, 0.0
            for n in range(nodes):
                a, rests = contracts.goes_on[j, i, n], 1 - contracts.step_chance[j, i, n]
                length = 1 / (1 - lasts * (1 - shock) * rests)
                arrivals[j, i, n] = lasts * (
                    (1 - shock) * rising[n] + shock * node_share[n] * risen
                )
                resting += rests * length * (hires[j, i, n] + a * arrivals[j, i, n])
                loop += rests * length * a * lasts * shock * node_share[n]
            for n in range(nodes):
                a, p = contracts.goes_on[j, i, n], contracts.step_chance[j, i, n]
                arrivals[j, i, n] += lasts * shock * node_share[n] * resting / (1 - loop)
                inflow = hires[j, i, n] + a * arrivals[j, i, n]
                jobs[j, i, n] = inflow / (1 - lasts * (1 - shock) * (1 - p))
                rising[n] = p * jobs[j, i, n]
    return jobs, arrivals


@compiled
def _job_losses(
    contracts: Contracts, shares: Floats, turnover: _Turnover, lives: float
) -> tuple[Floats, Floats]:
    """The chances that a meeting at a skill (column) leads to a job, and to its loss at another.

    This is `_jobs` for one meeting at every skill k at once.
    """
    node_share, shock, lasts = turnover
    types, skills, nodes = contracts.hires.shape
    hired, lost = np.zeros(skills), np.zeros((skills, skills))
    rising, risen, resting = np.zeros((nodes, skills)), np.zeros(skills), np.zeros(skills)
    for j in range(types):
        if shares[j] < 1e-16:
            continue
        rising[:], risen[:] = 0, 0
        for i in range(skills):
            earlier, loop = range(np.uint64(i + 1)), 0.0
            resting[:] = 0
            for n in range(nodes):
                a, rests = contracts.goes_on[j, i, n], 1 - contracts.step_chance[j, i, n]
                length = 1 / (1 - lasts * (1 - shock) * rests)
                for k in earlier:
                    up = lasts * ((1 - shock) * rising[n, k] + shock * node_share[n] * risen[k])
                    lost[i, k] += (1 - a) * up
                    rising[n, k] = length * a * up
                hires = shares[j] * node_share[n] * contracts.hires[j, i, n]
                hired[i] += hires
                rising[n, i] += length * hires
                for k in earlier:
                    resting[k] += rests * rising[n, k]
                loop += rests * length * a * lasts * shock * node_share[n]
            risen[:] = 0
            for n in range(nodes):
                a, p = contracts.goes_on[j, i, n], contracts.step_chance[j, i, n]
                redrawn = lasts * shock * node_share[n] / (1 - loop)
                kept = a * redrawn / (1 - lasts * (1 - shock) * (1 - p))
                for k in earlier:
                    jobs = rising[n, k] + kept * resting[k]
                    lost[i, k] += (1 - a) * redrawn * resting[k] + (lives - lasts) * jobs
                    rising[n, k] = p * jobs
                    risen[k] += p * jobs
    return hired, lost


@compiled
def _mean_sizes(hires: Floats, contracts: Contracts, turnover: _Turnover, ages: int) -> Floats:
    """The expected headcount of a firm, by type and age."""
    node_share, shock, lasts = turnover
    types, skills, nodes = hires.shape
    sizes = np.zeros((types, ages))
    for j in range(types):
        staff, rising = np.zeros((skills, nodes)), np.zeros(nodes)
        for age in range(ages):
            rising[:] = 0
            size = risen = 0.0
            for i in range(skills):
                moving, risen = risen, 0.0
                for n in range(nodes):
                    moving += (1 - contracts.step_chance[j, i, n]) * staff[i, n]
                for n in range(nodes):
                    arriving = (1 - shock) * rising[n] + shock * node_share[n] * moving
                    rising[n] = contracts.step_chance[j, i, n] * staff[i, n]
                    kept = (1 - shock) * (staff[i, n] - rising[n])
                    kept += contracts.goes_on[j, i, n] * arriving
                    staff[i, n] = hires[j, i, n] + lasts * kept
                    risen += rising[n]
                    size += staff[i, n]
            sizes[j, age] = size
    return sizes
