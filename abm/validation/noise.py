"""Standard errors of statistics that are functions of batch means.

The jackknife turns each statistic into one pseudo-value for each batch. Groups of people are
independent, so their spread is the answer. Stretches of time are not, and there the variance of
the mean is read from the slowest cosines through the pseudo-values (Müller's low-frequency
estimator). Each cosine is scaled so that it is unbiased for a disturbance as slow as the model's
`memory`; a faster statistic then gets an error that is somewhat too large.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from abm.arrays import Floats
from abm.engine.loop import combine
from abm.engine.model import Plan
from abm.engine.statistics import Tallies

_FEWEST_COSINES = 8


@dataclass(frozen=True)
class Noise:
    """Rows of contrasts between batches, each of which has the variance of the mean."""

    contrasts: Floats

    @classmethod
    def of(cls, plan: Plan, batches: int, periods: int) -> Self:
        """For `batches` that are the plan's groups, or that cover `periods` between them."""
        if plan.groups:
            return cls._from(np.eye(batches), batches - 1)
        count = min(batches - 1, max(_FEWEST_COSINES, int(periods / (2 * plan.memory))))
        length = periods / batches / plan.memory
        return cls._from(_covariance(length * np.arange(batches, dtype=np.float64), length), count)

    @classmethod
    def of_stretches(cls, starts: Floats, periods: int, memory: float) -> Self:
        """For a few stretches of `periods` each, which start at these dates and do not overlap."""
        return cls._from(_covariance(starts / memory, periods / memory), len(starts) - 1)

    @classmethod
    def _from(cls, covariance: Floats, count: int) -> Self:
        batches = len(covariance)
        angles = np.outer(np.arange(1, count + 1), np.arange(batches) + 0.5) * np.pi / batches
        cosines = np.cos(angles)
        variances = np.einsum("ki,ij,kj->k", cosines, covariance, cosines)
        return cls(cosines * np.sqrt(covariance.mean() / variances)[:, None])

    @property
    def freedom(self) -> int:
        """Degrees of freedom."""
        return len(self.contrasts)

    def std_errors(self, pseudo_values: Floats) -> Floats:
        """One for each column; the rows are the batches."""
        if not self.freedom:
            return np.full(pseudo_values.shape[1], np.nan)
        with np.errstate(invalid="ignore"):
            gaps = np.einsum("ki,ij->kj", self.contrasts, pseudo_values - pseudo_values[0])
        errors: Floats = np.sqrt((gaps**2).mean(axis=0))
        return errors


def critical_value(freedom: int, level: float = 0.05) -> float:
    """Student's t, for a two-sided test at this level."""
    return float(-stdtrit(freedom, level / 2))


def leave_one_out(batches: list[Tallies]) -> Iterator[Tallies]:
    """The mean of the other batches, for each batch in turn.

    They are added afresh, because subtracting one from the total would leave crumbs of rounding
    in cells that should be empty.
    """
    weight = 1 / (len(batches) - 1)
    later: list[Tallies] = [{}]
    for batch in batches[:0:-1]:
        later.append(combine(later[-1], batch, weight))
    earlier: Tallies = {}
    for batch in batches:
        yield combine(earlier, later.pop(), 1.0)
        earlier = combine(earlier, batch, weight)


def _covariance(starts: Floats, length: float) -> Floats:
    """Between the means, over stretches of one length, of a disturbance that decays as exp(-t)."""
    lags = np.abs(np.subtract.outer(starts, starts))
    apart = np.expm1(-length) ** 2 * np.exp(-np.maximum(lags - length, 0))
    covariance: Floats = np.where(lags == 0, 2 * (length + np.expm1(-length)), apart)
    return covariance
