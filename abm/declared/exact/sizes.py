"""Firms by headcount, which is Poisson given a firm's type and age, and jobs by tenure.

Each period a firm takes on its share of its type's new jobs. Following one period's hires through
the years that their firm lives gives its mean size at every age.
"""

from collections.abc import Mapping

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
_LONGEST_JOB = 0.9999


def longest_job(timing: Timing, rules: Rules) -> float:
    """The highest chance, over all jobs, of lasting one more period."""
    jobs = {state: 1.0 * is_job(state) for state in timing.counted}
    lasts = expected(timing, rules, jobs, same_spell=True)
    return min(max(float(np.max(lasts[s])) for s in jobs if is_job(s)), _LONGEST_JOB)


def mean_sizes(
    timing: Timing, rules: Rules, counted: Mapping[State, Floats], firms: Floats
) -> Floats:
    """By type and age. Single jobs count as one firm that never closes."""
    jobs = {state: timing.shape(state) for state in timing.counted if is_job(state)}
    unknowns, nobody = Unknowns(jobs, {}, timing.types), dict.fromkeys(timing.counted, 0.0)
    equations, forms = unknowns.forms()
    kept = expected(timing, rules, {**nobody, **forms}, same_spell=True)
    for state, form in forms.items():
        equations.define(form, kept[state])
    ages, (firms, survival) = ages_to_follow(longest_job(timing, rules)), _firms(timing, firms)

    # An average is made before whatever uses it, so people flow through the entries in reverse.
    rows, columns, weights = (part[::-1] for part in equations.entries()[0])
    staff = unknowns.packed(counted).reshape(-1, timing.types)
    live, sizes = np.flatnonzero(firms > _TOO_RARE * firms.sum()), np.zeros((timing.types, ages))
    for first in range(0, len(live), _TOGETHER):
        some = live[first : first + _TOGETHER]
        moves = Entries(rows.copy(), columns.copy(), weights.take(some, axis=1))
        each = staff.take(some, axis=1) / firms[some]
        sizes[some] = _mean_sizes(moves, len(equations.typed), each, survival, ages).T
    return sizes


def by_size(timing: Timing, sizes: Floats, firms: Floats) -> Floats | None:
    """The firms per head at each headcount, with a column for each sector."""
    if not isinstance(timing.firms, LargeFirms):
        return None
    masses = np.outer(firms, age_shares(timing.firms.exit_rate, sizes.shape[1]))
    sectors = list(timing.firms.sectors.values()) or [np.ones(timing.types, np.bool_)]
    counts = np.zeros((len(sectors), sizes_to_count(sizes.max(initial=0))))
    for count, among in zip(counts, sectors, strict=True):
        add_poisson(count, sizes[among].ravel(), masses[among].ravel())
    return counts.T


def by_tenure(timing: Timing, sizes: Floats, firms: Floats) -> Floats:
    """The employees per head with each number of completed periods at their firm."""
    firms, survival = _firms(timing, firms)
    grown = np.diff((firms[:, None] * sizes).sum(axis=0), prepend=0)
    staff: Floats = grown * survival ** np.arange(len(grown))
    return staff


def _firms(timing: Timing, firms: Floats) -> tuple[Floats, float]:
    large = isinstance(timing.firms, LargeFirms)
    return (firms, timing.firms.survival) if large else (np.ones(1), 1.0)


@compiled
def _mean_sizes(moves: Entries, unknowns: int, staff: Floats, survival: float, ages: int) -> Floats:
    """By age and type. `staff` is that of the average firm, by the cell of the job."""
    cells, types = staff.shape
    now, later = np.zeros((unknowns, types)), np.zeros((cells, types))
    sizes = np.zeros((ages, types))
    for cell in range(cells):  # numba takes seconds to compile the assignment of an array
        for j in range(types):
            now[cell, j] = staff[cell, j]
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
