"""Meeting a firm, from joblessness or from another job."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.declared.language.event import (
    STAY,
    Event,
    Market,
    Next,
    Payment,
    Place,
    Value,
    averaged,
    mixed,
    require_trait,
    require_within,
)
from abm.declared.language.matches import require_firm, shared_cost
from abm.declared.language.traits import FIRM_AXIS, Amount, Shape, Trait, axis_of, narrow, spread
from abm.economics.rankings import Ranking
from abm.errors import InputError

if TYPE_CHECKING:
    from abm.declared.lived.crowd import Crowd


class Searching(Event, ABC):
    """An event whose people are the market's searchers, each counting as `effort` of one."""

    effort: Amount

    @abstractmethod
    def _firms_gain(self, rule: Any, mass: Floats) -> Floats:
        """What a firm of each type would gain from meeting all these searchers."""

    def slope(self, rule: Any, after: Sequence[Value]) -> Value:
        # What the firm that she meets gains is no part of the value of her present job.
        return super().slope(rule, (Value(after[0].person), after[1]))


class _Meeting(NamedTuple):
    market: Market
    firm_gain: Amount


@dataclass(eq=False)
class Search(Searching):
    """Someone without a job meets a firm, whose type is drawn from the vacancies, or meets none."""

    met: Next
    unmet: Next = STAY
    _: KW_ONLY
    effort: Amount = 1

    @property
    def branches(self) -> tuple[Next, ...]:
        return self.met, self.unmet

    def back(self, after: Sequence[Value], market: Market) -> tuple[Value, _Meeting]:
        rule = _Meeting(market, after[0].firm)
        return self.slope(rule, after), rule

    def expect(self, rule: _Meeting, after: Sequence[Amount]) -> Amount:
        met = averaged(after[0], rule.market.vacancy_shares, FIRM_AXIS)
        return mixed(self.effort * rule.market.contact_rate, met, after[1])

    def push(self, rule: _Meeting, mass: Floats) -> Sequence[Floats]:
        met = mass * (self.effort * rule.market.contact_rate)
        return met * rule.market.vacancy_shares, mass - met

    def move(self, rule: _Meeting, crowd: "Crowd") -> Sequence["Crowd"]:
        return crowd._meet(self.effort)

    def _settled(self, rule: _Meeting) -> _Meeting:
        return _Meeting(rule.market, narrow(rule.firm_gain))

    def _firms_gain(self, rule: _Meeting, mass: Floats) -> Floats:
        return _by_type(self.effort * mass * rule.firm_gain)

    def _check(self, place: Place) -> None:
        require_within("effort", self.effort, 0, 1)
        if FIRM_AXIS in place.axes:
            raise InputError("it is for people without a job. Use SearchOnTheJob.")

    def _leads(self, branch: int, place: Place) -> Place:
        return place if branch else replace(place, hiring=True).with_axes(FIRM_AXIS)


class _Poaching(NamedTuple):
    """Tables by job, whether it is the one held or the one offered."""

    market: Market
    held: Floats  # the worker's values, less a level that keeps their squares small
    offered: Floats
    firm_gain: Floats  # q, the new firm's
    willing: Floats  # the chance that the new firm would agree
    odds: Floats  # that a meeting offers this job
    quits: Floats  # the chance that a meeting takes her from this job
    trouble: Floats  # the expected cost of the new match


@dataclass(eq=False)
class SearchOnTheJob(Searching):
    """An employee meets another firm and draws the traits in `redraw` afresh. She takes the
    `offer` if the two `Agree`, with her present job as her fallback.

    With k = β·cost·(the new firm's willingness), her gain g makes her move with the chance
    [max(g, 0) - max(g - k, 0)] / (β·cost). So ranking the jobs is enough, and no table of every
    job against every job is needed.
    """

    offer: Next = STAY
    _: KW_ONLY
    effort: Amount
    power: float
    cost: float = 0.0
    redraw: Sequence[Trait] = ()
    ignoring: Amount = 0.0

    @property
    def branches(self) -> tuple[Next, ...]:
        return self.offer, STAY

    def _prepare(self, shape: Shape) -> None:
        self._shape, self._axes = shape, (*map(axis_of, self.redraw), FIRM_AXIS)
        self._luck = np.prod(np.broadcast_arrays(1.0, *(t.shares for t in self.redraw)), axis=0)
        self._width = self.power * self.cost

    def back(self, after: Sequence[Value], market: Market) -> tuple[Value, _Poaching]:
        offer, stay = after
        level = spread(stay.person, self._shape).mean(self._axes, keepdims=True)
        held, offered = (spread(one.person - level, self._shape) for one in (stay, offer))
        q = spread(offer.firm, self._shape)
        weighed, share = q - self.ignoring, (1 - self.power) * self.cost
        willing = np.clip(weighed / share, 0, 1) if self.cost else 1.0 * (weighed > 0)
        odds = spread(market.vacancy_shares * self._luck, self._shape)
        if self.cost:
            reach = self._width * willing
            _, first, second = self._above(offered, odds, held)
            _, first_past, second_past = self._above(offered - reach, odds, held)
            _, capped, _ = self._above(offered - reach, odds * reach, held)
            quits, gain = (first - first_past) / self._width, (second - second_past) / 2
            trouble, gain = self.cost * (gain - capped) / self._width**2, gain / self._width
        else:
            quits, gain, _ = self._above(offered, odds * willing, held)
            trouble = 0 * gain
        meets = self.effort * market.contact_rate
        rule = _Poaching(market, held, offered, q, willing, odds, np.clip(quits, 0, 1), trouble)
        return Value(stay.person + meets * gain, stay.firm * (1 - meets * rule.quits)), rule

    def push(self, rule: _Poaching, mass: Floats) -> Sequence[Floats]:
        rate = rule.market.contact_rate
        movers = rate * rule.odds * np.maximum(self._takers(rule, mass)[0], 0)
        return movers, mass * (1 - self.effort * rate * rule.quits)

    def move(self, rule: _Poaching, crowd: "Crowd") -> Sequence["Crowd"]:
        tables = rule.held, rule.offered, rule.willing
        return crowd._poach(self.effort, self.redraw, self._width, *tables)

    def payments(self, rule: _Poaching) -> Iterable[Payment]:
        return shared_cost(self.effort * rule.market.contact_rate * rule.trouble, self.power)

    def _firms_gain(self, rule: _Poaching, mass: Floats) -> Floats:
        takers, squares = self._takers(rule, mass)
        gain = takers * rule.firm_gain - (1 - self.power) * self.cost / 2 * squares
        return _by_type(gain * self._luck)

    def expect(self, rule: _Poaching, after: Sequence[Amount]) -> Amount:
        """Exact for tables. For the solver's forms, movers go where those from a new job would."""
        meets = self.effort * rule.market.contact_rate
        if isinstance(after[0], np.ndarray):
            odds, reach = rule.odds * after[0], self._width * rule.willing
            if self.cost:
                _, first, _ = self._above(rule.offered, odds, rule.held)
                _, first_past, _ = self._above(rule.offered - reach, odds, rule.held)
                moved = (first - first_past) / self._width
            else:
                moved, _, _ = self._above(rule.offered, odds * rule.willing, rule.held)
            return after[1] * (1 - meets * rule.quits) + meets * moved
        taken = rule.odds * (np.maximum(self._takers(rule, rule.odds)[0], 0) + 1e-300)
        shares = taken / np.maximum(taken.sum(self._axes, keepdims=True), 1e-300)
        return mixed(meets * rule.quits, averaged(after[0], shares, *self._axes), after[1])

    def _check(self, place: Place) -> None:
        require_firm(place)
        require_within("effort", self.effort, 0, 1)
        if np.ndim(self.power) or np.ndim(self.cost):
            raise InputError("its power and its cost must each be one number.")
        require_within("power", self.power, 0, 1, open_ends=True)
        require_within("cost", self.cost, 0)
        for trait in map(require_trait, self.redraw):
            if axis_of(trait) not in place.axes:
                raise InputError(f"it draws {trait.name} again, which people lack here.")

    def _leads(self, branch: int, place: Place) -> Place:
        return place if branch else replace(place, hiring=True)

    def _takers(self, rule: _Poaching, mass: Floats) -> tuple[Floats, Floats]:
        """For each offer, the sums of a and of a² over the searchers, who take it with chance a."""
        ranking = Ranking(-self._rows(rule.held), self._rows(self.effort * mass))
        below, first, second = map(self._table, ranking.above(-self._rows(rule.offered)))
        if not self.cost:
            return rule.willing * below, 0 * below
        reach = self._width * rule.willing
        past = ranking.above(self._rows(reach - rule.offered))
        _, first_past, second_past = map(self._table, past)
        squares = second - second_past - 2 * reach * first_past
        return (first - first_past) / self._width, squares / self._width**2

    def _above(self, values: Floats, weights: Floats, limits: Floats) -> Iterable[Floats]:
        ranking = Ranking(self._rows(values), self._rows(weights))
        return map(self._table, ranking.above(self._rows(limits)))

    def _rows(self, table: Floats) -> Floats:
        """A row for each kind of person, with the jobs that she could have."""
        moved = np.moveaxis(spread(table, self._shape), self._axes, range(-len(self._axes), 0))
        return moved.reshape(-1, int(np.prod([self._shape[axis] for axis in self._axes])))

    def _table(self, rows: Floats) -> Floats:
        last = range(-len(self._axes), 0)
        moved = np.moveaxis(np.empty(self._shape), self._axes, last)
        return np.moveaxis(rows.reshape(moved.shape), last, self._axes)


def _by_type(table: Floats) -> Floats:
    sums: Floats = table.reshape(-1, table.shape[-1]).sum(axis=0)
    return sums
