"""What the agents show: each moment, share and curve, with its standard error."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.economics.distribution import Distribution
from abm.engine.loop import Life, average
from abm.engine.model import Model, Plan
from abm.engine.statistics import Statistics
from abm.validation.noise import Noise, leave_one_out

_PROBABILITIES = (0.1, 0.25, 0.5, 0.75, 0.9)
_NOBODY = Distribution(np.zeros(0), np.zeros(0))
_ESTIMATE = {"simulated": pl.Float64, "std_error": pl.Float64}


class Precision(NamedTuple):
    """What verdicts need to know of a run besides its estimates.

    freedom: the degrees of freedom of its standard errors.
    lives: its people, times the number of independent looks that it had at them.
    allowance: the gap, relative to a moment, that a finite market may leave.
    settled: whether the periods measured came long enough after the last reform.
    burn_in, burn_in_needed: the run's, and what the model asks for.
    unready: whether so much of the run fell within that need that its drift tells nothing.
    """

    freedom: int
    lives: float
    allowance: float
    settled: bool = True
    burn_in: int = 0
    burn_in_needed: int = 0
    unready: bool = False

    def started(self, burn_in: int, needed: int, periods: int, plan: Plan) -> "Precision":
        """With what is known of the start of a run that measured `periods`."""
        unready = burn_in + (0 if plan.groups else periods // 2) < needed
        return self._replace(burn_in=burn_in, burn_in_needed=needed, unready=unready)


@dataclass(frozen=True)
class Evidence:
    """`moments` and `shares` have the columns simulated, std_error, cases (per head) and drift.

    drift: the value in the run's last half, less that in its first quarter. Folders from release
        0.1 have none.
    """

    moments: pl.DataFrame
    shares: pl.DataFrame
    precision: Precision


@dataclass(frozen=True)
class Measurement:
    """The evidence, with what does not outlive the run."""

    evidence: Evidence
    statistics: Statistics
    curves: pl.DataFrame
    noise: Noise
    pseudo_values: Floats  # [batch, moment]
    path: Any = None  # the evidence on a reform's path, if agents foresaw one


class _Cut(NamedTuple):
    """A distribution is tested by its share below `limit`, next to the oracle's quantile."""

    variable: str
    probability: float
    limit: float


def measure(
    model: Model[Any, Any],
    life: Life,
    oracle: Statistics,
    workers: int,
    periods: int,
    settled: bool,
    burn_in_needed: int = 0,
) -> Measurement:
    """Measure a finished life whose batches cover `periods`. The oracle only places the cuts."""
    plan, batches, statistics_of = life.plan, life.batches, life.simulation.measure
    names, cuts = [moment.name for moment in model.moments], _cuts(model, oracle)
    whole = statistics_of(average(batches))
    points = _points(whole)

    def vector(statistics: Statistics) -> Floats:
        curves = _points(statistics)
        return np.array(
            [statistics.moments[name] for name in names]
            + [share_below(statistics, cut.variable, cut.limit) for cut in cuts]
            + [curves.get(point, math.nan) for point in points]
        )

    estimates = vector(whole)
    pseudo_values = np.tile(estimates, (len(batches), 1))
    if len(batches) > 1:
        without = np.array([vector(statistics_of(rest)) for rest in leave_one_out(batches)])
        with np.errstate(invalid="ignore"):
            pseudo_values += (len(batches) - 1) * (estimates - without)
        # The jackknife fails for a quantile, which jumps; the batches' own values do not.
        jumpy = [k for k, moment in enumerate(model.moments) if moment.quantiles]
        if jumpy:
            pseudo_values[:, jumpy] = [vector(statistics_of(batch))[jumpy] for batch in batches]
    noise = Noise.of(plan, len(batches), periods)
    found = pl.DataFrame([estimates, noise.std_errors(pseudo_values)], _ESTIMATE, orient="col")
    drift = pl.Series("drift", np.nan * estimates)
    if not plan.groups and len(batches) >= 4:
        early, late = batches[: len(batches) // 4], batches[len(batches) // 2 :]
        first, last = (vector(statistics_of(average(part))) for part in (early, late))
        with np.errstate(invalid="ignore"):
            drift = pl.Series("drift", last - first)

    moments = found[: len(names)].select(
        pl.Series("moment", names),
        pl.all(),
        drift[: len(names)],
        cases=pl.Series([whole.cases.get(name, math.nan) for name in names], dtype=pl.Float64),
    )
    schema = {"variable": pl.String, "probability": pl.Float64, "limit": pl.Float64}
    shares = pl.DataFrame(cuts, schema, orient="row").with_columns(
        *found.slice(len(names), len(cuts)),
        drift.slice(len(names), len(cuts)),
        cases=pl.Series([whole.cases.get(cut.variable, 1.0) for cut in cuts], dtype=pl.Float64),
    )
    looks = 1.0 if plan.groups else max(1.0, periods / (2 * plan.memory))
    precision = Precision(noise.freedom, workers * looks, plan.bias / workers, settled)
    precision = precision.started(plan.burn_in, burn_in_needed, periods, plan)
    curves = _beside(_points(oracle), list(points), found[len(names) + len(cuts) :])
    evidence = Evidence(moments, shares, precision)
    return Measurement(evidence, whole, curves, noise, pseudo_values[:, : len(names)])


def share_below(statistics: Statistics, variable: str, limit: float) -> float:
    distribution = statistics.distributions.get(variable, _NOBODY)
    return float(distribution.share_below(np.array([limit]))[0])


def _cuts(model: Model[Any, Any], oracle: Statistics) -> list[_Cut]:
    """Limits midway between grid points, where rounding cannot move anyone across."""
    wanted = {(variable.name, share) for variable in model.variables for share in _PROBABILITIES}
    wanted |= {quantile for moment in model.moments for quantile in moment.quantiles}
    cuts = []
    for variable, probability in sorted(wanted):
        distribution = oracle.distributions.get(variable, _NOBODY)
        values, quantile = distribution.values, distribution.quantile(probability)
        apart = np.abs(values - quantile) > 1e-9 * abs(quantile)
        lower, higher = values[apart & (values < quantile)], values[apart & (values > quantile)]
        for neighbor in (*lower[-1:], *higher[:1]):
            cuts.append(_Cut(variable, probability, float(neighbor + quantile) / 2))
    return cuts


def _points(statistics: Statistics) -> dict[tuple[str, str, float], float]:
    return {
        (curve.figure, curve.label, float(x)): float(y)
        for curve in statistics.curves
        for x, y in zip(curve.x, curve.y, strict=True)
    }


def _beside(
    oracle: dict[tuple[str, str, float], float],
    points: list[tuple[str, str, float]],
    found: pl.DataFrame,
) -> pl.DataFrame:
    """The points of every curve, whether the oracle has them, the agents, or both."""
    agents = dict(zip(points, found.rows(), strict=True))
    rows = [(*key, *agents.get(key, (None, None)), oracle.get(key)) for key in oracle | agents]
    schema = {"figure": pl.String, "label": pl.String, "x": pl.Float64, **_ESTIMATE}
    return pl.DataFrame(rows, {**schema, "oracle": pl.Float64}, orient="row").fill_nan(None)
