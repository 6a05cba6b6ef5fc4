"""Selection, then earnings corrected for it, then the variances of what is left.

Each step sets a sum over people to zero, given the steps before. Stacking those sums gives one
sandwich covariance, which allows for the earlier steps and for dependence within a person.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.maximum_likelihood import is_singular
from abm.errors import InputError, NoEquilibriumError
from abm.models.earnings_risk.probit import Probit, Reading

SELECTION = (
    "selection_constant", "selection_age", "selection_age_squared", "selection_married",
    "selection_spouse", "state_dependence", "initial_state_effect", "selection_effect_sd",
)  # fmt: skip
EARNINGS = (
    "earnings_constant", "earnings_age", "earnings_age_squared", "earnings_married",
    "correction_current", "correction_mean",
)  # fmt: skip
RISK = ("permanent_sd", "transitory_sd")

_STEP = 1e-6
_LEAST_SD = 0.01


class Panel(NamedTuple):
    """Person-years after each person's first."""

    person: Array  # 0, 1, ...
    traits: Floats  # in the order of SELECTION; the first four also enter earnings
    self_employed: Array
    log_earnings: Floats  # NaN where there are none


class Chained(NamedTuple):
    """SELECTION, EARNINGS and the two variances of RISK, and how far each person moves them."""

    theta: Floats
    influence: Floats
    log_likelihood: float


class Chain:
    def __init__(self, panel: Panel, nodes: int) -> None:
        self._panel, self._earns = panel, np.isfinite(panel.log_earnings)
        self._probit = Probit(panel.person, panel.traits, panel.self_employed, nodes)
        self._years, self._earner = np.bincount(panel.person), panel.person[self._earns]
        self._by_earner = self._probit.by_person[:, np.flatnonzero(self._earns)]
        self._seen = np.bincount(self._earner, minlength=len(self._years))

    def fit(self) -> Chained:
        if self._seen.max() < 2:
            raise InputError(
                "Nobody has earnings in two years after her first row, so permanent and "
                "transitory risk cannot be told apart."
            )
        selection = self._probit.fit(SELECTION)
        gamma = np.array(list(selection.estimates.values()))
        # A normal law has no sign to its deviation, and the search may end on either side of 0.
        gamma[-1] = abs(gamma[-1])
        if gamma[-1] < _LEAST_SD:
            raise NoEquilibriumError(
                "The probit finds no permanent effect (selection_effect_sd = 0), so the chain has "
                "no standard errors. Add people or years."
            )
        reading = self._probit.read(gamma)
        regressors = self._regressors(reading)
        if is_singular(regressors.T @ regressors):
            raise InputError(
                "Among the years with earnings, age, married and the two corrections are "
                "collinear. Each must vary among the self-employed."
            )
        beta = np.linalg.lstsq(regressors, self._panel.log_earnings[self._earns])[0]
        between, within = self._conditions(reading, np.append(beta, [0, 0]))[:, -2:].sum(axis=0)
        earners = self._seen[self._seen > 0]
        transitory = within / (earners - 1).sum()
        permanent = (between - transitory * (1 / earners).sum()) / len(earners)
        theta = np.concatenate([gamma, beta, [permanent, transitory]])
        return Chained(theta, self._influence(theta, reading), selection.log_likelihood)

    def _influence(self, theta: Floats, reading: Reading) -> Floats:
        first = len(SELECTION)
        conditions, slopes = self._conditions(reading, theta[first:]), []
        for place, moved in enumerate(theta + _STEP * np.eye(len(theta))):
            there = self._probit.read(moved[:first]) if place < first else reading
            slopes.append((self._conditions(there, moved[first:]) - conditions).sum(axis=0) / _STEP)
        return -conditions @ np.linalg.inv(slopes)

    def _regressors(self, reading: Reading) -> Floats:
        means = np.bincount(self._panel.person, reading.errors) / self._years
        traits = self._panel.traits[self._earns, :4]
        return np.column_stack([traits, reading.errors[self._earns], means[self._earner]])

    def _conditions(self, reading: Reading, later: Floats) -> Floats:
        """By person, the terms of every step's sums."""
        regressors, (permanent, transitory) = self._regressors(reading), later[-2:]
        residuals = self._panel.log_earnings[self._earns] - regressors @ later[:-2]
        earned, seen = self._seen > 0, np.maximum(self._seen, 1)
        means = self._by_earner @ residuals / seen
        within = self._by_earner @ residuals**2 - seen * means**2
        return np.column_stack(
            [
                reading.scores,
                self._by_earner @ (residuals[:, None] * regressors),
                earned * (means**2 - transitory / seen - permanent),
                within - (seen - 1) * transitory,
            ]
        )
