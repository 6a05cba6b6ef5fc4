"""A firm that posts vacancies at a convex cost, and the choice to open one."""

import numpy as np

from abm.arrays import Floats

Cost = float | Floats


def best_vacancies(gain: Floats, scale: Cost, convexity: float) -> tuple[Floats, Floats]:
    """Vacancies v and the flow of profit from them, when each gains x and they cost λ0·v^λ1/λ1."""
    gain = np.maximum(gain, 0)
    vacancies = (gain / scale) ** (1 / (convexity - 1))
    return vacancies, (1 - 1 / convexity) * vacancies * gain


def entry_chance(value: Floats, cost: Cost, spread: float) -> Floats:
    """The chance that a firm's value covers a cost drawn evenly from cost·(1 ± spread)."""
    chance: Floats = np.clip(0.5 + (value / cost - 1) / (2 * spread), 0, 1)
    return chance


def vacancy_costs(vacancies: Floats, scale: Cost, convexity: float) -> Floats:
    return scale * vacancies**convexity / convexity


def mean_entry_cost(chance: Floats, cost: Cost, spread: float) -> Floats:
    """What the firms that enter pay on average: theirs are the lowest draws."""
    return cost * (1 - spread * (1 - chance))


def entry_against(
    value: Floats, cost: Cost, rival_value: Floats, rival_cost: Cost, spread: float
) -> tuple[Floats, Floats]:
    """The chance that a firm enters a sector rather than a rival one or none, and its mean cost.

    Each sector has its own draw of the cost, and the larger net gain wins if it is positive. Both
    integrals over the draw are of piecewise polynomials, so two Gauss points a piece are exact.
    """
    lowest, width = cost * (1 - spread), 2 * cost * spread
    highest = np.clip(value, lowest, lowest + width)
    kinks = [value - rival_value + rival_cost * (1 + side * spread) for side in (-1, 1)]
    edges = np.clip([np.zeros_like(value), *kinks, highest], lowest, highest)
    middle, half = (edges[1:] + edges[:-1]) / 2, (edges[1:] - edges[:-1]) / 2
    draws = np.stack([middle - half / np.sqrt(3), middle + half / np.sqrt(3)])
    weights = half / width * (1 - entry_chance(rival_value - (value - draws), rival_cost, spread))
    chance, paid = weights.sum(axis=(0, 1)), (weights * draws).sum(axis=(0, 1))
    return chance, paid / np.where(chance > 0, chance, 1)
