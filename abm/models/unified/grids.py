"""Skills, match quality and the types of firm. A job's tables are by [type j, skill i, node n].

Formal types come first. If there is an informal sector, the same (z, ξ) follow again for it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.economics.grids import even_grid, normal_weights
from abm.models import ladder
from abm.models.unified.parameters import UnifiedParameters

_NODE_BOUND = 2.0


@dataclass(frozen=True)
class Grids:
    skill: Floats  # h
    newborn: Floats  # the share of newborns at each skill
    own_account_income: Floats  # A·o0·h^o1
    quality: Floats  # x of each node
    node_share: Floats  # π
    formal_types: int
    productivity: Floats  # z of each type
    training_cost: Floats  # ξ of each type
    type_share: Floats  # f, among potential firms; it sums to 1 in each sector
    output: Floats  # Y = A·h·x·z
    revenue: Floats  # R, output net of the wedge and of enforcement

    @property
    def sectors(self) -> tuple[slice, slice]:
        """The formal and the informal types."""
        return slice(self.formal_types), slice(self.formal_types, None)


class Law(NamedTuple):
    """What the government does to a job. The defaults hold for an informal one."""

    wage_cost: float = 1.0  # 1 + τf
    wage_value: float = 1.0  # θ
    firing_tax: float = 0.0
    hiring_subsidy: float = 0.0
    training_subsidy: float = 0.0
    minimum_wage: float = -math.inf


def formal_law(p: UnifiedParameters, employer_tax: float) -> Law:
    returned = p.social_security_valuation * (employer_tax + p.employee_tax)
    return Law(
        1 + employer_tax, 1 - p.employee_tax + returned,
        p.firing_tax, p.hiring_subsidy, p.training_subsidy, p.minimum_wage or -math.inf,
    )  # fmt: skip


def build_grids(p: UnifiedParameters) -> Grids:
    plain = ladder.build_grids(p)
    nodes = even_grid(-_NODE_BOUND, _NODE_BOUND, p.match_points)
    node_share, quality = normal_weights(nodes, 1.0), np.exp(p.match_sd * nodes)
    quality /= (node_share * quality).sum()
    costs, revenues = [plain.training_cost], [plain.revenue]
    if p.informal_sector:
        caught = 1 + p.enforcement * plain.productivity**p.enforcement_elasticity
        costs.append(plain.training_cost * p.informal_training_cost_ratio)
        revenues.append(plain.revenue / caught[:, None])
    sectors = len(costs)
    return Grids(
        skill=plain.skill,
        newborn=plain.newborn,
        own_account_income=p.aggregate_productivity
        * p.own_account_productivity
        * plain.skill**p.own_account_skill_elasticity,
        quality=quality,
        node_share=node_share,
        formal_types=len(plain.type_share),
        productivity=np.tile(plain.productivity, sectors),
        training_cost=np.concatenate(costs),
        type_share=np.tile(plain.type_share, sectors),
        output=np.tile(plain.output, (sectors, 1))[..., None] * quality,
        revenue=np.concatenate(revenues)[..., None] * quality,
    )
