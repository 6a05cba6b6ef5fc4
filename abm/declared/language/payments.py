"""Events in which someone pays, produces or takes trouble."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

from abm.declared.language.event import (
    OUTSIDE,
    PARTIES,
    STAY,
    Event,
    Market,
    Next,
    Payment,
    Place,
    Value,
)
from abm.declared.language.traits import FIRM_AXIS, Amount
from abm.errors import InputError, unknown_name


class _Paying(Event):
    def back(self, after: Sequence[Value], market: Market) -> tuple[Value, None]:
        person, firm = after[0]
        for payment in self.payments(None):
            person, firm = _after(payment, "person", person), _after(payment, "firm", firm)
        return Value(person, firm), None


def _after(payment: Payment, party: str, value: Amount) -> Amount:
    if party == payment.to:
        return value + payment.amount
    return value - payment.amount if party == payment.by else value


@dataclass(eq=False)
class Pay(_Paying):
    """An amount goes from one to another of "person", "firm" and "government".

    Goods that are used up are paid to "costs".
    """

    amount: Amount
    then: Next = STAY
    _: KW_ONLY
    by: str
    to: str

    def payments(self, rule: None) -> Iterable[Payment]:
        yield Payment(self.amount, self.by, self.to)

    def _check(self, place: Place) -> None:
        for party in (self.by, self.to):
            if party not in PARTIES + OUTSIDE:
                raise unknown_name("party", str(party), PARTIES + OUTSIDE)
        if self.by == self.to or {self.by, self.to}.isdisjoint(PARTIES):
            raise InputError(f"a payment by {self.by!r} to {self.to!r} would change nothing.")
        if "firm" in (self.by, self.to) and FIRM_AXIS not in place.axes:
            raise InputError("a firm pays or is paid, but people have no firm here.")


@dataclass(eq=False)
class Produce(_Paying):
    """The person makes this much and keeps it. What is made `at_home` is not counted as output."""

    amount: Amount
    then: Next = STAY
    _: KW_ONLY
    at_home: bool = False

    def payments(self, rule: None) -> Iterable[Payment]:
        yield Payment(self.amount, "home" if self.at_home else "output", "person")


@dataclass(eq=False)
class Effort(_Paying):
    """The person bears a cost that is not money: it counts in welfare, and not in income."""

    cost: Amount
    then: Next = STAY

    def payments(self, rule: None) -> Iterable[Payment]:
        yield Payment(self.cost, "person", "tastes")
