"""The grids of skills i and of firm types j = (z, ξ)."""

from dataclasses import dataclass

import numpy as np

from abm.arrays import Floats
from abm.economics.grids import even_grid, normal_weights, skill_ladder
from abm.models.training.parameters import TrainingParameters


@dataclass(frozen=True)
class Grids:
    """Tables are indexed [firm type j, skill i]."""

    skill: Floats  # h
    newborn: Floats  # g, the share of newborns at each skill
    productivity: Floats  # z of each type
    training_cost: Floats  # ξ of each type
    type_share: Floats  # f, among potential firms
    output: Floats  # A·z·h
    revenue: Floats  # R, output net of the wedge


def build_grids(p: TrainingParameters) -> Grids:
    skill = skill_ladder(p.log_skill_bound, p.skill_points, p.skill_spacing)
    log_z = even_grid(-p.log_productivity_bound, p.log_productivity_bound, p.productivity_points)
    costs = even_grid(p.training_cost_low, p.training_cost_high, p.training_cost_points)
    productivity = np.repeat(np.exp(log_z), len(costs))
    output = p.aggregate_productivity * np.outer(productivity, skill)
    return Grids(
        skill=skill,
        newborn=normal_weights(np.log(skill), p.skill_sd),
        productivity=productivity,
        training_cost=np.tile(costs, len(log_z)),
        type_share=np.repeat(normal_weights(log_z, p.productivity_sd), len(costs)) / len(costs),
        output=output,
        revenue=output * productivity[:, None] ** -p.distortion_elasticity,
    )


def skill_loss(p: TrainingParameters) -> Floats:
    """L: the chance that a searcher who meets nobody goes from one skill (row) to another."""
    loss = np.eye(p.skill_points, k=-1) * p.depreciation_prob
    moves: Floats = loss + np.diag(1 - loss.sum(axis=1))
    return moves
