"""The exact stationary distribution of occupation, experience and duration."""

import numpy as np

from abm.arrays import Floats
from abm.economics.grids import even_grid, normal_weights
from abm.engine.model import SteadyState
from abm.models.dynamic_choice.occupations.decisions import (
    WAGE_WORK,
    Decisions,
    career_problem,
    decide,
    experience_grid,
    learning_chances,
)
from abm.models.dynamic_choice.occupations.glossary import LONGEST_SPELL
from abm.models.dynamic_choice.occupations.moments import statistics
from abm.models.dynamic_choice.occupations.parameters import OccupationParameters

_WIDEST_SCORE = 5.5


def solve(p: OccupationParameters) -> SteadyState[Decisions]:
    # Choices turn steeply with the taste, and even steps follow that better than Gauss-Hermite.
    scores = even_grid(-_WIDEST_SCORE, _WIDEST_SCORE, p.mixing_nodes if p.taste_sd else 1)
    weights = normal_weights(scores, 1.0)
    decisions = decide(p, career_problem(p), scores)
    residual = decisions.problem.residual(decisions.solution)

    # Axes: t type, i last occupation, j occupation, g last experience, h experience.
    chances = decisions.chances(experience_grid(p))
    survives = (1 - p.retirement_rate) * learning_chances(p)
    newcomers = p.retirement_rate * chances[:, WAGE_WORK, 0]
    people = np.array([_stationary(survives, *one) for one in zip(chances, newcomers, strict=True)])
    tallies = {
        "people": np.tensordot(weights, people, 1),
        "spells": np.tensordot(weights, _spells(survives, chances, newcomers, people), 1),
        "newcomers": weights @ newcomers,
        "scores": (weights * scores) @ people.sum(axis=2),
    }
    return SteadyState(statistics(p, tallies), residual, decisions)


def _stationary(survives: Floats, chances: Floats, newcomers: Floats) -> Floats:
    """One type by occupation and experience: newcomers, plus last year's people a year on."""
    points = survives.shape[1]
    onward = np.einsum("igh,ihj->jhig", survives, chances).reshape(2 * points, -1)
    entering = np.outer(newcomers, np.arange(points) == 0).ravel()
    people: Floats = np.linalg.solve(np.eye(2 * points) - onward, entering).clip(0)
    return people.reshape(2, points)


def _spells(survives: Floats, chances: Floats, newcomers: Floats, people: Floats) -> Floats:
    """The tally `spells` of each type, from following each year's new spells until they end."""

    def outcomes(spells: Floats) -> Floats:
        """Those who stay and those who switch, a year on: axes (outcome, t, i, h)."""
        arrive = (spells.swapaxes(0, 1) @ survives).swapaxes(0, 1)
        stays, switches = (np.einsum("tihi->tih", c) for c in (chances, chances[..., ::-1]))
        return np.array([arrive * stays, arrive * switches])

    everyone = outcomes(people)
    spells = everyone[1, :, ::-1].copy()
    spells[:, :, 0] += newcomers
    by_duration = []
    for _ in range(LONGEST_SPELL - 1):
        year = outcomes(spells)
        by_duration.append(year.sum(axis=-1))
        spells = year[0]
    by_duration.append((everyone.sum(axis=-1) - sum(by_duration)).clip(0))
    return np.transpose(by_duration, (2, 3, 0, 1))
