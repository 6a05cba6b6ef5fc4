"""What the targets say about the estimates: identification, sensitivity and standard errors.

With G the slopes of the moments in the parameters and W the weights, a change in the targets moves
the estimates by Λ = (G'WG)⁻¹G'W times that change. If the targets have covariance Σ, the estimates
have ΛΣΛ'. What is left of the gaps is (I - GΛ) times the targets' errors, which gives the test of
fit for any weights.

That holds at a smooth minimum. A search can also end on a ripple or a flat ridge, where the slopes
promise that a further step would close the gaps, and none does. So the test takes the gaps as they
are: whatever lies outside the directions of sampling error counts in full, in standard errors.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from abm.arrays import Array, Floats
from abm.estimation.distance import Distance
from abm.estimation.targets import ROUNDING

_DIFFERENCE = 5e-3
# Differences of second order: central, then forward, then backward.
_STENCILS = ({-1: -0.5, 1: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5}, {0: 1.5, -1: -2.0, -2: 0.5})
_ON_BOUND = 1e-3
# Below these, an elasticity or a singular value may be only the error of the differences.
_NO_EFFECT, _COLLINEAR = 1e-6, 1e-4


@dataclass(frozen=True)
class Inference:
    """Arrays by parameter. One that is unidentified, on a bound or at an edge has NaN figures.

    at_edge: a small change in it leaves the economy without an equilibrium.
    sensitivity: Λ, with a column for each fitted target.
    """

    unidentified: Array
    on_bound: Array
    at_edge: Array
    sensitivity: Floats
    covariance: Floats | None
    p_value: float | None

    @property
    def std_errors(self) -> Floats:
        if self.covariance is None:
            return np.full(len(self.on_bound), np.nan)
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))


def infer(distance: Distance, point: Floats) -> Inference:
    targets, (low, high) = distance.targets, distance.free.bounds
    on_bound = np.minimum(point - low, high - point) < _ON_BOUND * np.minimum(high - low, 1)
    slopes = slopes_at(distance.gaps, distance.exists, point)
    beside = [
        np.clip([point - step, point + step], low, high)
        for step in _DIFFERENCE * np.eye(len(point))
    ]
    at_edge = np.array([not all(map(distance.exists, pair)) for pair in beside])
    sizes = targets.sizes[targets.fitted]
    unidentified, rank = _unidentified(slopes * (targets.scales / sizes)[:, None])

    held = on_bound | at_edge
    moving = slopes * ~held
    inverse = _inverse(moving, min(rank, int((~held).sum())))
    sensitivity = distance.free.stretch(point)[:, None] * inverse / targets.scales
    sensitivity[held | unidentified] = np.nan
    covariance = p_value = None
    if (sampling := targets.covariance) is not None:
        covariance = sensitivity @ sampling @ sensitivity.T
        errors = np.sqrt(np.diag(sampling))
        standardize = targets.scales / errors
        left = standardize[:, None] * (np.eye(len(sizes)) - moving @ inverse) / targets.scales
        whiten = whitener(left @ sampling @ left.T)
        if len(whiten):
            gaps = standardize * distance.gaps(point)
            outside = gaps - np.linalg.pinv(whiten) @ whiten @ gaps
            statistic = np.sum((whiten @ gaps) ** 2) + np.sum(outside**2)
            p_value = float(chi2.sf(statistic, len(whiten)))
    return Inference(unidentified, on_bound, at_edge, sensitivity, covariance, p_value)


def slopes_at(
    function: Callable[[Floats], Floats], exists: Callable[[Floats], bool], point: Floats
) -> Floats:
    """A function's slopes, from the points beside this one that exist; 0 if none does."""
    columns = np.zeros((len(point), len(function(point))))
    for column, axis in zip(columns, np.eye(len(point)), strict=True):
        for step, stencil in ((h, one) for h in (_DIFFERENCE, 1e-5) for one in _STENCILS):
            beside = [(point + at * step * axis, weight) for at, weight in stencil.items()]
            if all(exists(one) for one, _ in beside):
                column[:] = sum(weight * function(one) for one, weight in beside) / step
                break
    return columns.T


def whitener(covariance: Floats) -> Floats:
    """Rows that turn standardized errors into independent ones of variance 1.

    Shares that add up to 1 have a combination with no error. It gets no row.
    """
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > 2 * ROUNDING
    return np.asarray((directions[:, kept] / np.sqrt(variances[kept])).T)


def _unidentified(elasticities: Floats) -> tuple[Array, int]:
    """The parameters that have a part in some change which moves no target, and the rank."""
    lengths = np.linalg.norm(elasticities, axis=0)
    unit = np.where(lengths > _NO_EFFECT, elasticities / np.maximum(lengths, _NO_EFFECT), 0)
    _, strengths, directions = np.linalg.svd(unit)
    rank = int((strengths > _COLLINEAR).sum())
    return np.linalg.norm(directions[rank:], axis=0) > 0.01, rank


def _inverse(slopes: Floats, rank: int) -> Floats:
    """The pseudo-inverse through the strongest `rank` directions."""
    left, strengths, right = np.linalg.svd(slopes, full_matrices=False)
    kept = (np.arange(len(strengths)) < rank) & (strengths > 1e-12 * strengths[0])
    return np.asarray((right[kept].T / strengths[kept]) @ left[:, kept].T)
