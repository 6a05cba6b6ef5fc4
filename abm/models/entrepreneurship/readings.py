"""What can be read off the decision rule: its thresholds and its pictures."""

import math
from collections.abc import Iterator

import numpy as np

from abm.arrays import Array, Floats
from abm.engine.statistics import Curve
from abm.models.entrepreneurship.decisions import Decisions
from abm.models.entrepreneurship.grids import ENTREPRENEUR, WORKER, best_capital
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters

OCCUPATIONS = {WORKER: "Wage workers", ENTREPRENEUR: "Entrepreneurs"}
_MOVES = {WORKER: "entry", ENTREPRENEUR: "exit"}
_CASH_POINTS = 400


def thresholds(p: EntrepreneurshipParameters, decisions: Decisions) -> dict[str, float]:
    """Cash thresholds are exact points of indifference; one that is never reached is NaN."""
    grids = decisions.grids
    found = {}
    for occupation, move in _MOVES.items():
        cash, drop = switch(decisions, occupation, 0)
        found[f"{move}_cash_threshold"], found[f"{move}_consumption_drop"] = cash, drop
        found[f"{move}_cash_threshold_top"] = switch(decisions, occupation, -1)[0]
    cutoffs, options = decisions.ladder(WORKER, 0)
    chosen, node = np.divmod(options, len(grids.assets))
    capital = float(best_capital(p, grids.human_capital)[0])
    unconstrained = (chosen == ENTREPRENEUR) & (p.leverage_limit * grids.assets[node] >= capital)
    return found | {
        "saving_cash_threshold": first_where(node > 0, cutoffs),
        "unconstrained_capital": capital,
        "unconstrained_cash_threshold": first_where(unconstrained, cutoffs),
        "initial_value": float(grids.newborn @ decisions.value[WORKER, 0]),
    }


def switch(decisions: Decisions, occupation: int, level: int) -> tuple[float, float]:
    """The least cash at which the choice turns to business, and the fall in consumption there."""
    outlay = decisions.grids.outlay[occupation].ravel()
    cash = drop = 0.0
    for learned, chance in _lottery(decisions, occupation, level):
        cutoffs, options = decisions.ladder(occupation, learned)
        business = options >= len(decisions.grids.assets)
        turns = business[1:] & ~business[:-1]
        cash += 0.0 if business.all() else chance * first_where(turns, cutoffs[1:])
        drop += chance * first_where(turns, np.diff(outlay[options]))
    return cash, drop


def first_where(condition: Array, values: Floats) -> float:
    return float(values[condition.argmax()]) if condition.any() else math.nan


def rule_curves(p: EntrepreneurshipParameters, decisions: Decisions) -> list[Curve]:
    """Consumption and the choice of occupation by cash at h = 1, and thresholds by h."""
    grids = decisions.grids
    levels = range(len(grids.human_capital))
    by_level = {i: np.array([switch(decisions, i, h)[0] for h in levels]) for i in OCCUPATIONS}
    reach = 1.5 * np.nanmax([3 * p.wage, *(cash[0] for cash in by_level.values())])
    cash = np.linspace(0, reach, _CASH_POINTS + 1)[1:]
    curves = []
    # The current occupation matters only through switching costs and learning.
    alike = not (p.entry_cost or p.exit_cost or p.learns)
    for occupation, who in ({WORKER: ""} if alike else OCCUPATIONS).items():
        consumption, business = np.zeros_like(cash), np.zeros_like(cash)
        for learned, chance in _lottery(decisions, occupation, 0):
            option = decisions.choose(occupation, learned, cash)
            consumption += chance * (cash - grids.outlay[occupation].ravel()[option])
            business += chance * (option >= len(grids.assets))
        feasible = np.where(consumption > 0, 1.0, np.nan)
        curves.append(Curve("consumption_rule", who, cash, feasible * consumption))
        curves.append(Curve("choice", who, cash, feasible * business))
        if p.learns:
            move = _MOVES[occupation].capitalize()
            curves.append(Curve("thresholds", move, grids.human_capital, by_level[occupation]))
    return curves


def _lottery(decisions: Decisions, occupation: int, level: int) -> Iterator[tuple[int, float]]:
    """Next year's possible nodes of human capital, with their chances."""
    lower = int(decisions.grids.learned[occupation, level])
    more = float(decisions.grids.learns_more[occupation, level])
    yield lower, 1 - more
    if more:
        yield lower + 1, more
