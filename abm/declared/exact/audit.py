"""Whether the values that events take back are the worth of what they book and push forward.

At every event, the people who reach it must be worth what they are paid there, plus what they are
worth in the branches to which they go. So must their jobs to the firms.
"""

from collections.abc import Mapping, Sequence

from abm.declared.language.chances import Retire
from abm.declared.language.event import Event, Market, Value
from abm.declared.language.search import Searching
from abm.declared.language.timing import Node, Timing
from abm.declared.language.traits import State, total
from abm.declared.ledger import received
from abm.declared.period import Pushed, Valued, discounted, fold
from abm.errors import InputError

_ROUNDING = 1e-8


def require_sound_books(timing: Timing, valued: Valued, pushed: Pushed, market: Market) -> None:
    """Raise InputError, naming the event, where the three roles of one disagree."""

    def audited(node: Node, event: Event, after: Sequence[Value]) -> Value:
        value, rule = event.back(after, market)
        if node in pushed.reached:
            for what, (before, later) in _sums(timing, node, pushed, market, rule, value, after):
                if not abs(before - later) <= _ROUNDING * (scale if what != "people" else 1):
                    raise InputError(
                        f"In stage {node.stage!r}, state {node.origin.name!r}: "
                        f"{type(event).__name__} does not add up. It starts from {what} of "
                        f"{before:.6g} per head, but its push and payments give {later:.6g}."
                    )
        return value

    lasting: Mapping[State, Value] = valued.lasting
    scale = sum(total(mass, abs(side)) for s, mass in pushed.lasting.items() for side in lasting[s])
    fold(timing.stages[:-1], valued.counted, audited)
    later = {state: discounted(lasting[state], timing.discount) for state in timing.lasting}
    fold(timing.stages[-1:], later, audited)


def _sums(
    timing: Timing,
    node: Node,
    pushed: Pushed,
    market: Market,
    rule: object,
    value: Value,
    after: Sequence[Value],
) -> list[tuple[str, tuple[float, float]]]:
    event, mass = node.what, pushed.reached[node]
    assert isinstance(event, Event)
    went = [
        (pushed.reached[b], v)
        for b, v in zip(node.branches, after, strict=True)
        if b in pushed.reached
    ]
    sums = [("people", (total(mass), sum(total(part) for part, _ in went)))]
    paid = list(event.payments(rule))
    for side, party in enumerate(() if isinstance(event, Retire) else ("person", "firm")):
        before = total(mass, value[side])
        if party == "firm" and isinstance(event, Searching):
            gains = market.vacancy_shares * event._firms_gain(rule, mass)
            before += market.contact_rate * float(gains.sum())
        later = total(mass, received(paid, party, timing.discount))
        later += sum(total(part, branch[side]) for part, branch in went)
        sums.append((f"a value to the {party}", (before, later)))
    return sums
