"""Matching functions: how often searchers and vacancies meet."""

import math
from collections.abc import Callable


def bounded_contact_rates(
    searchers: float, vacancies: float, curvature: float
) -> tuple[float, float]:
    """The chances (φw, φf) that a searcher and a vacancy meet, neither above 1.

    Meetings are U·V / (U^η + V^η)^(1/η), after den Haan, Ramey and Watson.
    """
    if searchers <= 0 or vacancies <= 0:
        return float(vacancies > 0), float(searchers > 0)
    longer = max(searchers, vacancies)
    balance = (min(searchers, vacancies) / longer) ** curvature
    scale = math.exp(-math.log1p(balance) / curvature) / longer
    return vacancies * scale, searchers * scale


def bounded_matching(curvature: float) -> Callable[[float, float], float]:
    """The matching function U·V / (U^η + V^η)^(1/η), for a declared economy's firms."""
    return lambda searchers, vacancies: (
        searchers * bounded_contact_rates(searchers, vacancies, curvature)[0]
    )


def cobb_douglas_matching(efficiency: float, elasticity: float) -> Callable[[float, float], float]:
    """The matching function A·U^a·V^(1-a), for a declared economy's firms."""
    return lambda searchers, vacancies: (
        searchers * cobb_douglas_contact_rate(vacancies / searchers, efficiency, elasticity)
    )


def cobb_douglas_contact_rate(tightness: float, efficiency: float, elasticity: float) -> float:
    """The rate A·θ^(1-a) at which a searcher meets vacancies; a is the exponent on searchers."""
    return float(efficiency * tightness ** (1 - elasticity))


def cobb_douglas_tightness(contact_rate: float, efficiency: float, elasticity: float) -> float:
    """The vacancies per searcher that give this contact rate."""
    return float((contact_rate / efficiency) ** (1 / (1 - elasticity)))
