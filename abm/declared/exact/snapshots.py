"""One period of an exact economy, to be measured in ways that its moments do not foresee."""

from functools import cached_property

import numpy as np

from abm.declared.census import Census, Group
from abm.declared.economy import Stated
from abm.declared.exact.oracle import Equilibrium, Search
from abm.declared.exact.paths import Leg, Lived, Outset
from abm.declared.exact.readings import counted_in, row_of
from abm.declared.language.traits import total
from abm.declared.period import expected

_LONGEST_SPELL, _NOBODY = 2000, 1e-9


class Snapshot:
    def __init__(self, lived: Lived) -> None:
        self._lived, self._timing = lived, lived.economy.timing
        self.parameters = lived.economy.parameters
        self._counted = counted_in(lived, row_of(lived))

    @cached_property
    def moments(self) -> dict[str, float]:
        """Those that a path has."""
        return self._lived.economy.measures.values(*self._counted)

    def employees(self, sector: str) -> Group:
        census = Census(self._timing, *self._counted)
        return census.employees.where(self._timing.firms.named_sectors[sector])

    def spell(self, first: str, *later: str) -> float:
        """The periods for which those now in the state `first` can expect to stay in these states.

        This period counts, and its rules are taken to last.
        """
        timing = self._timing
        (state,) = (one for one in timing.counted if one.name == first)
        people = self._counted[0][f"in {first}"]
        inside = {one: 1.0 * (one.name in (first, *later)) for one in timing.counted}
        staying, periods = inside, 0.0
        for _ in range(_LONGEST_SPELL):
            if (share := total(people, staying[state]) / total(people)) < _NOBODY:
                return periods
            periods += share
            ahead = expected(timing, self._lived.rules, staying)
            staying = {one: ahead[one] if inside[one] else 0.0 for one in inside}
        return np.nan


def at_rest(equilibrium: Equilibrium) -> Snapshot:
    return Snapshot(next(Leg.steady(equilibrium).lived()))


def in_fixed_market(economy: Stated, usual: Equilibrium) -> Snapshot:
    """Where people settle under other rules, if they are too few to move firms or the market."""
    search = Search(economy, usual.search)
    search.hold(usual.market)
    calm, pushed = next(Leg.steady(usual).lived()), search.stocks.pushed
    end = Outset(economy.timing.by_name(pushed.lasting), calm.end.firms)
    rules = search.problem.valued.rules
    return Snapshot(calm._replace(economy=economy, rules=rules, reached=pushed.reached, end=end))
