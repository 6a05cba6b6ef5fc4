"""How firms post and enter, and the market in which searchers meet them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from abm.arrays import Array, Floats
from abm.declared.language.event import require_amounts, require_within
from abm.declared.language.firms import Employers, LargeFirms, SingleJobs
from abm.declared.language.traits import spread
from abm.economics.hiring import (
    best_vacancies,
    entry_against,
    entry_chance,
    mean_entry_cost,
    vacancy_costs,
)
from abm.errors import InputError, NoEquilibriumError

_TIGHTEST = 1e12


class Entry(NamedTuple):
    """By type."""

    firms: Array  # that enter in a period, per head
    cost: Floats  # the mean that they pay
    posting: Floats  # the vacancies that each expects to post


class Clearing(NamedTuple):
    """One period's market."""

    contact_rate: float  # φw
    filling_rate: float  # φf
    vacancies: Floats  # by type, of all its firms together
    posted: Floats  # by type, of one firm
    cost: float  # of all the vacancies


class Hiring(Employers, ABC):
    """Firms. `gain` is always what one of each type expects from meeting a searcher."""

    @property
    def named_sectors(self) -> Mapping[str, Array]:
        return {}

    @property
    def survival(self) -> float:
        """The chance that a firm that posts vacancies is there a period later."""
        return 0.0

    def profits(self, market: Clearing, gain: Floats) -> Floats:
        """What one firm of each type makes from the vacancies that it posts in a period."""
        return np.zeros(1)

    def entrants(self, worth: Floats, posting: Floats) -> Entry:
        """Entry, when all that a new firm will make is `worth` this much."""
        return Entry(np.zeros(1), np.zeros(1), posting)

    @property
    def opening_shares(self) -> Floats:
        """A first guess of each type's share of vacancies."""
        return np.ones(1)

    @abstractmethod
    def clear(self, searchers: float, gain: Floats, firms: Array) -> Clearing:
        """The market of a period in which there are so many firms of each type."""

    @abstractmethod
    def settle(self, searchers: float, gain: Floats, discount: float) -> tuple[Clearing, Entry]:
        """The market once entry has answered it."""

    @abstractmethod
    def entry(self, filling_rate: float, gain: Floats, discount: float) -> Entry:
        """The entry of those who expect this market to last."""

    def rates(self, searchers: float, vacancies: float) -> tuple[float, float]:
        """φw and φf. There are never more meetings than there is of the shorter side."""
        if not (searchers > 0 and vacancies > 0):
            return float(vacancies > 0), float(searchers > 0)
        meetings = min(float(self.matching(searchers, vacancies)), searchers, vacancies)
        return meetings / searchers, meetings / vacancies

    def prepare(self, types: int) -> None:
        """Refuse what cannot be, and make tables by type."""
        require_within("vacancy_cost", self.vacancy_cost, 0, open_ends=True)
        if not callable(self.matching):
            raise InputError("matching must be a function of searchers and vacancies.")
        for searchers, vacancies in ((0.1, 0.03), (0.1, 0.4)):
            one, two = (self.matching(k * searchers, k * vacancies) for k in (1, 2))
            if not (one >= 0 and math.isclose(two, 2 * one, rel_tol=1e-9)):
                raise InputError(
                    f"matching must have constant returns, but it gives {one:g} meetings for "
                    f"{searchers} searchers and {vacancies} vacancies, and {two:g} for twice both."
                )


class FreeEntry(SingleJobs, Hiring):
    def clear(self, searchers: float, gain: Floats, firms: Array) -> Clearing:
        def profit(log_tightness: float) -> float:
            return float(self.rates(1.0, math.exp(log_tightness))[1] * gain[0] - self.vacancy_cost)

        bound, tightness = math.log(_TIGHTEST), 0.0
        if profit(bound) > 0:
            raise NoEquilibriumError("No equilibrium: vacancies pay, however many there are.")
        if profit(-bound) > 0:
            tightness = math.exp(brentq(profit, -bound, bound, xtol=1e-15))
        vacancies = tightness * searchers
        rates = self.rates(1.0, tightness)
        return Clearing(*rates, np.array([vacancies]), np.ones(1), self.vacancy_cost * vacancies)

    def settle(self, searchers: float, gain: Floats, discount: float) -> tuple[Clearing, Entry]:
        return self.clear(searchers, gain, np.zeros(1)), self.entry(0.0, gain, discount)

    def entry(self, filling_rate: float, gain: Floats, discount: float) -> Entry:
        return self.entrants(np.zeros(1), np.ones(1))

    def prepare(self, types: int) -> None:
        super().prepare(types)
        if types > 1 or np.ndim(self.vacancy_cost):
            raise InputError(
                "SingleJobs have one type, since only the best would enter. Let a match draw its "
                "productivity as a trait, or use LargeFirms."
            )


class CostlyEntry(LargeFirms, Hiring):
    @property
    def named_sectors(self) -> Mapping[str, Array]:
        return self.sectors

    @property
    def opening_shares(self) -> Floats:
        weights: Floats = self.potential_entrants + 1e-300
        return weights / float(weights.sum())

    @property
    def candidates(self) -> float:
        """Potential entrants per head, each counted once."""
        return float(self.potential_entrants.sum()) / (2 if self._rivals else 1)

    def clear(self, searchers: float, gain: Floats, firms: Array) -> Clearing:
        # Every firm's vacancies are in proportion to one power of the chance of filling them.
        power = 1 / (self.vacancy_cost_convexity - 1)
        most = float((firms * self._posting(1.0, gain)[0]).sum())
        filling_rate = self._filling_rate(searchers, lambda rate: most * rate**power)
        return self._clearing(searchers, filling_rate, gain, firms)

    def settle(self, searchers: float, gain: Floats, discount: float) -> tuple[Clearing, Entry]:
        def vacancies(rate: float) -> float:
            firms = self.entry(rate, gain, discount).firms / self.exit_rate
            return float((firms * self._posting(rate, gain)[0]).sum())

        filling_rate = self._filling_rate(searchers, vacancies)
        entry = self.entry(filling_rate, gain, discount)
        return self._clearing(searchers, filling_rate, gain, entry.firms / self.exit_rate), entry

    def entry(self, filling_rate: float, gain: Floats, discount: float) -> Entry:
        posting, profit = self._posting(filling_rate, gain)
        worth = profit / (1 - discount * self.survival)
        return self.entrants(worth, posting)

    @property
    def survival(self) -> float:
        return 1 - self.exit_rate

    def profits(self, market: Clearing, gain: Floats) -> Floats:
        return self._posting(market.filling_rate, gain)[1]

    def entrants(self, worth: Floats, posting: Floats) -> Entry:
        cost, width, rival = self.entry_cost, self.entry_cost_spread, self._rivals
        if rival:
            chance, paid = entry_against(worth, cost, worth[rival], cost[rival], width)
        else:
            chance = entry_chance(worth, cost, width)
            paid = mean_entry_cost(chance, cost, width)
        return Entry(self.potential_entrants * chance, paid, posting)

    def prepare(self, types: int) -> None:
        for name in ("potential_entrants", "entry_cost", "vacancy_cost"):
            if np.shape(getattr(self, name)) not in ((), (types,)):
                raise InputError(f"{name} may vary only with the firm's type.")
            setattr(self, name, spread(getattr(self, name), (types,)))
        super().prepare(types)
        require_within("exit_rate", self.exit_rate, 0, 1, open_ends=True)
        require_within("potential_entrants", self.potential_entrants, 0)
        require_within("entry_cost", self.entry_cost, 0, open_ends=True)
        require_within("entry_cost_spread", self.entry_cost_spread, 1e-9, 1)
        require_within("vacancy_cost_convexity", self.vacancy_cost_convexity, 1, open_ends=True)
        self.sectors = {name: spread(among, (types,)) > 0 for name, among in self.sectors.items()}
        if self.sectors and (np.sum(list(self.sectors.values()), axis=0) != 1).any():
            raise InputError("each type of firm must belong to exactly one of the sectors.")
        self._rivals = self._pairs() if self.choose_sector else None

    def _pairs(self) -> tuple[Array] | None:
        """For each type, the same potential firm in the other sector, if that has any types."""
        members = [np.flatnonzero(among) for among in self.sectors.values() if among.any()]
        if len(members) == 1:
            return None
        potential = [self.potential_entrants[types].tolist() for types in members]
        if len(members) != 2 or potential[0] != potential[1]:
            raise InputError("choose_sector takes two sectors with the same potential_entrants.")
        rival = np.empty(len(self.potential_entrants), np.int64)
        rival[members[0]], rival[members[1]] = members[1], members[0]
        return (rival,)

    def _posting(self, filling_rate: float, gain: Floats) -> tuple[Floats, Floats]:
        return best_vacancies(filling_rate * gain, self.vacancy_cost, self.vacancy_cost_convexity)

    def _filling_rate(self, searchers: float, vacancies: Callable[[float], float]) -> float:
        """The φf at which firms post just the vacancies that bear it out."""
        return float(
            brentq(lambda rate: self.rates(searchers, vacancies(rate))[1] - rate, 0, 1, xtol=1e-15)
        )

    def _clearing(self, searchers: float, filling: float, gain: Floats, firms: Array) -> Clearing:
        posted = self._posting(filling, gain)[0]
        costs = vacancy_costs(posted, self.vacancy_cost, self.vacancy_cost_convexity)
        vacancies = firms * posted
        contact_rate = self.rates(searchers, float(vacancies.sum()))[0]
        return Clearing(contact_rate, filling, vacancies, posted, float((firms * costs).sum()))


def hiring_of(firms: Employers, types: int) -> Hiring:
    require_amounts(firms)
    hiring = (CostlyEntry if isinstance(firms, LargeFirms) else FreeEntry)(**vars(firms))
    hiring.prepare(types)
    return hiring
