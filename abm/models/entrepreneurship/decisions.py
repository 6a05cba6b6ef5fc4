"""A person's problem: how much to save, and whether to run a business next year.

With cash x = a + y after the shock z, and next year's human capital h' known,

    W(i, h, a) = E max over (j, a') of u(x - a'/(1+r) - φ(i, j)) + β W(j, h', a').

It is solved by modified policy iteration. An option (j, a') is numbered j·N + a'.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.errors import NoEquilibriumError
from abm.models.entrepreneurship.envelope import climb
from abm.models.entrepreneurship.grids import Grids, build_grids
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters

_TOLERANCE = 1e-11
_IMPROVEMENTS = 300
# A rule is evaluated until its error is this share of what the last improvement gained.
_EVALUATION_SHARE = 0.02
_MOST_SWEEPS = 400


class Rule(NamedTuple):
    """The ladder of choices for each occupation i and next year's human capital h'.

    With cash above cutoffs[i, h', k], up to the next cut-off, a person takes options[i, h', k].
    """

    options: Array
    cutoffs: Floats
    rungs: Array


class Chain(NamedTuple):
    """Where a rule leads. State s has the entries first[s] to first[s + 1] - 1."""

    first: Array
    destination: Array
    chance: Floats
    consumption: Floats  # the mean in each state


class Lots(NamedTuple):
    """Each viable state, once for each node of human capital to which it can lead."""

    state: Array
    learned: Array
    chance: Floats


@dataclass(frozen=True)
class Decisions:
    """`value` is W by state. `residual` is the largest relative error in its equation."""

    grids: Grids
    rule: Rule
    value: Floats
    residual: float

    def ladder(self, occupation: int, learned: int) -> tuple[Floats, Array]:
        """The cut-offs and the options of one ladder."""
        rungs = (occupation, learned, slice(self.rule.rungs[occupation, learned]))
        return self.rule.cutoffs[rungs], self.rule.options[rungs]

    def choose(self, occupation: int, learned: int, cash: Floats) -> Array:
        """The option taken with each amount of cash."""
        cutoffs, options = self.ladder(occupation, learned)
        return options[np.searchsorted(cutoffs[1:], cash)]


def decide(p: EntrepreneurshipParameters) -> tuple[Decisions, Chain]:
    """The best rule, and the moves between states that it brings about."""
    grids = build_grids(p)
    viable = grids.viable.ravel()
    states, levels, options = len(viable), len(grids.human_capital), 2 * len(grids.assets)
    rule = Rule(
        np.zeros((2, levels, options), np.int32),
        np.zeros((2, levels, options + 1)),
        np.zeros((2, levels), np.int64),
    )
    lots = _lots(grids)
    consumption = np.empty((len(lots.state), len(grids.shocks)))
    chain = Chain(
        np.zeros(states + 1, np.uint32), np.empty(consumption.size, np.uint32),
        np.empty(consumption.size), np.zeros(states),
    )  # fmt: skip

    def by_state(outcomes: Floats) -> Floats:
        means = lots.chance * np.einsum("lq,q->l", outcomes, grids.shock_chances)
        return np.asarray(np.bincount(lots.state, means, states), np.float64)

    order = np.argsort(grids.outlay.reshape(2, -1), kind="stable")
    value = _first_guess(p, grids)
    for _ in range(_IMPROVEMENTS):
        prospect = np.where(grids.viable, p.discount * value.reshape(2, levels, -1), -np.inf)
        by_level = np.ascontiguousarray(prospect.transpose(1, 0, 2)).reshape(levels, options)
        _improve(order, grids.outlay.reshape(2, -1), by_level, p.risk_aversion, rule)
        _follow(grids, lots, rule, chain, consumption)
        # Powers are the costliest step, and numpy vectorizes them where numba does not.
        utility = by_state(consumption ** (1 - p.risk_aversion)) / (1 - p.risk_aversion)
        improved = utility + p.discount * expect(chain, value)
        residual = float(np.abs(improved[viable] / value[viable] - 1).max())
        if residual <= _TOLERANCE:
            chain.consumption[:] = by_state(consumption)
            return Decisions(grids, rule, value.reshape(grids.viable.shape), residual), chain
        value = improved
        enough = max(_EVALUATION_SHARE * residual, _TOLERANCE / 10)
        _evaluate(chain, utility, p.discount, value, enough)
    raise NoEquilibriumError(
        f"No convergence: after {_IMPROVEMENTS} improvements of the saving rule, values still "
        f"change by {residual:.1e} of their size, against a tolerance of {_TOLERANCE:.0e}. "
        "Raise discount_rate or lower risk_aversion."
    )


@compiled
def expect(chain: Chain, outcome: Floats) -> Floats:
    """From each state, the mean of an outcome over next year's states."""
    first, destination, chance = chain.first, chain.destination, chain.chance
    means = np.empty(len(outcome))
    for state in range(len(outcome)):
        total = 0.0
        for entry in range(np.uint64(first[state]), np.uint64(first[state + 1])):
            total += chance[entry] * outcome[destination[entry]]
        means[state] = total
    return means


def _lots(grids: Grids) -> Lots:
    more = grids.learns_more[:, :, None]
    chances = np.stack([(1 - more) * grids.viable, more * grids.viable], axis=-1).reshape(-1, 2)
    state, step = np.nonzero(chances)
    learned = grids.learned.ravel()[state // len(grids.assets)] + step
    return Lots(state.copy(), learned, chances[state, step])


def _first_guess(p: EntrepreneurshipParameters, grids: Grids) -> Floats:
    """The value of consuming a state's mean income, and a part of its assets, for ever."""
    spent = np.maximum(grids.mean_income, p.wage / 2) + (1 - p.discount) * grids.assets
    guess: Floats = spent ** (1 - p.risk_aversion) / (1 - p.risk_aversion) / (1 - p.discount)
    return guess.ravel()


@compiled
def _improve(order: Array, outlay: Floats, prospect: Floats, aversion: float, rule: Rule) -> None:
    for i in range(2):
        for level in range(len(prospect)):
            rule.rungs[i, level] = climb(
                order[i], outlay[i], prospect[level], aversion,
                rule.options[i, level], rule.cutoffs[i, level],
            )  # fmt: skip


@compiled
def _follow(grids: Grids, lots: Lots, rule: Rule, chain: Chain, consumption: Floats) -> None:
    """Fill the chain, and consumption by lot and shock.

    Cash rises with the shock, so one walk up a ladder serves all shocks.
    """
    _, levels, nodes = grids.viable.shape
    shocks, shock_chances = grids.shocks, grids.shock_chances
    first, destination, chance = chain.first, chain.destination, chain.chance
    first[:] = entries = 0
    for lot, state in enumerate(lots.state):
        i, h, a = state // (levels * nodes), state // nodes % levels, state % nodes
        assets, mean, risk = grids.assets[a], grids.mean_income[i, h, a], grids.risk[i, h, a]
        level, outlay = lots.learned[lot], grids.outlay[i].reshape(-1)
        options, cutoffs = rule.options[i, level], rule.cutoffs[i, level]
        worst = assets + (mean + risk * shocks[0])
        rung, last = np.searchsorted(cutoffs[1 : rule.rungs[i, level]], worst), -1
        for q in range(len(shocks)):
            cash = assets + (mean + risk * shocks[q])
            while cash > cutoffs[rung + 1]:
                rung += 1
            option = options[rung]
            if rung != last:
                destination[entries] = option + (level + (option >= nodes) * (levels - 1)) * nodes
                chance[entries], last = 0.0, rung
                entries += 1
            chance[entries - 1] += lots.chance[lot] * shock_chances[q]
            consumption[lot, q] = cash - outlay[option]
        first[state + 1] = entries
    for state in range(1, len(first)):
        first[state] = max(first[state], first[state - 1])


@compiled
def _evaluate(
    chain: Chain, utility: Floats, discount: float, value: Floats, tolerance: float
) -> None:
    """Move `value` toward that of following the chain for ever, by Gauss-Seidel sweeps.

    People drift both up and down the grids, so the sweeps alternate in direction.
    """
    first, destination, chance = chain.first, chain.destination, chain.chance
    for sweep in range(_MOST_SWEEPS):
        settled = True
        for k in range(len(value)):
            state = k if sweep % 2 else len(value) - 1 - k
            total = 0.0
            for entry in range(np.uint64(first[state]), np.uint64(first[state + 1])):
                total += chance[entry] * value[destination[entry]]
            updated = utility[state] + discount * total
            settled &= abs(updated - value[state]) <= tolerance * abs(updated)
            value[state] = updated
        if settled:
            return
