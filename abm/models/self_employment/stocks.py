"""The exact stocks that follow from given decisions, built taste by taste.

Tastes are permanent, so the pool is selected: whoever would keep almost any draw soon leaves it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from abm.arrays import Floats
from abm.engine.statistics import Tallies
from abm.models.self_employment import ledger as book
from abm.models.self_employment.decisions import Decisions
from abm.models.self_employment.entry import KINDS, LOW_TECH
from abm.models.self_employment.moments import DRAW_EDGES
from abm.models.self_employment.parameters import HIGH, LOW, SelfEmploymentParameters
from abm.models.self_employment.tastes import PANELS, Entrants, entrants


class Group(NamedTuple):
    """One skill's pool, as shares of the whole population."""

    entrants: Entrants
    searching: float  # u_S
    entering: Floats  # du, node by node
    draws: Floats  # a month


def groups(p: SelfEmploymentParameters, decisions: Decisions, panels: int = PANELS) -> list[Group]:
    active = p.free_chance * (1 - p.retirement_rate)
    jobs_per_searcher = active * decisions.beliefs.job_finding / p.job_end_rate
    found = []
    for skill in (LOW, HIGH):
        keen = entrants(p, decisions, skill, panels)
        people, idle = p.population[skill], 1 + p.government_per_pool[skill]
        owners_per_entrant = active[skill] * keen.chance.sum(axis=1) / p.business_end_rate
        searching = people * keen.searcher_share / (idle + jobs_per_searcher[skill])
        entering = people * keen.share / (idle + owners_per_entrant)
        found.append(Group(keen, searching, entering, active[skill] * entering))
    return found


def exact_ledger(p: SelfEmploymentParameters, decisions: Decisions, pools: list[Group]) -> Floats:
    """Employees are those that search supplies, whether or not employers want that many."""
    stays, life = 1 - p.retirement_rate, 1 / p.business_end_rate
    casual, offer = p.pair("casual_probability"), p.pair("government_offer_rate")
    searching = np.array([group.searching for group in pools])
    entering = np.array([group.entering.sum() for group in pools])
    opened = np.array([group.draws @ group.entrants.chance for group in pools])
    scale = np.array([group.draws @ group.entrants.scale for group in pools])
    valued = np.array([(g.draws * g.entrants.taste) @ g.entrants.scale for g in pools])
    pool, applied = searching + entering, stays * p.free_chance * searching

    ledger = np.zeros((2, book.COLUMNS))
    ledger[:, book.SEARCHING] = p.free_chance * searching
    ledger[:, book.PREPARING] = p.free_chance * entering
    ledger[:, book.OFFERED] = (1 - casual) * offer * pool
    ledger[:, book.CASUAL_OFFERED] = casual * offer * pool
    ledger[:, book.CASUAL] = casual * (1 - offer) * pool
    ledger[:, book.APPLIED] = applied
    ledger[:, book.HIRED] = ledger[:, book.SEPARATED] = decisions.beliefs.job_finding * applied
    ledger[:, book.EMPLOYEE] = ledger[:, book.HIRED] / p.job_end_rate
    ledger[:, book.GOVERNMENT] = p.government_per_pool * pool
    ledger[:, book.APPOINTED] = stays * offer * pool
    ledger[:, book.DREW] = stays * ledger[:, book.PREPARING]
    ledger[:, book.OPENED] = ledger[:, book.CLOSED] = opened.sum(axis=1)
    ledger[:, book.RETIRED] = p.retirement_rate * p.population
    book.by_kind(ledger, book.OWNER)[:] = life * opened
    book.by_kind(ledger, book.SCALE)[:] = life * scale
    book.by_kind(ledger, book.VALUED_SCALE)[:] = life * valued
    book.by_kind(ledger, book.NEW_SCALE)[:] = scale
    return ledger


def exact_tallies(p: SelfEmploymentParameters, decisions: Decisions) -> Tallies:
    """What a census and the time series would average to, per head."""
    pools = groups(p, decisions)
    ledger = exact_ledger(p, decisions, pools)
    row = book.monthly_row(p, decisions, ledger, float)
    businesses = [_businesses(*both) for both in zip(pools, p.pair("top_probability"), strict=True)]
    jobs = decisions.size * book.by_kind(ledger, book.SCALE)
    return {
        **{name: np.asarray(value) for name, value in row.items()},
        "beliefs": np.append(*decisions.beliefs),
        "businesses": np.array(businesses) / p.business_end_rate,
        "pool": np.array([[group.searching, group.entering.sum()] for group in pools]),
        "keen": p.population * [group.entrants.share.sum() for group in pools],
        "low_skill_jobs": jobs[:, LOW_TECH],
        "planned_jobs": jobs.sum(axis=1),
    }


def _businesses(group: Group, top_chance: float) -> Floats:
    """A month's openings by kind and bin of the draw, with the top draws last."""
    keen = group.entrants
    # Upper tails, because that is where employers are.
    tails = ndtr(-np.concatenate([[-np.inf], DRAW_EDGES[1:-1], [np.inf]]))
    opened = np.empty((KINDS, len(DRAW_EDGES)))
    for kind in range(KINDS):
        lower, upper = ndtr(-keen.bounds[:, kind]).T
        above = group.draws @ (np.clip(tails, upper[:, None], lower[:, None]) - upper[:, None])
        opened[kind, :-1] = (1 - top_chance) * np.maximum(-np.diff(above), 0)
        opened[kind, -1] = top_chance * group.draws[keen.top_choice == kind].sum()
    return opened
