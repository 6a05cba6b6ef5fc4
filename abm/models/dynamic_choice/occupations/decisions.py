"""Which occupation to take.

With last occupation i, experience h and permanent taste μn, occupation j is worth

    v_j(i, h) = [log y_j(h) - cost(i, j) + μn 1(j self-employed)] / λ + β (1 - δ) EV_j(h)
    EV_j(h)   = E log Σ_k exp v_k(j, h'),   h' = γ h + Δ_j + σ z, kept within [0, H]
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from abm.arrays import Floats
from abm.economics.chebyshev import Chebyshev
from abm.economics.dynamic_logit import DynamicLogit, Option, Solution
from abm.economics.normal_law import halton_normals, rounded_normal
from abm.models.dynamic_choice.occupations.parameters import OccupationParameters

WAGE_WORK, SELF_EMPLOYED = range(2)
OCCUPATIONS = ("wage_work", "self_employed")


@dataclass(frozen=True)
class Decisions:
    """The solved problem of some types of people, who differ in their taste."""

    problem: DynamicLogit
    solution: Solution

    def chances(self, experience: Floats) -> Floats:
        """P(occupation), by type, last occupation, experience and occupation."""
        log_odds = self.problem.log_odds(experience, self.solution)
        chances: Floats = expit(np.stack([-log_odds, log_odds], axis=-1))
        return chances


def career_problem(p: OccupationParameters) -> DynamicLogit:
    """A person's problem, for any θ = (1, μn)."""
    polynomials = Chebyshev(p.chebyshev_nodes, 0.0, p.experience_max)
    shocks = p.experience_sd * halton_normals(p.halton_draws)
    arrivals = (_learned(p, polynomials.nodes)[..., None] + shocks).clip(0, p.experience_max)
    options = Option(WAGE_WORK), Option(SELF_EMPLOYED)
    patience = p.discount_factor * (1 - p.retirement_rate)
    return DynamicLogit(polynomials, arrivals, options, partial(_features, p), patience)


def decide(p: OccupationParameters, problem: DynamicLogit, scores: Floats) -> Decisions:
    """For people whose taste lies `scores` deviations above the mean."""
    theta = np.array([1.0, p.taste_mean])
    return Decisions(problem, problem.solve_types(theta, 1, p.taste_sd * scores))


def log_earnings(p: OccupationParameters, experience: Floats) -> Floats:
    """log y_j(h) = a_j + b_j h - q h², with the occupation along a new first axis."""
    wage = p.wage_intercept + p.wage_return * experience
    own = p.self_employed_intercept + p.self_employed_return * experience
    return np.array([wage, own]) - p.earnings_curvature * experience**2


def experience_grid(p: OccupationParameters) -> Floats:
    return np.linspace(0, p.experience_max, round(p.experience_max / p.experience_step) + 1)


def learning_chances(p: OccupationParameters) -> Floats:
    """The law of next year's experience, by occupation and this year's."""
    grid = experience_grid(p)
    return np.array([rounded_normal(mean, p.experience_sd, grid) for mean in _learned(p, grid)])


def _learned(p: OccupationParameters, experience: Floats) -> Floats:
    """Next year's experience before its shock, by occupation."""
    gains = np.array([[p.wage_learning], [p.self_employed_learning]])
    learned: Floats = p.experience_persistence * experience + gains
    return learned


def _features(p: OccupationParameters, experience: Floats) -> Floats:
    features = np.zeros((*experience.shape, 2, 2))
    features[..., 0] = np.moveaxis(log_earnings(p, experience), 0, -1)
    features[WAGE_WORK, :, SELF_EMPLOYED, 0] -= p.switching_cost + p.entry_cost
    features[SELF_EMPLOYED, :, WAGE_WORK, 0] -= p.switching_cost
    features[..., SELF_EMPLOYED, 1] = 1.0
    return features / p.shock_scale
