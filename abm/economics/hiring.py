"""A firm that posts vacancies at a convex cost, and the choice to open one."""

import numpy as np

from abm.arrays import Floats


def best_vacancies(gain: Floats, scale: float, convexity: float) -> tuple[Floats, Floats]:
    """Vacancies v and the flow of profit from them, when each gains x and they cost λ0·v^λ1/λ1."""
    gain = np.maximum(gain, 0)
    vacancies = (gain / scale) ** (1 / (convexity - 1))
    return vacancies, (1 - 1 / convexity) * vacancies * gain


def entry_chance(value: Floats, cost: float, spread: float) -> Floats:
    """The chance that a firm's value covers a cost drawn evenly from cost·(1 ± spread)."""
    chance: Floats = np.clip(0.5 + (value / cost - 1) / (2 * spread), 0, 1)
    return chance
