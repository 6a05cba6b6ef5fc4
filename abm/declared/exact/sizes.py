"""Firms by headcount, which is Poisson given a firm's type and age.

Each period a firm takes on its share of its type's new jobs. Following one period's hires through
the years that their firm lives gives its mean size at every age.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.declared.language.firms import LargeFirms
from abm.declared.language.timing import Timing
from abm.declared.language.traits import State, is_job
from abm.declared.linear.forms import Entries
from abm.declared.linear.newton import Unknowns
from abm.declared.period import Rules, expected
from abm.economics.firm_sizes import add_poisson, age_shares, ages_to_follow, sizes_to_count

# So many types are followed together, so that their tables stay in the processor's cache.
_TOGETHER = 64
# The staff of a type with a smaller share of the firms is lost in rounding.
_TOO_RARE = 1e-12


def by_size(
    timing: Timing, rules: Rules, counted: Mapping[State, Floats], firms: Floats
) -> Floats | None:
    """The firms per head at each headcount, with a column for each sector."""
    if not isinstance(timing.firms, LargeFirms):
        return None
    jobs = {state: timing.shape(state) for state in timing.counted if is_job(state)}
    unknowns, nobody = Unknowns(jobs, {}, timing.types), dict.fromkeys(timing.counted, 0.0)
    equations, forms = unknowns.forms()
    kept: dict[State, Any] = expected(timing, rules, {**nobody, **forms}, hires=False)
    for state, form in forms.items():
        equations.define(form, kept[state])
    lasts = expected(timing, rules, nobody | dict.fromkeys(jobs, 1.0), hires=False)
    ages = ages_to_follow(max(float(np.max(lasts[state])) for state in jobs))

    # An average is made before whatever uses it, so people flow through the entries in reverse.
    rows, columns, weights = (part[::-1] for part in equations.entries()[0])
    staff = unknowns.packed(counted).reshape(-1, timing.types)
    live = np.flatnonzero(firms > _TOO_RARE * firms.sum())
    sizes, exit_rate = np.empty((timing.types, ages)), timing.firms.exit_rate
    for first in range(0, len(live), _TOGETHER):
        some = live[first : first + _TOGETHER]
        moves = Entries(rows.copy(), columns.copy(), weights.take(some, axis=1))
        each = staff.take(some, axis=1) / firms[some]
        sizes[some] = _mean_sizes(moves, len(equations.typed), each, 1 - exit_rate, ages).T

    masses = np.outer(firms, age_shares(exit_rate, ages))
    sectors = list(timing.firms.sectors.values()) or [np.ones(timing.types, np.bool_)]
    counts = np.zeros((len(sectors), sizes_to_count(sizes[live].max(initial=0))))
    for count, among in zip(counts, sectors, strict=True):
        add_poisson(count, sizes[live[among[live]]].ravel(), masses[live[among[live]]].ravel())
    return counts.T


@compiled
def _mean_sizes(moves: Entries, unknowns: int, staff: Floats, survival: float, ages: int) -> Floats:
    """By age and type. `staff` is that of the average firm, by the cell of the job."""
    cells, types = staff.shape
    now, later = np.zeros((unknowns, types)), np.zeros((cells, types))
    sizes = np.zeros((ages, types))
    now[:cells] = staff
    for age in range(ages):
        _age(moves, now, later)
        for cell in range(cells):
            for j in range(types):
                # Whoever was not there a period ago is a hire. After that, the firm has lived.
                aged = later[cell, j] * (1 / survival)
                now[cell, j] = aged if age else max(staff[cell, j] - later[cell, j], 0.0)
                sizes[age, j] += now[cell, j]
        for j in range(types if age else 0):
            sizes[age, j] += sizes[age - 1, j]
    return sizes


@compiled
def _age(moves: Entries, now: Floats, later: Array) -> None:
    """Push the jobs in the first rows of `now` on by a period. Its other rows are the averages."""
    cells, types = later.shape
    later[:], now[cells:] = 0, 0
    for entry in range(len(moves.rows)):
        row, column = np.uint64(moves.rows[entry]), np.uint64(moves.columns[entry])
        into = later if column < cells else now
        for j in range(types):
            into[column, j] += moves.weights[entry, j] * now[row, j]
