"""What every event does: take values back, push a mass forward, and move agents."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from abm.arrays import Floats
from abm.declared.language.traits import Amount, State, Trait, is_nothing
from abm.errors import InputError

if TYPE_CHECKING:
    from abm.declared.lived.crowd import Crowd


class _Stay:
    """The state that the person was in when the stage began."""

    def __repr__(self) -> str:
        return "STAY"


STAY = _Stay()

Next: TypeAlias = "Event | State | _Stay"


class Value(NamedTuple):
    """What a person can expect from here on, and what her job is worth to its firm."""

    person: Amount
    firm: Amount = 0.0


class Market(NamedTuple):
    """What a searcher faces: her chance φw of a meeting, and each type's share ψ of vacancies."""

    contact_rate: float
    vacancy_shares: Floats


class Payment(NamedTuple):
    """A line of the ledger, for each person who reaches the event.

    The parties are "person", "firm" and "government". Goods come from "output" or "home", and are
    used up as "costs". "tastes" are gains and pains that are not money. A `late` payment is booked
    now, and falls due at the end of the period, so that it is discounted.
    """

    amount: Amount
    by: str
    to: str
    late: bool = False


PARTIES = ("person", "firm", "government")
OUTSIDE = ("output", "home", "costs", "tastes")
NUMERIC = np.ndarray | np.generic | int | float


@dataclass(frozen=True)
class Place:
    """What is true of everyone who reaches a point in a stage's tree."""

    axes: frozenset[int]  # the traits that she has
    certain: bool = True  # nobody in her state has gone another way
    hiring: bool = False  # she has met a firm, to which any job here belongs
    parted: bool = False  # she and her firm chose to come here
    threat: bool = False  # it is only valued, and nobody comes
    reborn: bool = False  # she has just taken the place of someone who retired
    spared: bool = False  # her firm could have closed, and did not

    def with_axes(self, *axes: int) -> "Place":
        return replace(self, axes=self.axes | set(axes))


class Event:
    """Something that happens to a person, after which she goes down one of its `branches`.

    Going back fixes the event's rule, such as a chance or a wage, which the other roles are given.
    As it stands, this class passes everyone on to its one branch, `then`: a subclass may add
    `payments`, with their worth in `back`. To send people two ways, subclass `Fork`.
    """

    then: Next

    @property
    def branches(self) -> tuple[Next, ...]:
        return (self.then,)

    def back(self, after: Sequence[Value], market: Market) -> tuple[Value, Any]:
        """From the value of each branch to the value before the event, and its rule."""
        return self.slope(None, after), None

    def push(self, rule: Any, mass: Floats) -> Sequence[Floats]:
        """The part of a mass of people that goes down each branch."""
        return (mass,)

    def move(self, rule: Any, crowd: "Crowd") -> Sequence["Crowd"]:
        """The agents who go down each branch."""
        return (crowd,)

    def payments(self, rule: Any) -> Iterable[Payment]:
        """What is paid, on average, for each person who reaches the event."""
        return ()

    def _settled(self, rule: Any) -> Any:
        """The rule without what only `slope` needs, since a path keeps one for every period."""
        return rule

    def _wage(self, rule: Any) -> Amount | None:
        """The wage, if this is the event that sets it."""
        return None

    def expect(self, rule: Any, after: Sequence[Amount]) -> Amount:
        """The mean of anything over the branches. It may only add, and multiply by tables."""
        return after[0]

    def slope(self, rule: Any, after: Sequence[Value]) -> Value:
        """How small changes in the branches' values pass back. It only steers the solver."""
        persons, firms = zip(*after, strict=True)
        return Value(self.expect(rule, persons), self.expect(rule, firms))

    def _check(self, place: Place) -> None:
        """Raise InputError if the event cannot stand here."""

    def _leads(self, branch: int, place: Place) -> Place:
        """What is true of those who go down a branch."""
        return place

    def _tables(self) -> Mapping[str, Amount]:
        """The amounts that may vary only with traits that people have here."""
        return {name: value for name, value in vars(self).items() if isinstance(value, NUMERIC)}


class Fork(Event):
    """An event that leads to `yes` or to `no`. Its rule is the chance of `yes`.

    A subclass need only write `back`.
    """

    yes: Next
    no: Next

    @property
    def branches(self) -> tuple[Next, ...]:
        return self.yes, self.no

    def chance_of_yes(self, rule: Any) -> Amount:
        return rule

    def push(self, rule: Any, mass: Floats) -> Sequence[Floats]:
        some = mass * self.chance_of_yes(rule)
        return some, mass - some

    def move(self, rule: Any, crowd: "Crowd") -> Sequence["Crowd"]:
        return crowd.split(self.chance_of_yes(rule))

    def expect(self, rule: Any, after: Sequence[Amount]) -> Amount:
        return mixed(self.chance_of_yes(rule), *after)


def mixed(chance: Amount, yes: Amount, no: Amount) -> Amount:
    if is_nothing(chance):
        return no
    if is_nothing(yes):
        return no if is_nothing(no) else no * (1 - chance)
    return yes * chance if is_nothing(no) else yes * chance + no * (1 - chance)


def averaged(amount: Amount, shares: Floats, *axes: int) -> Amount:
    """The mean over the levels of some traits."""
    if hasattr(amount, "averaged"):
        return amount.averaged(shares, axes)
    return amount if np.ndim(amount) == 0 else (amount * shares).sum(axes, keepdims=True)


def require_within(
    name: str, amount: Amount, low: float, high: float = np.inf, open_ends: bool = False
) -> None:
    values = np.asarray(amount, np.float64)
    inside = (low < values) & (values < high) if open_ends else (low <= values) & (values <= high)
    if not inside.all():
        above, below = ("above", "below") if open_ends else ("at least", "at most")
        allowed = f"{above} {low:g}" + (f" and {below} {high:g}" if high < np.inf else "")
        raise InputError(f"{name} = {values[~inside][0]:g} is not allowed: it must be {allowed}.")


def require_amounts(record: Any) -> None:
    """Of a dataclass, each field that is an `Amount`."""
    for field in fields(record) if is_dataclass(record) else ():
        value = getattr(record, field.name)
        if field.type is not Amount or value is field.default:
            continue
        if isinstance(value, Trait):
            raise InputError(f"{field.name} is the trait {value.name}. Use {value.name}.level.")
        if not isinstance(value, NUMERIC) or np.asarray(value).dtype.kind not in "biuf":
            raise InputError(
                f"{field.name} = {value!r:.40} is not allowed: it must be a number, or be made "
                "from the levels of traits."
            )


def require_trait(trait: object) -> Trait:
    if not isinstance(trait, Trait):
        raise InputError(f"a {type(trait).__name__} is not a trait: pass what `trait` returned.")
    return trait
