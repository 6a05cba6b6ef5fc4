"""The states in which a person can start a year, and what each one pays.

A state is an occupation i, a node of human capital h and a node of assets a. Tables by state
have the shape (2, M, N), and a state's number is its place in such a table, flattened.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.grids import even_grid, normal_weights
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters

WORKER, ENTREPRENEUR = range(2)
# A lottery this lopsided is a value that lies on a node, up to rounding.
_ON_NODE = 1e-9


class Grids(NamedTuple):
    """Income in a state is mean_income + risk·z, where z is one of `shocks`."""

    assets: Floats
    human_capital: Floats
    shocks: Floats
    shock_chances: Floats
    capital: Floats  # by state; 0 for wage workers
    mean_income: Floats  # by state
    risk: Floats  # by state
    viable: Array  # by state: whether even the worst shock leaves something to consume
    learned: Array  # by occupation and h: the node at or below next year's human capital
    learns_more: Floats  # the chance of the node above that one
    outlay: Floats  # by occupation now, occupation next and a': a'/(1+r) + φ
    newborn: Floats  # the share of newborns at each node of assets


def build_grids(p: EntrepreneurshipParameters) -> Grids:
    assets = p.asset_max * np.linspace(0, 1, p.asset_points) ** 2
    human_capital = _human_capital(p)
    shocks = even_grid(-p.shock_truncation, p.shock_truncation, p.shock_points)

    capital = np.minimum(p.leverage_limit * assets, best_capital(p, human_capital)[:, None])
    productivity = p.ability * human_capital[:, None] ** p.human_capital_elasticity
    output = productivity * capital**p.capital_elasticity
    wage = np.full_like(output, p.wage)
    mean_income = np.stack([wage, output - p.interest_rate * capital])
    risk = np.stack([p.wage_shock_sd * wage, p.profit_shock_sd * output])
    worst_cash = assets + (mean_income + risk * shocks[0])
    viable = worst_cash > np.array([0, p.exit_cost])[:, None, None]

    gains = np.array([[p.learning_worker], [p.learning_entrepreneur]])
    learned, learns_more = lottery(human_capital, p.human_capital_retention * human_capital + gains)
    switching = np.array([[0, p.entry_cost], [p.exit_cost, 0]])
    outlay = assets / (1 + p.interest_rate) + switching[:, :, None]

    (node,), (above,) = lottery(assets, np.array([p.initial_assets]))
    newborn = np.zeros(len(assets) + 1)
    newborn[node : node + 2] = 1 - above, above
    return Grids(
        assets, human_capital, shocks, normal_weights(shocks, 1.0),
        np.stack([np.zeros_like(capital), capital]), mean_income, risk, viable,
        learned, learns_more, outlay, newborn[:-1],
    )  # fmt: skip


def best_capital(p: EntrepreneurshipParameters, human_capital: Floats) -> Floats:
    """k*, at which the expected marginal product of capital equals its rent."""
    productivity = p.ability * human_capital**p.human_capital_elasticity
    scale = p.capital_elasticity * productivity / p.interest_rate
    return scale ** (1 / (1 - p.capital_elasticity))


def lottery(nodes: Floats, values: Floats) -> tuple[Array, Floats]:
    """The node at or below each value, and the chance of the next one that keeps the mean."""
    place = np.interp(values, nodes, np.arange(len(nodes)))
    lower = np.floor(place + _ON_NODE).astype(np.int64)
    return lower, np.where(place - lower > _ON_NODE, place - lower, 0.0)


def _human_capital(p: EntrepreneurshipParameters) -> Floats:
    """Nodes spaced so that a year's decay toward 1 is exactly one step down."""
    if not p.learns:
        return np.ones(1)
    kept = p.human_capital_retention ** np.arange(p.human_capital_points - 2, -1, -1)
    # With fast decay the lowest nodes round to 1, and one of them is enough.
    return np.unique(np.append(1.0, 1 + (p.top_human_capital - 1) * kept))
