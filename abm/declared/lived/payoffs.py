"""Whether agents collect what their values promise."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from abm.arrays import Floats
from abm.declared.decisions import Decisions
from abm.declared.language.event import Value
from abm.declared.language.traits import is_job
from abm.declared.lived.crowd import Cells
from abm.declared.lived.population import Population
from abm.declared.lived.program import Program, Rows
from abm.declared.lived.starts import Alone, Settled

# The chance that a sound economy has any false alarm, and the fewest people whose mean is normal.
_FALSE_ALARM, _FEWEST = 1e-4, 500


class Collected(NamedTuple):
    """Means over the people who began in one state."""

    state: str
    party: str
    value: float
    payoffs: float  # discounted
    std_error: float  # of the gap


def shortfalls(found: list[Collected]) -> list[str]:
    """A sentence for each gap that chance cannot explain."""
    limit = -ndtri(_FALSE_ALARM / (2 * max(len(found), 1)))
    return [
        f"In the state {state!r} the {party}'s value is {value:.6g}, but agents collect "
        f"{payoffs:.6g}, with a standard error of {error:.2g}. An event's `move` does not do what "
        "its `back` expects."
        for state, party, value, payoffs, error in found
        if not abs(payoffs - value) <= limit * error + 1e-7 * abs(value)
    ]


def collected(
    decisions: Decisions,
    settled: Settled,
    values: Mapping[str, Value],
    people: int,
    periods: int,
    seed: int,
) -> Iterator[Collected]:
    """People live alone in the steady market, so they are independent. Whoever is still followed
    after `periods`, alive or in her first job, is given her value then.
    """
    timing = decisions.economy.timing
    population, rows, cells = (
        Population(timing, people, seed, 1),
        Rows.of(timing),
        Cells(timing.grid),
    )
    states = [state for state in timing.lasting if state.name in settled.stocks]
    population.scatter(timing, {state: settled.stocks[state.name] for state in states})
    population.put(rows.followed, np.ones(people, np.bool_))
    population.put(
        rows.followed + 1, population.members([rows.now[s] for s in states if is_job(s)])
    )

    def worth() -> Floats:
        now, (cell, firm_type, *_) = np.zeros((2, people)), population.people
        for state in states:
            for side, value in enumerate(values[state.name]):
                here = population.members([rows.now[state]]) & population.members(
                    [rows.followed + side]
                )
                now[side, here] = cells.look_up(
                    value, cell[:people][here], firm_type[:people][here]
                )
        return now

    promised, first = worth(), {state: population.members([rows.now[state]]) for state in states}
    program = Program(timing, decisions.rules, alone=True, following=True)
    life, payoffs = Alone(population, program, settled.market), np.zeros((2, people))
    for period in range(periods):
        population.empty_purses(2)
        life.step()
        payoffs += timing.discount**period * population.purses[:, :people]
    payoffs += timing.discount**periods * worth()
    for state, here in first.items():
        for side, party in enumerate(("person", "firm")[: 1 + is_job(state)]):
            if here.sum() >= _FEWEST:
                value, paid = promised[side, here], payoffs[side, here]
                error = (paid - value).std(ddof=1) / np.sqrt(here.sum())
                yield Collected(state.name, party, value.mean(), paid.mean(), error)
