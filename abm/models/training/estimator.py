"""The paper's estimate of the matching function, by two-step GMM (its appendix C.1).

    hires = U·V / (U^η + V^η)^(1/η) + a dummy for the quarter + error

The instruments are U, V, their values four quarters earlier, and the four quarters.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, stdtrit

from abm.arrays import Floats
from abm.economics.maximum_likelihood import is_singular
from abm.engine.estimator import (
    TAIL,
    Chart,
    Data,
    Design,
    Estimate,
    Estimator,
    Example,
    Field,
    Findings,
    Job,
    Settings,
)
from abm.engine.memory import require
from abm.engine.model import Setup
from abm.engine.parameters import parameter
from abm.errors import InputError, NoEquilibriumError
from abm.models.training import MODEL
from abm.models.training.decisions import Decisions
from abm.models.training.parameters import TrainingParameters

_QUARTERS, _FEWEST_ROWS = 4, 16
_CURVATURES = np.geomspace(0.05, 50, 70)
_FIRST_YEAR, _BURN_IN = 2002, 20
_STAY = 0.85


class Moments(Settings):
    matches: Literal["hires", "meetings"] = parameter("hires", "the column that is explained")
    seasonal_dummies: int = parameter(
        3, "3 leaves out the fourth quarter's, as the paper's Table 20 does", ge=3, le=4
    )


class Cycle(Design):
    workers: int = parameter(100_000, "people simulated", ge=1_000, le=2_000_000_000)
    quarters: int = parameter(72, "length of the series", ge=1, le=10_000)
    shock: float = parameter(0.2, "how far booms and slumps move log productivity", ge=0, le=2)


class GmmFit(NamedTuple):
    """η and then the dummies, and Hansen's statistic."""

    theta: Floats
    covariance: Floats
    overidentification: float


class MatchingGmm(Estimator[TrainingParameters, Moments, Cycle]):
    method = "Two-step GMM on the matching function"
    row = "a quarter"
    fields = (
        Field("year", "calendar year", "whole", at_least=0, at_most=10_000),
        Field("quarter", "1 to 4", "whole", at_least=1, at_most=_QUARTERS),
        Field("searchers", "people out of work, U", above=0),
        Field("vacancies", "open vacancies, V, in the same unit", above=0),
        Field("hires", "moves into work, in the same unit", at_least=0),
        Field("meetings", "searchers who met a firm", optional=True, at_least=0),
    )
    unique = ("year", "quarter")
    settings = Moments
    design = Cycle

    def estimate(
        self, parameters: TrainingParameters, settings: Moments, data: Data, job: Job
    ) -> Findings:
        column = settings.matches
        if column not in data:
            raise InputError(f"matches = {column!r} needs a column {column!r} in the data.")
        data.require(np.isfinite(data[column]), column, "the value is missing.")
        dates = _QUARTERS * data["year"] + data["quarter"] - 1
        order = np.argsort(dates)
        now = order[np.isin(dates[order] - _QUARTERS, dates)]
        earlier = order[np.searchsorted(dates[order], dates[now] - _QUARTERS)]
        if len(now) < _FEWEST_ROWS:
            raise InputError(
                f"The data have {len(now)} quarters whose same quarter a year earlier is there "
                f"too. The instruments need at least {_FEWEST_ROWS}."
            )
        stocks = np.column_stack([data["searchers"], data["vacancies"]])
        seasons, matches = np.eye(_QUARTERS)[data["quarter"][now] - 1], data[column][now]
        instruments = np.hstack([stocks[now], stocks[earlier], seasons])
        dummies = seasons[:, : settings.seasonal_dummies]
        found = two_step(matches, stocks[now], dummies, instruments)

        reach = float(stdtrit(len(now) - len(found.theta), 1 - TAIL))
        names = {"matching_curvature": ""} | {
            f"quarter_{k}": f"added {column} in quarter {k}" for k in range(1, len(found.theta))
        }
        rows = zip(names, found.theta, np.sqrt(found.covariance.diagonal()), strict=True)
        spare = instruments.shape[1] - len(found.theta)
        notes = [
            f"{len(data) - len(now)} quarters have no row a year earlier, and serve at most as "
            "instruments."
        ]
        if column == "hires":
            notes.append(
                "The model's matching function gives meetings. Where some meetings are refused, "
                "hires give too low a matching_curvature."
            )
        if beyond := int((matches > stocks[now].min(axis=1)).sum()):
            notes.append(
                f"In {beyond} quarters {column} exceed searchers or vacancies, which this matching "
                "function never allows. Check that the three columns share a unit."
            )
        fitted = _meetings(stocks[now], found.theta[0])[0] + dummies @ found.theta[1:]
        title = column.capitalize()
        return Findings(
            [Estimate.normal(name, value, se, names[name], reach) for name, value, se in rows],
            {
                "quarters": len(now),
                "hansen_j": found.overidentification,
                "hansen_p_value": float(chdtrc(spare, found.overidentification)),
            },
            notes,
            [Chart(title, "Year", title, dates[now] / _QUARTERS, matches, fitted)],
        )

    def simulate(self, parameters: TrainingParameters, design: Cycle, seed: int) -> Example:
        """Productivity is low, normal or high. Each change surprises, and is taken to last."""
        levels = parameters.aggregate_productivity * np.exp(design.shock * np.array([0, -1, 1]))
        eras = [parameters.replace(aggregate_productivity=level) for level in levels]
        normal = _equilibrium(eras[0])
        MODEL.plan(parameters, normal, "stationary", "rational")  # refuses what agents cannot live
        require(
            MODEL.bytes_needed(parameters, normal, design.workers), f"workers = {design.workers}"
        )
        economy = MODEL.populate(parameters, normal, Setup(design.workers, seed, 1, "stationary"))
        rng, era, rows = np.random.default_rng(seed), 0, []
        for date in range(-_BURN_IN, design.quarters):
            if rng.random() > _STAY:
                era = 0 if era else int(rng.integers(1, 3))
                economy.reform(eras[era], _equilibrium(eras[era]))
            year, quarter = divmod(date, _QUARTERS)
            rows.append({"year": _FIRST_YEAR + year, "quarter": quarter + 1} | economy.step())
        table = pl.DataFrame(rows[_BURN_IN:]).select(field.name for field in self.fields)
        return Example(table, {"matching_curvature": parameters.matching_curvature})


def two_step(matches: Floats, stocks: Floats, dummies: Floats, instruments: Floats) -> GmmFit:
    """Two-stage least squares, and then weights that are robust to uneven variance.

    The covariance has Windmeijer's correction, for those weights come from the first step.
    """
    if is_singular(instruments.T @ instruments):
        raise InputError(
            "The instruments are collinear: searchers and vacancies must each vary from year to "
            "year, and every quarter of the year must appear."
        )
    z = np.linalg.qr(instruments)[0]

    def at(theta: Floats) -> tuple[Floats, Floats]:
        """The errors, and the slopes of the prediction."""
        met, slope = _meetings(stocks, theta[0])
        return matches - met - dummies @ theta[1:], np.column_stack([slope, dummies])

    def fit(weighted: Floats) -> Floats:
        """The dummies enter linearly, which leaves a search over η alone."""
        inverse = np.linalg.pinv(weighted.T @ dummies)

        def complete(curvature: float) -> Floats:
            gaps = weighted.T @ (matches - _meetings(stocks, curvature)[0])
            return np.array([curvature, *inverse @ gaps])

        return complete(_lowest(lambda one: np.square(weighted.T @ at(complete(one))[0]).sum()))

    first = fit(z)
    first_errors, first_slopes = at(first)
    # The floor keeps the weights finite on data that fit exactly.
    noise = (z.T * (first_errors**2 + (1e-9 * matches.mean()) ** 2)) @ z
    weighted = z @ np.linalg.inv(np.linalg.cholesky(noise)).T
    second = fit(weighted)
    errors, slopes = at(second)

    first_pull = np.linalg.pinv(z.T @ first_slopes)
    pull = np.linalg.pinv(weighted.T @ slopes)
    # The derivative of the second step's estimates with respect to the first's.
    leverage = 2 * first_errors * (weighted @ (weighted.T @ errors))
    drift = pull @ (weighted.T * leverage) @ first_slopes
    plain, first_covariance = pull @ pull.T, first_pull @ noise @ first_pull.T
    covariance = plain + drift @ plain + plain @ drift.T + drift @ first_covariance @ drift.T
    freedom = len(matches) / (len(matches) - len(second))
    if not (covariance.diagonal() > 0).all():
        raise NoEquilibriumError("No convergence: the series are too short to weigh the moments.")
    return GmmFit(second, freedom * covariance, float(np.square(weighted.T @ errors).sum()))


def _meetings(stocks: Floats, curvature: float) -> tuple[Floats, Floats]:
    """The matching function, and its derivative with respect to η."""
    fewer = stocks.min(axis=1)
    log_balance = curvature * np.log(fewer / stocks.max(axis=1))
    balance = np.exp(log_balance)
    met = fewer * np.exp(-np.log1p(balance) / curvature)
    return met, met * (np.log1p(balance) - log_balance * balance / (1 + balance)) / curvature**2


def _lowest(loss: Callable[[float], float]) -> float:
    """A scan finds the valley, and Brent's method its floor."""
    losses = np.array([loss(curvature) for curvature in _CURVATURES])
    best = int(losses.argmin())
    if losses[best] >= (1 - 1e-9) * min(losses[0], losses[-1]):
        raise NoEquilibriumError(
            f"No convergence: no matching_curvature from {_CURVATURES[0]:g} to "
            f"{_CURVATURES[-1]:g} fits. Hires must be fewer than both searchers and vacancies, "
            "and all three in one unit."
        )
    valley = _CURVATURES[best - 1], _CURVATURES[best + 1]
    return float(minimize_scalar(loss, bounds=valley, options={"xatol": 1e-10}).x)


@lru_cache(maxsize=3)
def _equilibrium(parameters: TrainingParameters) -> Decisions:
    return MODEL.solve(parameters).equilibrium


ESTIMATOR = MatchingGmm()
