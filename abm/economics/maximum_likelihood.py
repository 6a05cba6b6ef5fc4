"""The maximum of a likelihood, sought in units of its own standard errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.errors import NoEquilibriumError

# Distances from the maximum, in standard errors: the one sought, and the most accepted.
_SOUGHT, _ACCEPTED = 1e-5, 1e-3
_RESTARTS = 5


@dataclass(frozen=True)
class Fit:
    """Estimates by parameter name, with the inverse of the information as their covariance."""

    estimates: dict[str, float]
    covariance: Floats
    log_likelihood: float

    @property
    def std_errors(self) -> dict[str, float]:
        return dict(zip(self.estimates, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))


class Likelihood(NamedTuple):
    """A log-likelihood, its gradient, and the outer product of its independent units' scores."""

    value: float
    gradient: Floats
    information: Floats


def maximize(
    likelihood: Callable[[Floats], Likelihood], theta: Floats, names: tuple[str, ...]
) -> Fit:
    """Climb until the maximum is a negligible part of a standard error away."""
    for climbs in range(_RESTARTS):
        here = likelihood(theta)
        scale = _standard_errors(here.information, names)
        distance = float(np.linalg.norm(here.gradient @ scale))
        if distance <= (_ACCEPTED if climbs else _SOUGHT):
            estimates = dict(zip(names, theta.tolist(), strict=True))
            return Fit(estimates, scale @ scale.T, here.value)
        theta = _climb(likelihood, theta, scale)
    raise NoEquilibriumError(
        f"No convergence: the likelihood of {', '.join(names)} is still rising, {distance:.1e} "
        "standard errors from a maximum."
    )


def is_singular(information: Floats) -> bool:
    """Whatever the units of the parameters."""
    size = np.sqrt(information.diagonal())
    return not (size > 1e-100).all() or np.linalg.cond(information / np.outer(size, size)) > 1e12


def _standard_errors(information: Floats, names: tuple[str, ...]) -> Floats:
    """A square root of the inverse of the information."""
    if is_singular(information):
        raise NoEquilibriumError(
            f"The data cannot tell {', '.join(names[:-1])} and {names[-1]} apart: they vary too "
            "little, or the search started too far away."
        )
    return np.linalg.inv(np.linalg.cholesky(information)).T


def _climb(likelihood: Callable[[Floats], Likelihood], theta: Floats, scale: Floats) -> Floats:
    """BFGS in units of standard errors, which makes its first step that of BHHH."""
    # Most solves fit nothing, and this import would double their time.
    from scipy.optimize import minimize

    def loss(step: Floats) -> tuple[float, Floats]:
        try:
            there = likelihood(theta + scale @ step)
        except NoEquilibriumError:
            return np.inf, np.zeros_like(step)
        return -there.value, -there.gradient @ scale

    with np.errstate(invalid="ignore"):  # the line search does sums with an infinite loss
        found = minimize(loss, 0 * theta, jac=True, method="BFGS", options={"gtol": _SOUGHT})
    climbed: Floats = theta + scale @ found.x
    return climbed
