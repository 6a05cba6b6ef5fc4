"""One year in the life of every person.

A step carries out the choices made last year, pays this year's income, and stops once next
year's occupation and assets have been chosen. Nobody's draw or choice affects anyone else.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import Lane, some, span
from abm.kernels.draws import bits, geometric, stream, threshold
from abm.kernels.events import flagged
from abm.kernels.lottery import Lottery, bits_of_block, outcome
from abm.models.entrepreneurship.moments import LONGEST, PATHS

GROUPS = 100
NEVER = -1
# What `Rules.facts` holds for each state.
ASSETS, HUMAN_CAPITAL, MEAN_INCOME, RISK = range(4)

_DIES, _SWITCHES = 1, 2
_PURPOSES = 5
_SHOCK, _LEARNING, _DEATH, _BIRTH, _AGE = range(_PURPOSES)


class Totals(NamedTuple):
    """The first columns of a block's row of tallies. The PATHS of each group follow them."""

    deaths: float
    entrepreneur_deaths: float
    entries: float
    exits: float
    opening: float  # people who have chosen to enter next year
    closing: float
    human_capital: float
    income: float
    next_assets: float


TOTALS, _PATHS = len(Totals._fields), len(PATHS)
TALLIES = TOTALS + GROUPS * _PATHS


class People(NamedTuple):
    """People as columns. States are numbered as in `grids`, so entrepreneurs come second."""

    state: Array
    shock: Array  # this year's node
    chosen: Array  # next year's state
    born: Array
    since: Array  # the first year of the current spell
    first_entry: Array  # the age at which the first business opened, or NEVER


class Rules(NamedTuple):
    """Chances are on the scale of a draw."""

    choice: Array  # next year's state, by lot of human capital, state and shock
    learns_more: Array  # by state, the chance of the second lot
    facts: Floats
    shocks: Floats
    shock_chances: Lottery
    poorer_newborn: int  # a state; the richer newborns are in the next one
    richer_chance: float
    death_rate: float


class Clock(NamedTuple):
    """`population` gives the cohort and the stationary population separate luck."""

    seed: int
    population: int
    period: int


@compiled
def live_year(
    lane: Lane, rows: Floats, everyone: People, spells: Array, rules: Rules, clock: Clock
) -> None:
    """`spells` counts those that end, by lane, group, occupation and length."""
    flags, found = lane.flags, lane.found
    luck = np.empty((2, len(flags)), np.uint32)
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(everyone.state))
        people, size = some(everyone, first, stop), stop - first

        _start_year(people, first, flags, rules, clock)
        deaths = _replace(people, first, flagged(flags, size, _DIES, found), rules, clock)
        movers = flagged(flags, size, _SWITCHES, found)
        switches = _switch(people, first, movers, spells[lane.number], rules, clock)

        shocks = bits_of_block(_key(clock, clock.period, _SHOCK), first, size, luck[0])
        lessons = bits_of_block(_key(clock, clock.period, _LEARNING), first, size, luck[1])
        _earn_and_choose(people, shocks, lessons, rules)

        sums = _add_up(people, first, rules, rows[block, TOTALS:])
        for column, total in enumerate(deaths + switches + _count_plans(people, rules) + sums):
            rows[block, column] = total


@compiled
def _key(clock: Clock, period: int, purpose: int) -> np.uint64:
    return stream(clock.seed, period, clock.population * _PURPOSES + purpose)


@compiled
def _start_year(people: People, first: int, flags: Array, rules: Rules, clock: Clock) -> None:
    """Move survivors to their chosen state, and flag deaths and changes of occupation."""
    fates, business = _key(clock, clock.period, _DEATH), np.uint32(len(rules.facts) // 2)
    # Ages are drawn as they stand in year 0, so the first deaths come after it.
    die_below = threshold(rules.death_rate * (clock.period > 0))
    for k in range(len(people.state)):
        dies = bits(fates, first + k) < die_below
        state, chosen = people.state[k], people.chosen[k]
        switches = (state >= business) != (chosen >= business)
        people.state[k] = state + np.uint32(not dies) * (chosen - state)
        flags[k] = dies * _DIES | (switches & ~dies) * _SWITCHES


@compiled
def _replace(
    people: People, first: int, dying: Array, rules: Rules, clock: Clock
) -> tuple[float, float]:
    """Put a newborn in each one's place. Returns all deaths, and those of entrepreneurs."""
    births, richer_below = _key(clock, clock.period, _BIRTH), threshold(rules.richer_chance)
    entrepreneurs = 0
    for k in dying:
        entrepreneurs += people.state[k] >= len(rules.facts) // 2
        people.state[k] = rules.poorer_newborn + (bits(births, first + k) < richer_below)
        people.born[k] = people.since[k] = clock.period
        people.first_entry[k] = NEVER
    return float(len(dying)), float(entrepreneurs)


@compiled
def _switch(
    people: People, first: int, movers: Array, spells: Array, rules: Rules, clock: Clock
) -> tuple[float, float]:
    """End each one's spell and begin another. Returns entries into business, and exits."""
    entries = 0
    for k in movers:
        enters = people.state[k] >= len(rules.facts) // 2
        length = min(clock.period - people.since[k], LONGEST + 1)
        spells[(first + k) % GROUPS, 1 - enters, length - 1] += 1
        people.since[k] = clock.period
        # Everyone is born to wage work, so a first switch is an entry.
        if people.first_entry[k] == NEVER:
            people.first_entry[k] = clock.period - people.born[k]
        entries += enters
    return float(entries), float(len(movers) - entries)


@compiled
def _earn_and_choose(people: People, shocks: Array, lessons: Array, rules: Rules) -> None:
    for k in range(len(people.state)):
        state, shock = people.state[k], np.uint8(outcome(rules.shock_chances, 0, shocks[k]))
        lot = np.uint8(lessons[k] < rules.learns_more[state])
        people.shock[k], people.chosen[k] = shock, rules.choice[lot, state, shock]


@compiled
def _count_plans(people: People, rules: Rules) -> tuple[float, float]:
    """Those who have chosen to open a business, and to close one."""
    business = np.uint32(len(rules.facts) // 2)
    opening = closing = np.int32(0)
    for k in range(len(people.state)):
        runs, plans = people.state[k] >= business, people.chosen[k] >= business
        opening, closing = np.int32(opening + (plans & ~runs)), np.int32(closing + (runs & ~plans))
    return float(opening), float(closing)


@compiled
def _add_up(people: People, first: int, rules: Rules, paths: Floats) -> tuple[float, float, float]:
    """Fill each group's paths, and return the sums of human capital, income and next assets."""
    facts, shocks, business = rules.facts, rules.shocks, np.uint32(len(rules.facts) // 2)
    human_capital = income = next_assets = 0.0
    group = first % GROUPS
    for k in range(len(people.state)):
        state = people.state[k]
        cell = group * _PATHS + (state >= business)
        paths[np.uint64(cell)] += 1
        paths[np.uint64(cell + 2)] += facts[state, ASSETS]
        group = group + 1 if group + 1 < GROUPS else 0
        human_capital += facts[state, HUMAN_CAPITAL]
        income += facts[state, MEAN_INCOME] + facts[state, RISK] * shocks[people.shock[k]]
        next_assets += facts[people.chosen[k], ASSETS]
    return human_capital, income, next_assets


@compiled
def yearly_keys(clock: Clock, first: int, years: int) -> Array:
    """The keys of the shock and of the lottery of human capital, from the year `first` on."""
    keys = np.empty((years, 2), np.uint64)
    for year in range(years):
        for purpose in (_SHOCK, _LEARNING):
            keys[year, purpose] = _key(clock, first + year, purpose)
    return keys


@compiled
def draw_births(people: People, rules: Rules, clock: Clock) -> None:
    """Give everyone a newborn's state, and a date of birth from the stationary law of ages."""
    births, ages = _key(clock, 0, _BIRTH), _key(clock, 0, _AGE)
    richer_below = threshold(rules.richer_chance)
    for k in range(len(people.state)):
        richer = bits(births, k) < richer_below
        people.state[k] = people.chosen[k] = rules.poorer_newborn + richer
        age = geometric(ages, k, rules.death_rate) if rules.death_rate else 0
        people.born[k] = people.since[k] = -age


@compiled
def grow_up(lane: Lane, rows: Floats, people: People, rules: Rules, keys: Array) -> None:
    """Live each person's years before year 0; the last of `keys` are those of year -1."""
    choice, learns_more, business = rules.choice, rules.learns_more, len(rules.facts) // 2
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(people.state))
        for k in range(first, stop):
            state = chosen = people.state[k]
            for year in range(people.born[k], 0):
                if (state >= business) != (chosen >= business):
                    people.since[k] = year
                    if people.first_entry[k] == NEVER:
                        people.first_entry[k] = year - people.born[k]
                state = chosen
                shock = outcome(rules.shock_chances, 0, bits(keys[year, _SHOCK], k))
                lot = np.uint8(bits(keys[year, _LEARNING], k) < learns_more[state])
                chosen = choice[lot, state, shock]
            people.state[k], people.chosen[k] = state, chosen


@compiled
def finish_spells(people: People, rules: Rules, keys: Array, period: int, spells: Array) -> None:
    """Add the spells under way to `spells`, at the lengths that they are going to have.

    `keys` start with next year's, so each spell gets the luck that further steps would give it.
    """
    choice, learns_more, business = rules.choice, rules.learns_more, len(rules.facts) // 2
    for k in range(len(people.state)):
        runs, state = people.state[k] >= business, people.chosen[k]
        length, year = min(period - people.since[k], LONGEST) + 1, 0
        while length <= LONGEST and (state >= business) == runs:
            shock = outcome(rules.shock_chances, 0, bits(keys[year, _SHOCK], k))
            lot = np.uint8(bits(keys[year, _LEARNING], k) < learns_more[state])
            state, length, year = choice[lot, state, shock], length + 1, year + 1
        spells[k % GROUPS, np.uint8(runs), length - 1] += 1
