"""What the periods of a path show: rows of the time series, moments, and the government's books."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice, repeat, takewhile
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.declared.census import Pay, pay_under, shown_states, tallied
from abm.declared.economy import Stated
from abm.declared.exact.oracle import exact_row
from abm.declared.exact.paths import Leg, Lived
from abm.declared.language.chances import Chance
from abm.declared.language.firms import LargeFirms
from abm.declared.language.matches import Bargain
from abm.declared.language.timing import Node, Timing
from abm.declared.language.traits import total
from abm.declared.ledger import totals_of
from abm.declared.period import Rules, forward
from abm.engine.model import Row
from abm.engine.statistics import Tallies


class Readings(NamedTuple):
    rows: list[Row]  # with `returned`: the taxes on wages that come back as benefits
    moments: list[dict[str, float]]
    kept: dict[int, Lived]


def read(leg: Leg, periods: int, measured: int = 0, keep: Collection[int] = ()) -> Readings:
    """So many periods. The first few are `measured` for moments too."""
    found = Readings([], [], {})
    for period, one in enumerate(islice(leg.lived(), periods)):
        row = row_of(one)
        found.rows.append(row | {"returned": _returned(one.rules, one.reached)})
        if period < measured:
            found.moments.append(one.economy.measures.values(*counted_in(one, row)))
        if period in keep:
            found.kept[period] = one
    return found


def row_of(one: Lived) -> Row:
    what = one.economy, one.rules, one.reached, one.clearing, one.end.firms, one.entry
    return exact_row(*what, one.exits)


def mechanical_budgets(usual: Lived, economies: Iterable[Stated]) -> Iterator[float]:
    """The budget under each period's laws and chances, if nobody's choices or wages changed.

    It is NaN once a reform brings in events for which people had no rule.
    """
    old, stocks, moved = usual.economy.timing, usual.end.stocks, False
    known: dict[Stated, float] = {}
    for economy in takewhile(lambda one: _kinds(one.timing) == _kinds(old), economies):
        if moved or economy not in known:
            new, rules, reached = economy.timing, list(usual.rules), dict[Node, Floats]()
            for node in new.nodes:
                if isinstance(node.what, Chance):
                    moved |= bool(np.any(rules[node.number] != node.what.chance))
                    rules[node.number] = node.what.chance
            later = forward(new, new.stages, rules, new.stocks(stocks), reached)
            stocks = {state.name: mass for state, mass in later.items()} if moved else stocks
            surplus = totals_of(new, rules, reached).get("government", 0.0)
            known[economy] = surplus - new.declared._spending
        yield known[economy]
    yield from repeat(np.nan)


def _kinds(timing: Timing) -> list[type]:
    return [type(node.what) for node in timing.nodes]


def _returned(rules: Rules, reached: Mapping[Node, Floats]) -> float:
    return sum(
        total(mass * node.what.benefits, rules[node.number].wage)
        for node, mass in reached.items()
        if isinstance(node.what, Bargain) and np.any(node.what.benefits)
    )


def counted_in(one: Lived, row: Row) -> tuple[Tallies, Pay]:
    """Firms' sizes are not followed, so their moments are NaN."""
    timing, pay = one.economy.timing, pay_under(one.economy.timing, one.rules)
    roots, sizes = timing.stages[-1].roots, None
    people = {
        state: one.reached[roots[state]] if state in roots else one.end.stocks[state.name]
        for state in shown_states(timing)
    }
    if isinstance(timing.firms, LargeFirms):
        sizes = np.full((2, len(timing.firms.sectors) or 1), np.nan)
    tallies = tallied(timing, pay, people, sizes) | {
        name: np.asarray(value) for name, value in row.items()
    }
    return tallies, pay
