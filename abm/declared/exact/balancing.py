"""The tax that pays the government's bills."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from abm.declared.language.declaration import Balance
from abm.errors import NoEquilibriumError

Budget = Callable[[float, float], float]
"""The surplus per head at a tax, with the market cleared to a tolerance."""

EXACT, ROUGH = 1e-10, 1e-6
_SECANT_STEPS = 15
# As shares of the range that is searched.
_FIRST_STEP, _LONGEST_STEP, _CLOSE = 0.008, 0.08, 4e-8
_TAXES_SCANNED = 26


def balancing_tax(budget: Budget, start: float, balance: Balance) -> float:
    """The lowest tax at which the budget is zero.

    Revenue has a peak, beyond which lies a second root. Secant steps from `start` are trusted as
    long as they stay on the rising side; otherwise every rate is scanned from the lowest up.
    """
    width, tax = balance.highest - balance.lowest, min(max(start, balance.lowest), balance.highest)
    surplus = budget(tax, ROUGH)
    step = width * (-_FIRST_STEP if surplus > 0 else _FIRST_STEP)
    for _ in range(_SECANT_STEPS):
        if not balance.lowest <= tax + step <= balance.highest:
            break
        after = budget(tax + step, max(EXACT, min(ROUGH, (step / width) ** 2 / 16)))
        slope, tax, surplus = (after - surplus) / step, tax + step, after
        if slope <= 0:
            break
        step = float(np.clip(-surplus / slope, -_LONGEST_STEP * width, _LONGEST_STEP * width))
        if abs(step) < _CLOSE * width:
            return tax + step
    return float(brentq(budget, *_first_crossing(budget, balance), args=(EXACT,), xtol=1e-9))


def _first_crossing(budget: Budget, balance: Balance) -> tuple[float, float]:
    """Two rates, between which lies the lowest that balances the budget."""
    taxes, surpluses = np.linspace(balance.lowest, balance.highest, _TAXES_SCANNED), []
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
        f"No equilibrium with a balanced budget: every {balance.parameter} from "
        f"{balance.lowest:g} to {balance.highest:g} leaves a {'surplus' if sign > 0 else 'deficit'}"
        f", of at least {nearest.fun:.3g} per head (at {nearest.x:.2f}). Change the government's "
        "spending, benefits or subsidies, or leave the budget unbalanced."
    )
