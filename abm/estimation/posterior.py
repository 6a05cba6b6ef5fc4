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

_DEGREES, _ENSEMBLES = 5, 2
# A run of few autocorrelation times makes that time look shorter than it is.
_MOST_R_HAT, _FEWEST_EFFECTIVE, _FEWEST_MEMORIES = 1.05, 200, 20


class Mixing(NamedTuple):
    """memories: the sweeps kept, in autocorrelation times."""

    r_hat: float
    effective_draws: float
    memories: float

    @property
    def settled(self) -> bool:
        enough = self.effective_draws >= _FEWEST_EFFECTIVE and self.memories >= _FEWEST_MEMORIES
        return enough and self.r_hat <= _MOST_R_HAT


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
    emcee, _ = samplers()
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
    walkers, rng = max(6, 2 * len(best) + 2), np.random.default_rng(seed)
    moves = [emcee.moves.DEMove(), emcee.moves.MHMove(_independent(best, spread))]
    kept = -(-draws // (_ENSEMBLES * walkers))
    sweeps, ensembles = kept + kept // 4, []
    with progress_bar("posterior", _ENSEMBLES * sweeps, progress) as advance:
        for _ in range(_ENSEMBLES):
            firsts = [_scatter(distance, best, spread, rng) for _ in range(walkers)]
            luck = np.random.RandomState(rng.integers(2**32)).get_state()
            state = emcee.State(firsts, random_state=luck)
            sampler = emcee.EnsembleSampler(walkers, len(best), log_density, moves=moves)
            for _ in sampler.sample(state, iterations=sweeps, skip_initial_state_check=True):
                advance()
            ensembles.append(free.values(sampler.get_chain()[-kept:]))

    rows, warnings, values = [], [], {}
    for name, chains in zip(free.names, np.moveaxis(np.array(ensembles), -1, 0), strict=True):
        mixed = mixing(chains)
        summary = chains.mean(), chains.std(ddof=1), *np.quantile(chains, [0.025, 0.975])
        rows.append((name, *summary, mixed.r_hat, mixed.effective_draws))
        values[name] = chains.swapaxes(1, 2).ravel()
        if not mixed.settled:
            warnings.append(
                f"The posterior of {name} has not settled: it has {mixed.effective_draws:.0f} "
                f"effective draws, its walkers ran for {mixed.memories:.0f} autocorrelation times, "
                f"and R-hat between ensembles is {mixed.r_hat:.2f}. Raise --draws."
            )
    names = ["parameter", "mean", "sd", "lower", "upper", "r_hat", "effective_draws"]
    walker, sweep = np.indices((_ENSEMBLES * walkers, kept)).reshape(2, -1)
    return Posterior(
        pl.DataFrame({"walker": walker, "draw": sweep, **values}),
        pl.DataFrame(rows, names, orient="row"),
        warnings,
    )


def mixing(chains: Floats) -> Mixing:
    """From one parameter's draws by ensemble, sweep and walker.

    The walkers of an ensemble steer by one another, so they are no independent chains. R-hat
    therefore takes each ensemble as one chain, and the autocorrelation time is emcee's own.
    """
    emcee, diagnostics = samplers()
    with np.errstate(invalid="ignore", divide="ignore"):
        found = emcee.autocorr.integrated_time(np.hstack(list(chains)), tol=0)
        r_hat = float(diagnostics.rhat(chains.reshape(len(chains), -1)))
    # A walker that never moved has no autocorrelation time; it is at least the whole run.
    time = max(float(np.nan_to_num(found[0], nan=chains.shape[1])), 1.0)
    return Mixing(r_hat, chains.size / time, chains.shape[1] / time)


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
