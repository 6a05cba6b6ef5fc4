"""Estimates of the costs from decisions, by nested fixed-point likelihood.

Each trial of the costs solves the manager's problem again. The law of driving, β and κ are held
at the parameters given, whose costs are where the search starts.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import erf, expit, log_expit, log_softmax, logsumexp

from abm.arrays import Floats
from abm.economics.chebyshev import Chebyshev
from abm.economics.dynamic_logit import DynamicLogit, Solution
from abm.economics.maximum_likelihood import Fit, Likelihood, maximize
from abm.economics.normal_law import halton_normals
from abm.errors import InputError
from abm.models.dynamic_choice.decisions import costs, engine_problem
from abm.models.dynamic_choice.parameters import BusParameters
from abm.models.dynamic_choice.records import Records

# No deviation of the cost is a saddle of the mixed likelihood, so the search starts away from it.
_FIRST_SD = 1.0
# Draws of a bus's cost reach this many deviations from the mean.
_REACH = 5.0


def fit(p: BusParameters, records: Records) -> Fit:
    """RC and c, with one cost of replacement common to all buses."""
    known = _usable(p, records)
    return fit_counts(
        engine_problem(p), costs(p), known.mileage, 1 - known.replaced, known.replaced
    )


def fit_counts(
    problem: DynamicLogit, start: Floats, mileage: Floats, kept: Floats, replaced: Floats
) -> Fit:
    """The same from the number of engines kept and replaced at each mileage, whole or not."""
    last: Solution | None = None

    def likelihood(theta: Floats) -> Likelihood:
        nonlocal last
        last = problem.solve(theta, last)
        log_odds, slopes = _odds(problem, last, mileage)
        replace, keep = expit(log_odds), expit(-log_odds)
        return Likelihood(
            float(replaced @ log_expit(log_odds) + kept @ log_expit(-log_odds)),
            slopes @ (replaced * keep - kept * replace),
            (slopes * (replaced * keep**2 + kept * replace**2)) @ slopes.T,
        )

    return maximize(likelihood, start, ("replacement_cost", "cost_slope"))


def fit_mixed(p: BusParameters, records: Records, draws: int = 100, nodes: int = 10) -> Fit:
    """RC, c and σRC, with a cost of its own for each bus, by simulated likelihood."""
    likelihood = mixed_likelihood(p, records, draws, nodes)
    start = np.append(costs(p), p.replacement_cost_sd or _FIRST_SD)
    names = "replacement_cost", "cost_slope", "replacement_cost_sd"
    found = maximize(likelihood, start, names)
    # A normal law has no sign to its deviation, and the search may end on either side of 0.
    signs = np.array([1, 1, np.copysign(1, found.estimates[names[-1]])])
    estimates = dict(zip(names, (signs * list(found.estimates.values())).tolist(), strict=True))
    return Fit(estimates, found.covariance * np.outer(signs, signs), found.log_likelihood)


def mixed_likelihood(
    p: BusParameters, records: Records, draws: int, nodes: int
) -> Callable[[Floats], Likelihood]:
    """The simulated likelihood of (RC, c, σRC).

    Each bus has its own block of Halton `draws` of the cost. They are spread evenly and weighted
    by the normal density. A hundred normal draws would stop near 2.5 deviations, yet a bus beyond
    that replaces so often that its record pins its cost, and only too large a σRC would reach it.

    The problem is solved at a few Chebyshev `nodes`, and interpolated between them.
    """
    known = _usable(p, records)
    buses = np.split(np.arange(len(known.bus)), np.flatnonzero(np.diff(known.bus)) + 1)
    even = erf(halton_normals(len(buses) * draws) / np.sqrt(2))  # between -1 and 1
    scores = _REACH * even.reshape(len(buses), draws)
    log_weights = log_softmax(-(scores**2) / 2, axis=1)
    span = Chebyshev(nodes, -_REACH, _REACH)
    blends = span.basis(scores) @ span.interpolator()
    problem = engine_problem(p)
    levels, level = np.unique(known.mileage, return_inverse=True)
    sign = 2 * known.replaced - 1

    def likelihood(theta: Floats) -> Likelihood:
        mean, slope, sd = theta
        # Solved afresh: a start from the last trial could carry a false root along.
        thetas, unknowns = problem.solve_types(np.array([mean, slope]), 0, sd * span.nodes)
        solved = [_odds(problem, one, levels) for one in map(Solution, thetas.T, unknowns.T)]
        log_odds, slopes = (np.array(part)[..., level] for part in zip(*solved, strict=True))
        slopes = np.concatenate([slopes, span.nodes[:, None, None] * slopes[:, :1]], axis=1)
        value, gradients = 0.0, []
        for rows, blend, log_weight in zip(buses, blends, log_weights, strict=True):
            signed = sign[rows] * (blend @ log_odds[:, rows])
            histories = log_weight + log_expit(signed).sum(axis=1)
            total = logsumexp(histories)
            surprises = np.exp(histories - total)[:, None] * sign[rows] * expit(-signed)
            value += total
            gradients.append(np.einsum("nr,npr->p", blend.T @ surprises, slopes[:, :, rows]))
        by_bus = np.array(gradients)
        return Likelihood(float(value), by_bus.sum(axis=0), by_bus.T @ by_bus)

    return likelihood


def _odds(problem: DynamicLogit, solution: Solution, mileage: Floats) -> tuple[Floats, Floats]:
    """The log odds of replacing at each mileage, and their derivatives with respect to θ."""
    both = zip(solution, problem.slopes(solution), strict=True)
    odds = problem.log_odds(mileage, Solution(*map(np.column_stack, both)))[:, 0]
    return odds[0], odds[1:]


def _usable(p: BusParameters, records: Records) -> Records:
    known = records.decided()
    if len(np.unique(known.replaced)) < 2:
        raise InputError("The bus data must hold both an engine kept and an engine replaced.")
    kept, replaced = (known.mileage[known.replaced == decision] for decision in (0, 1))
    if kept.max() < replaced.min():
        raise InputError(
            "In the bus data every engine replaced has a higher mileage than every engine kept, "
            "so the likelihood has no maximum. Add more buses or months."
        )
    if known.mileage.max() > p.mileage_max:
        raise InputError(
            f"mileage_max = {p.mileage_max:g} is not allowed: it must be at least the highest "
            f"mileage in the data, {known.mileage.max():g} thousand miles."
        )
    return known
