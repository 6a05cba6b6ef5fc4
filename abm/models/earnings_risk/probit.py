"""A probit with a normal random effect, integrated by Gauss-Hermite quadrature."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr, ndtri

from abm.arrays import Array, Floats
from abm.economics.maximum_likelihood import Fit, Likelihood, maximize
from abm.economics.normal_law import hermite

_FIRST_SD = 0.5


class Reading(NamedTuple):
    """The probit at one θ. `errors` are ṽ: each row's mean of μ + η, given the person's record."""

    log_likelihood: float
    scores: Floats  # by person
    errors: Floats


class Probit:
    """θ holds a coefficient for each trait, the constant first, and then the effect's deviation."""

    def __init__(self, person: Array, traits: Floats, chosen: Array, nodes: int) -> None:
        self._person, self._traits, self._signs = person, traits, 2.0 * chosen - 1
        self._nodes, weights = hermite(nodes)
        self._log_weights = np.log(weights)
        # Few rows differ, so the normal law is evaluated once for each kind of row.
        rows = np.column_stack([self._signs, traits])
        firsts, self._kind = distinct_rows(rows)
        self._kinds, ones = rows[firsts], np.ones(len(person))
        self._counts = sparse.csr_array((ones, (person, self._kind)))
        self.by_person = sparse.csr_array((ones, (person, np.arange(len(person)))))
        """Multiplying by it sums rows over each person."""

    def read(self, theta: Floats) -> Reading:
        signs, effects = self._kinds[:, :1], theta[-1] * self._nodes
        index = signs * ((self._kinds[:, 1:] @ theta[:-1])[:, None] + effects)
        logs = log_ndtr(index)
        shocks = signs * np.exp(-(index**2) / 2 - logs) / np.sqrt(2 * np.pi)

        records = self._counts @ logs + self._log_weights
        top = records.max(axis=1, keepdims=True)
        posterior = np.exp(records - top)
        totals = posterior.sum(axis=1, keepdims=True)
        posterior /= totals
        residuals = np.einsum("rn,rn->r", posterior[self._person], shocks[self._kind])
        scores = np.column_stack(
            [
                self.by_person @ (residuals[:, None] * self._traits),
                (posterior * (self._counts @ shocks)) @ self._nodes,
            ]
        )
        errors = residuals + (posterior @ effects)[self._person]
        return Reading(float((top + np.log(totals)).sum()), scores, errors)

    def fit(self, names: tuple[str, ...]) -> Fit:
        def likelihood(theta: Floats) -> Likelihood:
            value, scores, _ = self.read(theta)
            return Likelihood(value, scores.sum(axis=0), scores.T @ scores)

        # A linear fit to softened outcomes is near enough to start from.
        start = np.linalg.lstsq(self._traits, ndtri(0.5 + 0.45 * self._signs))[0]
        return maximize(likelihood, np.append(start, _FIRST_SD), names)


def distinct_rows(rows: Floats) -> tuple[Array, Array]:
    """The first row of each kind, and each row's kind. Comparing bytes beats `unique`'s axis."""
    packed = np.ascontiguousarray(rows)
    keys = packed.view(f"V{packed.strides[0]}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]
