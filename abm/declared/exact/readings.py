"""What the periods of a path show: rows of the time series, moments, and the government's books."""

from collections.abc import Collection, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.declared.census import pay_under, shown_states, tallied
from abm.declared.economy import Stated
from abm.declared.exact.oracle import exact_row
from abm.declared.exact.paths import Leg, Lived
from abm.declared.language.firms import LargeFirms
from abm.declared.language.matches import Bargain
from abm.declared.language.timing import Node
from abm.declared.language.traits import total
from abm.declared.ledger import totals_of
from abm.declared.period import Rules
from abm.engine.model import Row


class Readings(NamedTuple):
    rows: list[Row]  # with `returned`: the taxes on wages that come back as benefits
    moments: list[dict[str, float]]
    kept: dict[int, Lived]


def read(leg: Leg, periods: int, measured: int = 0, keep: Collection[int] = ()) -> Readings:
    """So many periods. The first few are `measured` for moments too."""
    found = Readings([], [], {})
    for period, one in enumerate(islice(leg.lived(), periods)):
        what = one.economy, one.rules, one.reached, one.clearing, one.end.firms, one.entry
        row = exact_row(*what, one.exits)
        found.rows.append(row | {"returned": _returned(one.rules, one.reached)})
        if period < measured:
            found.moments.append(_moments(one, row))
        if period in keep:
            found.kept[period] = one
    return found


def mechanical_budget(usual: Lived, economy: Stated) -> float:
    """The budget under another economy's laws, if nobody's choices or wages changed."""
    old, new = usual.economy.timing, economy.timing
    if [type(node.what) for node in old.nodes] != [type(node.what) for node in new.nodes]:
        return np.nan
    reached = {new.nodes[node.number]: mass for node, mass in usual.reached.items()}
    return totals_of(new, usual.rules, reached).get("government", 0.0) - new.declared._spending


def _returned(rules: Rules, reached: Mapping[Node, Floats]) -> float:
    return sum(
        total(mass * node.what.benefits, rules[node.number].wage)
        for node, mass in reached.items()
        if isinstance(node.what, Bargain) and np.any(node.what.benefits)
    )


def _moments(one: Lived, row: Row) -> dict[str, float]:
    """Firms' sizes are not followed, so their moments are NaN."""
    timing, pay = one.economy.timing, pay_under(one.economy.timing, one.rules)
    roots, sizes = timing.stages[-1].roots, None
    people = {
        state: one.reached[roots[state]] if state in roots else one.end.stocks[state.name]
        for state in shown_states(timing)
    }
    if isinstance(timing.firms, LargeFirms):
        sizes = np.full((2, len(timing.firms.sectors) or 1), np.nan)
    tallies = tallied(pay, people, sizes) | {name: np.asarray(value) for name, value in row.items()}
    return one.economy.measures.values(tallies, pay)
