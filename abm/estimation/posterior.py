"""The posterior of calibrated parameters: flat priors on their ranges, and normal targets."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.errors import needs_extra
from abm.estimation.distance import Distance
from abm.estimation.inference import slopes_at, whitener
from abm.experiments.progress import progress_bar

_DEGREES = 5
_MOST_R_HAT, _FEWEST_EFFECTIVE = 1.05, 200


class Posterior(NamedTuple):
    draws: pl.DataFrame
    summary: pl.DataFrame
    warnings: list[str]


def samplers() -> tuple[Any, Any]:
    """emcee, and ArviZ's diagnostics for plain arrays."""
    with needs_extra("Sampling a posterior", "estimate"):
        import emcee
        from arviz_stats.base import array_stats
    return emcee, array_stats


def sample(distance: Distance, best: Floats, draws: int, seed: int, progress: bool) -> Posterior:
    """Keep about `draws`, after a warm-up of a quarter as many. Each costs one solve."""
    emcee, diagnostics = samplers()
    targets, free = distance.targets, distance.free
    assert targets.errors is not None
    correlation = targets.correlation[np.ix_(targets.fitted, targets.fitted)]
    whiten = whitener(correlation) * targets.scales / targets.errors[targets.fitted]

    def log_density(point: Floats) -> float:
        if not distance.exists(point):
            return -np.inf
        # The second term keeps the prior flat in the parameters, not in their coordinates.
        misfit = np.sum((whiten @ distance.gaps(point)) ** 2) / 2
        return float(np.log(free.stretch(point)).sum() - misfit)

    slopes = whiten @ slopes_at(distance.gaps, distance.exists, best)
    widths = np.minimum(np.subtract(*free.bounds) ** 2, 25)
    spread = np.linalg.cholesky(np.linalg.inv(slopes.T @ slopes + np.diag(12 / widths)))
    walkers, rng = max(8, 4 * len(best)), np.random.default_rng(seed)
    firsts = [_scatter(distance, best, spread, rng) for _ in range(walkers)]
    moves = [emcee.moves.DEMove(), emcee.moves.MHMove(_independent(best, spread))]
    sampler = emcee.EnsembleSampler(walkers, len(best), log_density, moves=moves)
    state = emcee.State(firsts, random_state=np.random.RandomState(rng.integers(2**32)).get_state())
    kept = -(-draws // walkers)
    sweeps = kept + kept // 4
    with progress_bar("posterior", sweeps, progress) as advance:
        for _ in sampler.sample(state, iterations=sweeps, skip_initial_state_check=True):
            advance()

    chains = free.values(sampler.get_chain()[-kept:]).T
    rows: list[tuple[Any, ...]] = [
        (
            name, chain.mean(), chain.std(ddof=1), *np.quantile(chain, [0.025, 0.975]),
            float(diagnostics.rhat(chain)), float(diagnostics.ess(chain, method="bulk")),
        )
        for name, chain in zip(free.names, chains, strict=True)
    ]  # fmt: skip
    names = ["parameter", "mean", "sd", "lower", "upper", "r_hat", "effective_draws"]
    walker, sweep = np.indices((walkers, kept)).reshape(2, -1)
    values = dict(zip(free.names, chains.reshape(len(best), -1), strict=True))
    warnings = [
        f"The posterior of {name} has not settled: R-hat is {r_hat:.2f}, with {effective:.0f} "
        "effective draws. Raise --draws."
        for name, *_, r_hat, effective in rows
        if not (r_hat <= _MOST_R_HAT and effective >= _FEWEST_EFFECTIVE)
    ]
    return Posterior(
        pl.DataFrame({"walker": walker, "draw": sweep, **values}),
        pl.DataFrame(rows, names, orient="row"),
        warnings,
    )


def _scatter(distance: Distance, best: Floats, spread: Floats, rng: np.random.Generator) -> Floats:
    """A walker's first point. Tries close in on the estimate until one has an equilibrium."""
    tries = (best + 0.9**count * spread @ rng.standard_normal(len(best)) for count in range(200))
    return next(filter(distance.exists, tries), best)


def _independent(center: Floats, spread: Floats) -> Callable[[Floats, Any], tuple[Floats, Floats]]:
    """Proposals from a Student's t around the estimate.

    Solves are dear. Where the posterior is nearly normal, these give a fresh draw for every few,
    and the differential moves between them cover the rest.
    """

    def log_density(points: Floats) -> Floats:
        squares = np.sum(np.linalg.solve(spread, (points - center).T) ** 2, axis=0)
        return np.asarray(-(_DEGREES + len(center)) / 2 * np.log1p(squares / _DEGREES))

    def propose(points: Floats, random: Any) -> tuple[Floats, Floats]:
        tails = np.sqrt(_DEGREES / random.chisquare(_DEGREES, (len(points), 1)))
        proposed = center + tails * random.standard_normal(points.shape) @ spread.T
        return proposed, log_density(points) - log_density(proposed)

    return propose
