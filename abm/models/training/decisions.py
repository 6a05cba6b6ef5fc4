"""What workers and firms choose, and the wages they agree, at given beliefs about the market.

With c = D·k and p(t) = pe + t·pt, a match of skill i and type j that trains (t = 1) or not has

    S(t) = [R - (1-D)·W_i + c·(p(t)·(G_{i+1} + W_{i+1} - W_i) - t·ξ)] / [1 - c·(1 - p(t))]

where G is the surplus expected on arriving at a skill. A quarter out of work is worth

    W_i = A·b + D·[(1-φw)·(pd·W_{i-1} + (1-pd)·W_i) + φw·(W_i + β·Σ_j ψ_j·G_ij)].
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.economics.bargaining import agreement
from abm.economics.hiring import best_vacancies, entry_chance
from abm.errors import NoEquilibriumError
from abm.kernels.learning import Beliefs
from abm.models.training.grids import Grids, skill_loss
from abm.models.training.parameters import TrainingParameters

_VALUE_TOLERANCE = 1e-12
_NEWTON_STEPS = 100
# Types this rare are left out of Newton's derivative, which need not be exact.
_RARE = 1e-9


class Matches(NamedTuple):
    """The joint decisions of a worker and a firm."""

    surplus: Floats  # S
    arrival_surplus: Floats  # G
    accepts: Floats  # a
    trains: Array  # t
    step_chance: Floats  # p


class Terms(NamedTuple):
    discount: float  # D
    match_discount: float  # c
    learning: float  # pe
    training: float  # pt
    highest_match_cost: float  # m


@dataclass(frozen=True)
class Decisions:
    """Everything that agents need to act."""

    grids: Grids
    beliefs: Beliefs
    out_of_work: Floats  # W
    matches: Matches
    nash_wage: Floats  # w
    wage: Floats  # w raised to the floor, as statistics measure it
    vacancies: Floats  # v
    entry: Floats  # e


class Bargain:
    """The workers' and the matches' problem. Each solution starts from the last."""

    changing = ("out_of_work", "matches")

    def __init__(self, p: TrainingParameters, grids: Grids, imposed: Array | None = None) -> None:
        """`imposed` takes the choice to train away from matches."""
        self._p, self._grids = p, grids
        shape = grids.revenue.shape
        self._imposed = np.zeros((0, 0), np.bool_) if imposed is None else imposed
        self._terms = Terms(
            p.discount,
            p.discount * p.match_survival,
            p.learning_prob,
            p.training_prob,
            p.match_cost_ratio * p.home_income,
        )
        self.out_of_work = np.full(p.skill_points, p.home_income / (1 - p.discount))
        self.matches = Matches(
            np.zeros(shape), np.zeros(shape), np.zeros(shape),
            np.zeros(shape, np.bool_), np.zeros(shape),
        )  # fmt: skip
        self._revalue()

    def start_from(self, out_of_work: Floats) -> None:
        self.out_of_work = out_of_work
        self._revalue()

    def solve(self, contact_rate: float, vacancy_shares: Floats) -> float:
        """Find W and the matches by Newton's method, and return the relative error left in W."""
        p = self._p
        stays = np.eye(p.skill_points)
        idle = p.discount * ((1 - contact_rate) * skill_loss(p) + contact_rate * stays)
        reach = p.discount * contact_rate * p.bargaining_power
        for _ in range(_NEWTON_STEPS):
            value = self.out_of_work
            gain = np.einsum("j,ji->i", vacancy_shares, self.matches.arrival_surplus)
            gap = p.home_income + idle @ value + reach * gain - value
            error = float(np.abs(gap / value).max())
            if error < _VALUE_TOLERANCE:
                return error
            slope = idle + reach * _gain_slope(self.matches, vacancy_shares, self._terms)
            self.out_of_work = value + np.linalg.solve(stays - slope, gap)
            self._revalue()
        raise NoEquilibriumError(
            f"No convergence: the value of being out of work is still off by {error:.1e} "
            f"after {_NEWTON_STEPS} Newton steps."
        )

    def hiring(self, contact_rate: float, searcher_shares: Floats) -> tuple[Floats, Floats]:
        """Each type's vacancies v and chance of entry e."""
        p = self._p
        met = np.einsum("ji,i->j", self.matches.arrival_surplus, searcher_shares)
        gain = contact_rate * (1 - p.bargaining_power) * met
        vacancies, profit = best_vacancies(gain, p.vacancy_cost_scale, p.vacancy_cost_convexity)
        return vacancies, entry_chance(p.firm_value(profit), p.entry_cost, p.entry_cost_spread)

    def decide(self, beliefs: Beliefs) -> Decisions:
        self.solve(beliefs.worker_contact_rate, beliefs.vacancy_shares)
        nash_wage = self._nash_wage()
        return Decisions(
            self._grids,
            beliefs,
            self.out_of_work,
            Matches(*(table.copy() for table in self.matches)),
            nash_wage,
            np.maximum(nash_wage, self._p.wage_floor),
            *self.hiring(beliefs.vacancy_contact_rate, beliefs.searcher_shares),
        )

    def _revalue(self) -> None:
        grids = self._grids
        _value_matches(
            self.matches, self.out_of_work, grids.revenue, grids.training_cost,
            self._imposed, self._terms,
        )  # fmt: skip

    def _nash_wage(self) -> Floats:
        """The wage that leaves the worker a share β of the surplus."""
        power, value, matches = self._p.bargaining_power, self.out_of_work, self.matches
        steps = matches.step_chance
        # Rolling wraps around at the top skill, where the chance of a step is zero.
        after_step = np.roll(value, -1) - value + power * np.roll(matches.arrival_surplus, -1, 1)
        future = steps * after_step + (1 - steps) * power * matches.surplus
        today = power * matches.surplus + (1 - self._terms.discount) * value
        wage: Floats = today - self._terms.match_discount * future
        return wage


@compiled
def _value_matches(
    matches: Matches, out_of_work: Floats, revenue: Floats, training_cost: Floats,
    imposed: Array, terms: Terms,
) -> None:  # fmt: skip
    """Given W, surpluses are exact in one pass down from the top skill."""
    discount, c, learning, training, highest_cost = terms
    top = len(out_of_work) - 1
    for j in range(len(revenue)):
        expected = 0.0
        for i in range(top, -1, -1):
            flow = revenue[j, i] - (1 - discount) * out_of_work[i]
            surplus, chance, trains = flow / (1 - c), 0.0, False
            if i < top:
                step_gain = expected + out_of_work[i + 1] - out_of_work[i]
                faster = learning + training
                plain = (flow + c * learning * step_gain) * (1 / (1 - c * (1 - learning)))
                trained = (flow + c * (faster * step_gain - training_cost[j])) * (
                    1 / (1 - c * (1 - faster))
                )
                trains = imposed[j, i] if imposed.size else trained > max(plain, 0.0)
                surplus, chance = (trained, faster) if trains else (plain, learning)
            matches.accepts[j, i], expected = agreement(surplus, highest_cost)
            matches.surplus[j, i], matches.arrival_surplus[j, i] = max(surplus, 0.0), expected
            matches.trains[j, i], matches.step_chance[j, i] = trains, chance


@compiled
def _gain_slope(matches: Matches, vacancy_shares: Floats, terms: Terms) -> Floats:
    """The derivative of Σ_j ψ_j·G_ij (row i) with respect to W (column), at fixed choices."""
    skills = matches.surplus.shape[1]
    c = terms.match_discount
    slope, row = np.zeros((skills, skills)), np.zeros(skills + 1)
    for j in range(len(vacancy_shares)):
        share = vacancy_shares[j]
        if share < _RARE:
            continue
        row[:] = 0
        for i in range(skills - 1, -1, -1):
            chance = matches.step_chance[j, i]
            scale = matches.accepts[j, i] / (1 - c * (1 - chance))
            row[i + 1] += 1
            above, total = row[i + 1 : skills], slope[i, i + 1 :]
            for k in range(len(above)):
                above[k] *= scale * c * chance
                total[k] += share * above[k]
            row[i] = -scale * (1 - terms.discount + c * chance)
            slope[i, i] += share * row[i]
    return slope
