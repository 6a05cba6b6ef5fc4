"""One year in the career of every person: learn, perhaps retire, choose."""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import Lane, some, span
from abm.kernels.draws import bits, stream, threshold
from abm.kernels.events import flagged
from abm.kernels.lottery import Lottery, bits_of_block, outcome
from abm.models.dynamic_choice.occupations.decisions import WAGE_WORK
from abm.models.dynamic_choice.occupations.glossary import LONGEST_SPELL

TASTE, _LEARN, _RETIRE, _CHOOSE = range(4)

FLOWS = ("entries", "exits", "retirements", "retirements_self_employed")
TALLIES = (*FLOWS, "self_employed", "experience", "log_earnings")
_ENTRIES, _EXITS, _RETIRED, _RETIRED_OWN, _OWN, _EXPERIENCE, _LOG_EARNINGS = range(len(TALLIES))


class People(NamedTuple):
    occupation: Array
    experience: Array  # in steps of the grid
    rank: Array  # of her taste for self-employment
    born: Array
    since: Array  # the year in which the current spell began
    last_spell: Array  # how many years the one before it lasted, up to LONGEST_SPELL


class Rules(NamedTuple):
    # P(self-employed) as a threshold, by rank (or one row), last occupation and experience.
    chooses: Array
    learning: Lottery  # a row for each occupation and experience
    tastes: Lottery
    log_earnings: Floats
    retirement: float


class Clock(NamedTuple):
    seed: int
    year: int


@compiled
def live_year(lane: Lane, rows: Floats, everyone: People, rules: Rules, clock: Clock) -> None:
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(everyone.occupation))
        people, tally = some(everyone, first, stop), rows[block]

        if clock.year > 0:
            _learn(people, first, lane, rules, clock)
            _retire(people, first, lane, rules, clock, tally)
        _switch(people, _choose(people, first, lane, rules, clock), clock, tally)
        _count(people, rules, tally)


@compiled
def _learn(people: People, first: int, lane: Lane, rules: Rules, clock: Clock) -> None:
    occupation, experience, learning = people.occupation, people.experience, rules.learning
    key, points = stream(clock.seed, clock.year, _LEARN), rules.log_earnings.shape[1]
    draws = bits_of_block(key, first, len(experience), lane.draws)
    for k in range(len(experience)):
        experience[k] = outcome(learning, occupation[k] * points + experience[k], draws[k])


@compiled
def _retire(
    people: People, first: int, lane: Lane, rules: Rules, clock: Clock, tally: Floats
) -> None:
    """Replace each by a newcomer, who chooses as a wage worker without experience would."""
    fates, tastes = stream(clock.seed, clock.year, _RETIRE), stream(clock.seed, clock.year, TASTE)
    size, flags, retire_below = len(people.born), lane.flags, threshold(rules.retirement)
    for k in range(size):
        flags[k] = bits(fates, first + k) < retire_below
    for k in flagged(flags, size, 1, lane.found):
        tally[_RETIRED] += 1
        tally[_RETIRED_OWN] += people.occupation[k]
        people.occupation[k], people.experience[k] = WAGE_WORK, 0
        people.rank[k] = outcome(rules.tastes, 0, bits(tastes, first + k))
        people.born[k] = people.since[k] = clock.year


@compiled
def _choose(people: People, first: int, lane: Lane, rules: Rules, clock: Clock) -> Array:
    """Those who switch. One uniform draw against the logit chance stands for two Gumbel shocks."""
    occupation, experience, rank = people.occupation, people.experience, people.rank
    chooses, last_row, flags = rules.chooses, np.uint8(len(rules.chooses) - 1), lane.flags
    draws = bits_of_block(stream(clock.seed, clock.year, _CHOOSE), first, len(rank), lane.draws)
    for k in range(len(rank)):
        own = draws[k] < chooses[min(rank[k], last_row), occupation[k], experience[k]]
        flags[k] = own != occupation[k]
    return flagged(flags, len(rank), 1, lane.found)


@compiled
def _switch(people: People, switching: Array, clock: Clock, tally: Floats) -> None:
    exits = 0
    for k in switching:
        exits += people.occupation[k]
        people.occupation[k] ^= 1
        people.last_spell[k] = min(clock.year - people.since[k], LONGEST_SPELL)
        people.since[k] = clock.year
    tally[_ENTRIES], tally[_EXITS] = len(switching) - exits, exits


@compiled
def _count(people: People, rules: Rules, tally: Floats) -> None:
    occupation, experience, pay = people.occupation, people.experience, rules.log_earnings
    total = 0.0
    for k in range(len(occupation)):
        total += pay[occupation[k], experience[k]]
    tally[_OWN], tally[_EXPERIENCE] = occupation.sum(), experience.sum()
    tally[_LOG_EARNINGS] = total
