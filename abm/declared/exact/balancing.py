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
# A path is solved less exactly than a steady state, and at far more cost.
_CLOSE_ON_A_PATH, _SCANNED_ON_A_PATH = 1e-5, 8


def balancing_tax(
    budget: Budget, start: float, balance: Balance, along_a_path: bool = False
) -> float:
    """The lowest tax at which the budget is zero.

    Revenue has a peak, beyond which lies a second root. Secant steps from `start` are trusted as
    long as they stay on the rising side; otherwise every rate is scanned from the lowest up.
    """
    width, tax = balance.highest - balance.lowest, min(max(start, balance.lowest), balance.highest)
    surplus, close = budget(tax, ROUGH), _CLOSE_ON_A_PATH if along_a_path else _CLOSE
    step = width * (-_FIRST_STEP if surplus > 0 else _FIRST_STEP)
    for _ in range(_SECANT_STEPS):
        if not balance.lowest <= tax + step <= balance.highest:
            break
        after = budget(tax + step, max(EXACT, min(ROUGH, (step / width) ** 2 / 16)))
        slope, tax, surplus = (after - surplus) / step, tax + step, after
        if slope <= 0:
            break
        step = float(np.clip(-surplus / slope, -_LONGEST_STEP * width, _LONGEST_STEP * width))
        if abs(step) < close * width:
            return tax + step
    between = _first_crossing(budget, balance, along_a_path)
    return float(brentq(budget, *between, args=(EXACT,), xtol=close * width / 100))


def _first_crossing(budget: Budget, balance: Balance, along_a_path: bool) -> tuple[float, float]:
    """Two rates, between which lies the lowest that balances the budget."""
    count = _SCANNED_ON_A_PATH if along_a_path else _TAXES_SCANNED
    taxes, surpluses = np.linspace(balance.lowest, balance.highest, count), []
    for k, tax in enumerate(taxes):
        surpluses.append(budget(tax, ROUGH))
        if k and surpluses[0] * surpluses[k] <= 0:
            return taxes[max(k - 2, 0)], tax
    # The budget may still touch zero between two of the rates scanned.
    sign, best = np.sign(surpluses[0]), int(np.argmin(np.abs(surpluses)))
    low, high = taxes[max(best - 1, 0)], taxes[min(best + 1, len(taxes) - 1)]
    nearest = minimize_scalar(
        lambda tax: sign * budget(tax, ROUGH),
        bounds=(low, high),
        options={"xatol": (high - low) / (10 if along_a_path else 200)},
    )
    if nearest.fun < 0:
        return low, nearest.x
    if along_a_path:
        raise NoEquilibriumError(
            f"No {balance.parameter} from {balance.lowest:g} to {balance.highest:g} funds the "
            f"reform: the nearest, {nearest.x:.2f}, misses by {nearest.fun:.3g} a period per head. "
            "Choose another tax, or a smaller reform."
        )
    raise NoEquilibriumError(
        f"No equilibrium with a balanced budget: every {balance.parameter} from "
        f"{balance.lowest:g} to {balance.highest:g} leaves a {'surplus' if sign > 0 else 'deficit'}"
        f", of at least {nearest.fun:.3g} per head (at {nearest.x:.2f}). Change the government's "
        "spending, benefits or subsidies, or leave the budget unbalanced."
    )
