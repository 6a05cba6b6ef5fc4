"""Events of luck, and a person's own choices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import entr, expit

from abm.arrays import Floats
from abm.declared.language.event import (
    STAY,
    Event,
    Fork,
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
from abm.declared.language.traits import Amount, Trait, axis_of, total
from abm.errors import InputError

if TYPE_CHECKING:
    from abm.declared.lived.crowd import Crowd


@dataclass(eq=False)
class Chance(Fork):
    """`yes` with this chance, and otherwise `no`."""

    chance: Amount
    yes: Next
    no: Next = STAY

    def back(self, after: Sequence[Value], market: Market) -> tuple[Value, Amount]:
        return self.slope(self.chance, after), self.chance

    def _check(self, place: Place) -> None:
        require_within("chance", self.chance, 0, 1)


@dataclass(eq=False)
class Closing(Chance):
    """The firm closes, at the exit rate of `LargeFirms`. Its whole staff goes to `yes` together."""

    def move(self, rule: Amount, crowd: "Crowd") -> Sequence["Crowd"]:
        return crowd._split_by_firm(rule)

    def _leads(self, branch: int, place: Place) -> Place:
        return replace(place, spared=bool(branch))


@dataclass(eq=False)
class Choose(Fork):
    """The person's choice of `yes` over `no`: a logit whose tastes have the scale σ.

    Where it is not `allowed` she takes `no`, and has no tastes.
    """

    yes: Next
    no: Next
    scale: Amount
    _: KW_ONLY
    allowed: Amount = True

    def back(self, after: Sequence[Value], market: Market) -> tuple[Value, Amount]:
        yes, no = after
        edge = (yes.person - no.person) / self.scale
        chance = self.allowed * expit(edge)
        gain = self.allowed * self.scale * np.logaddexp(0, edge)
        return Value(no.person + gain, mixed(chance, yes.firm, no.firm)), chance

    def payments(self, rule: Amount) -> Iterable[Payment]:
        yield Payment(self.scale * (entr(rule) + entr(1 - rule)), "tastes", "person")

    def _check(self, place: Place) -> None:
        require_within("scale", self.scale, 0, open_ends=True)
        if not np.isin(self.allowed, (0, 1)).all():
            raise InputError("allowed must be true or false.")


@dataclass(eq=False)
class Draw(Event):
    """A trait is drawn afresh, with its own shares or with these."""

    trait: Trait
    then: Next = STAY
    _: KW_ONLY
    shares: Amount = None

    def __post_init__(self) -> None:
        self._shares = require_trait(self.trait).shares if self.shares is None else self.shares

    def expect(self, rule: None, after: Sequence[Amount]) -> Amount:
        return averaged(after[0], self._shares, axis_of(self.trait))

    def push(self, rule: None, mass: Floats) -> Sequence[Floats]:
        return (mass.sum(axis_of(self.trait), keepdims=True) * self._shares,)

    def move(self, rule: None, crowd: "Crowd") -> Sequence["Crowd"]:
        return (crowd.draw(self.trait, self._shares),)

    def _check(self, place: Place) -> None:
        axis, shape = axis_of(self.trait), np.shape(self._shares)
        if len(shape) < -axis or shape[axis] != self.trait.level.size:
            raise InputError(f"its shares must be made from the levels of {self.trait.name}.")
        require_within("shares", self._shares, 0, 1)
        sums = np.sum(self._shares, axis)
        if not np.allclose(sums, 1, rtol=0, atol=1e-12):
            worst = sums.flat[np.abs(sums - 1).argmax()]
            raise InputError(f"its shares must sum to 1 over {self.trait.name}, not {worst:g}.")

    def _leads(self, branch: int, place: Place) -> Place:
        return place.with_axes(axis_of(self.trait))

    def _tables(self) -> Mapping[str, Amount]:
        return {"shares": self._shares.sum(axis_of(self.trait), keepdims=True)}


@dataclass(eq=False)
class Step(Event):
    """A trait moves up or down by so many levels, and stops at its ends."""

    trait: Trait
    by: int
    then: Next = STAY

    def __post_init__(self) -> None:
        points = require_trait(self.trait).level.size
        self._reached = np.clip(np.arange(points) + self.by, 0, points - 1)

    def expect(self, rule: None, after: Sequence[Amount]) -> Amount:
        return stepped(after[0], self._reached, axis_of(self.trait))

    def push(self, rule: None, mass: Floats) -> Sequence[Floats]:
        moved = np.zeros_like(mass)
        way = slice(None, None, 1 if self.by > 0 else -1)
        before, after = (table.swapaxes(0, axis_of(self.trait))[way] for table in (mass, moved))
        free = max(len(before) - abs(self.by), 0)
        after[len(before) - free :] = before[:free]
        after[-1] += before[free:].sum(axis=0)
        return (moved,)

    def move(self, rule: None, crowd: "Crowd") -> Sequence["Crowd"]:
        return (crowd.step(self.trait, self.by),)

    def _check(self, place: Place) -> None:
        if not isinstance(self.by, int | np.integer):
            raise InputError(f"by = {self.by!r} is not allowed: it must be a whole number.")
        if axis_of(self.trait) not in place.axes:
            raise InputError(f"it moves {self.trait.name}, which people lack here.")

    def _tables(self) -> Mapping[str, Amount]:
        return {}


def stepped(amount: Amount, reached: Any, axis: int) -> Amount:
    """At each level of a trait, the amount at the level that is reached from it."""
    if hasattr(amount, "stepped"):
        return amount.stepped(reached, axis)
    varies = np.ndim(amount) >= -axis and amount.shape[axis] > 1
    return amount.take(reached, axis) if varies else amount


@dataclass(eq=False)
class Retire(Event):
    """The person leaves for good. A newborn takes her place, in the first state declared."""

    def expect(self, rule: None, after: Sequence[Amount]) -> Amount:
        return 0.0

    def push(self, rule: None, mass: Floats) -> Sequence[Floats]:
        return (np.full((1,) * mass.ndim, total(mass)),)

    def move(self, rule: None, crowd: "Crowd") -> Sequence["Crowd"]:
        return (crowd._replace_by_newborns(),)

    def _leads(self, branch: int, place: Place) -> Place:
        return replace(place, axes=frozenset(), reborn=True, hiring=False)


@dataclass(eq=False)
class Count(Event):
    """Those who pass here, `where` that is true, are a column of the time series."""

    name: str
    then: Next = STAY
    _: KW_ONLY
    where: Amount = True

    def _check(self, place: Place) -> None:
        if not np.isin(self.where, (0, 1)).all():
            raise InputError("where must be true or false.")
