"""The firms that post vacancies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from abm.arrays import Array
from abm.declared.language.traits import Amount

Matching = Callable[[float, float], float]
"""Meetings from searchers U and vacancies V, with constant returns."""


@dataclass(eq=False, kw_only=True)
class Employers:
    matching: Matching
    vacancy_cost: Amount


@dataclass(eq=False, kw_only=True)
class SingleJobs(Employers):
    """Each firm is one job. Vacancies enter freely, until one just pays its cost for a period."""


@dataclass(eq=False, kw_only=True)
class LargeFirms(Employers):
    """Firms that pay to enter, hire many workers, and close at `exit_rate`.

    potential_entrants: by type, those who may enter in a period, per head. Each draws its cost
        evenly from entry_cost·(1 ± entry_cost_spread), and enters if its value covers that.
    vacancy_cost, vacancy_cost_convexity: v vacancies cost λ0·v^λ1/λ1 a period.
    sectors: names, each with the types that belong to it. Moments then come by sector too.
    choose_sector: the k-th type of each of two sectors is one potential firm, which draws a cost
        for each and enters the better.
    """

    exit_rate: float
    potential_entrants: Amount
    entry_cost: Amount
    vacancy_cost_convexity: float
    entry_cost_spread: float = 1.0
    sectors: Mapping[str, Array] = field(default_factory=dict)
    choose_sector: bool = False
