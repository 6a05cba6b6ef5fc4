"""The employers' tax that pays the government's bills."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from abm.errors import NoEquilibriumError
from abm.models.unified.parameters import HIGHEST_TAX, LOWEST_TAX

Budget = Callable[[float, float], float]
"""The surplus per head at a tax, with the market cleared to a tolerance."""

EXACT, ROUGH = 1e-10, 1e-6
_SECANT_STEPS, _FIRST_TAX_STEP, _LONGEST_TAX_STEP = 15, 0.02, 0.2
_TAXES_SCANNED = 26


def balancing_tax(budget: Budget, start: float) -> float:
    """The lowest employers' tax at which the budget is zero.

    Revenue has a peak, beyond which lies a second root. Secant steps from `start` are trusted as
    long as they stay on the rising side; otherwise every rate is scanned from the lowest up.
    """
    tax, surplus = start, budget(start, ROUGH)
    step = -_FIRST_TAX_STEP if surplus > 0 else _FIRST_TAX_STEP
    for _ in range(_SECANT_STEPS):
        if not LOWEST_TAX <= tax + step <= HIGHEST_TAX:
            break
        after = budget(tax + step, max(EXACT, min(ROUGH, 1e-2 * step**2)))
        slope, tax, surplus = (after - surplus) / step, tax + step, after
        if slope <= 0:
            break
        step = float(np.clip(-surplus / slope, -_LONGEST_TAX_STEP, _LONGEST_TAX_STEP))
        if abs(step) < 1e-7:
            return tax + step
    return float(brentq(budget, *_first_crossing(budget), args=(EXACT,), xtol=1e-9))


def _first_crossing(budget: Budget) -> tuple[float, float]:
    """Two rates, between which lies the lowest that balances the budget."""
    taxes, surpluses = np.linspace(LOWEST_TAX, HIGHEST_TAX, _TAXES_SCANNED), []
    for k, tax in enumerate(taxes):
        surpluses.append(budget(tax, ROUGH))
        if k and surpluses[0] * surpluses[k] <= 0:
            return taxes[max(k - 2, 0)], tax
    # The budget may still touch zero between two of the rates scanned.
    sign, best = np.sign(surpluses[0]), int(np.argmin(np.abs(surpluses)))
    low, high = taxes[max(best - 1, 0)], taxes[min(best + 1, len(taxes) - 1)]
    nearest = minimize_scalar(
        lambda tax: sign * budget(tax, ROUGH), bounds=(low, high), options={"xatol": 1e-3}
    )
    if nearest.fun < 0:
        return low, nearest.x
    raise NoEquilibriumError(
        f"No equilibrium with a balanced budget: every employer_tax from {LOWEST_TAX:g} to "
        f"{HIGHEST_TAX:g} leaves a {'surplus' if sign > 0 else 'deficit'}, of at least "
        f"{nearest.fun:.3g} per head (at {nearest.x:.2f}). Change government_spending, the benefit "
        "or the subsidies, or set balanced_budget = 0."
    )
