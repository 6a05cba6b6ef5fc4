"""One year in the life of every person, in both processes."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.kernels.blocks import Lane, span
from abm.kernels.draws import normal, stream, uniform
from abm.kernels.events import flagged
from abm.models.earnings_risk.moments import Year

# Purposes of draws. The last takes one number for each option.
AGE, MARRIED, SPOUSE, INITIAL, SELECTION_EFFECT, EARNINGS_EFFECT, EDUCATION = range(7)
SELECTION_SHOCK, _EARNINGS_SHOCK, _TASTE = range(7, 10)

# Standard errors compare groups of people. Person k is in group k % GROUPS.
GROUPS = 64
# A group's tallies are the fields of Year, and then its choices by education and option.
YEARLY = len(Year._fields)
(
    _PEOPLE, _OWN, _ENTRIES, _EXITS, _IF_NOT_BEFORE, _IF_BEFORE,
    _LOG, _LOG_SQUARED, _STAYERS, _GROWTH, _GROWTH_SQUARED,
) = range(YEARLY)  # fmt: skip


class People(NamedTuple):
    profile: Array
    selection_effect: Floats  # μ
    earnings_effect: Floats  # a
    education: Array
    self_employed: Array
    since: Array  # the year in which the current state began
    years: Array  # in self-employment, from year 1
    log_earnings: Floats  # of the last year in self-employment
    choice: Array


class Rules(NamedTuple):
    """This year's coefficients."""

    seed: int
    year: int
    selection_index: Floats  # by profile
    state_dependence: float
    predicted_log_earnings: Floats  # by profile
    effect_loading: float
    shock_loading: float
    transitory_sd: float
    appeal: Floats  # exp(utility), by education and option


@compiled
def live_year(lane: Lane, rows: Floats, people: People, rules: Rules) -> None:
    for block in range(lane.first, lane.stop):
        first, stop = span(block, len(people.profile))
        tally = rows[block].reshape(GROUPS, -1)

        _select(people, first, stop, rules, lane.flags, tally)
        _earn(people, first, flagged(lane.flags, stop - first, 1, lane.found), rules, tally)
        _choose(people, first, stop, rules, tally)


@compiled
def _select(
    people: People, first: int, stop: int, rules: Rules, flags: Array, tally: Floats
) -> None:
    """The probit. Its shock also tells what each would have done from the other state."""
    shocks = stream(rules.seed, rules.year, SELECTION_SHOCK)
    for k in range(np.uint64(first), np.uint64(stop)):
        index = rules.selection_index[people.profile[k]] + people.selection_effect[k]
        index += normal(shocks, k)
        enters, stays = index > 0, index + rules.state_dependence > 0
        before = people.self_employed[k] == 1
        now = stays if before else enters
        people.self_employed[k] = flags[k - np.uint64(first)] = now
        people.since[k] = people.since[k] if now == before else rules.year

        group = k % np.uint64(GROUPS)
        tally[group, _PEOPLE] += 1
        tally[group, _ENTRIES] += now & ~before
        tally[group, _EXITS] += before & ~now
        tally[group, _IF_NOT_BEFORE] += enters
        tally[group, _IF_BEFORE] += stays


@compiled
def _earn(people: People, first: int, self_employed: Array, rules: Rules, tally: Floats) -> None:
    selection = stream(rules.seed, rules.year, SELECTION_SHOCK)
    luck = stream(rules.seed, rules.year, _EARNINGS_SHOCK)
    for place in self_employed:
        k = first + place
        log_earnings = (
            rules.predicted_log_earnings[people.profile[k]]
            + rules.effect_loading * people.selection_effect[k]
            + people.earnings_effect[k]
            + rules.shock_loading * normal(selection, k)
            + rules.transitory_sd * normal(luck, k)
        )
        group = k % GROUPS
        tally[group, _OWN] += 1
        tally[group, _LOG] += log_earnings
        tally[group, _LOG_SQUARED] += log_earnings**2
        if people.since[k] < rules.year and rules.year > 1:
            growth = log_earnings - people.log_earnings[k]
            tally[group, _STAYERS] += 1
            tally[group, _GROWTH] += growth
            tally[group, _GROWTH_SQUARED] += growth**2
        people.log_earnings[k] = log_earnings
        people.years[k] += 1


@compiled
def _choose(people: People, first: int, stop: int, rules: Rules, tally: Floats) -> None:
    """Utility plus the Gumbel shock -log(-log u) is highest where exp(utility) / -log u is."""
    for_own = stream(rules.seed, rules.year, _TASTE)
    for_wage = stream(rules.seed, rules.year, _TASTE + 1)
    for_none = stream(rules.seed, rules.year, _TASTE + 2)
    appeal = rules.appeal
    for k in range(np.uint64(first), np.uint64(stop)):
        education = people.education[k]
        own = appeal[education, 0] / -math.log(uniform(for_own, k))
        wage = appeal[education, 1] / -math.log(uniform(for_wage, k))
        none = appeal[education, 2] / -math.log(uniform(for_none, k))
        choice = (own < max(wage, none)) * (1 + (wage < none))
        people.choice[k] = choice
        tally[k % np.uint64(GROUPS), YEARLY + appeal.shape[1] * education + choice] += 1
