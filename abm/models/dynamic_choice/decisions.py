"""When to replace an engine.

With mileage x, keeping pays -C(x) = -0.001 c x^κ and replacing pays -RC and restarts x at 0:

    EV(x) = E log[ exp(-C(x') + β EV(x')) + exp(-RC + β EV(0)) ],   x' = min(x + e, X)
    P(replace | x) = logistic( C(x) - RC - β (EV(x) - EV(0)) )
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from abm.arrays import Floats
from abm.economics.chebyshev import Chebyshev
from abm.economics.dynamic_logit import DynamicLogit, Option, Solution
from abm.economics.normal_law import halton_normals, rounded_normal
from abm.models.dynamic_choice.parameters import BusParameters

KEEP, REPLACE = range(2)
COST_UNIT = 0.001


@dataclass(frozen=True)
class Decisions:
    """The solved problem of some types of bus, which differ in their cost of replacement."""

    problem: DynamicLogit
    solution: Solution

    def replace_chance(self, mileage: Floats) -> Floats:
        """P(replace), by type and mileage."""
        chance: Floats = expit(self.problem.log_odds(mileage, self.solution)[:, 0])
        return chance


def engine_problem(p: BusParameters) -> DynamicLogit:
    """The manager's problem, for any θ = (RC, c)."""
    polynomials = Chebyshev(p.chebyshev_nodes, 0.0, p.mileage_max)
    driven = np.maximum(p.increment_mean + p.increment_sd * halton_normals(p.halton_draws), 0)
    arrivals = np.minimum(polynomials.nodes[:, None] + driven, p.mileage_max)
    options = Option(branch=0), Option(branch=0, restart=0.0)
    features = partial(_features, power=p.cost_power)
    return DynamicLogit(polynomials, arrivals[None], options, features, p.discount_factor)


def costs(p: BusParameters) -> Floats:
    """θ = (RC, c) of the mean bus."""
    return np.array([p.replacement_cost, p.cost_slope])


def decide(p: BusParameters, problem: DynamicLogit, scores: Floats) -> Decisions:
    """For buses whose cost of replacement lies `scores` deviations above the mean."""
    return Decisions(problem, problem.solve_types(costs(p), 0, p.replacement_cost_sd * scores))


def mileage_grid(p: BusParameters) -> Floats:
    return np.linspace(0, p.mileage_max, round(p.mileage_max / p.mileage_step) + 1)


def increment_chances(p: BusParameters) -> Floats:
    """The chance of driving 0, 1, ... steps of the grid in a month."""
    chances = rounded_normal(np.array([p.increment_mean]), p.increment_sd, mileage_grid(p))
    return chances[0, : np.flatnonzero(chances)[-1] + 1]


def _features(mileage: Floats, power: float) -> Floats:
    features = np.zeros((*mileage.shape, 2, 2))
    features[..., REPLACE, 0] = -1.0
    features[..., KEEP, 1] = -COST_UNIT * mileage**power
    return features
