"""Selection, then earnings corrected for it, then the variances of what is left.

Each step sets a sum over people to zero, given the steps before. Stacking those sums gives one
sandwich covariance, which allows for the earlier steps and for dependence within a person.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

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

STEP = 1e-6
_LEAST_SD = 0.01


class Panel(NamedTuple):
    """Person-years after each person's first."""

    person: Array  # 0, 1, ...
    traits: Floats  # in the order of SELECTION; the first four also enter earnings
    self_employed: Array
    log_earnings: Floats  # NaN where there are none
    education: Array  # 0, 1, ...


class Coefficients(NamedTuple):
    """θ in its parts. Variances are everybody's, and then each education's if there are several."""

    selection: Floats
    earnings: Floats
    premiums: Floats  # of each education after the first
    permanent: Floats
    transitory: Floats

    @classmethod
    def of(cls, theta: Floats, groups: int) -> Self:
        *means, variances = np.split(theta, np.cumsum([len(SELECTION), len(EARNINGS), groups - 1]))
        return cls(*means, *np.split(variances, 2))

    @property
    def by_education(self) -> tuple[Floats, Floats]:
        """The permanent and transitory variances."""
        groups = len(self.premiums) + 1
        return self.permanent[-groups:], self.transitory[-groups:]


class Chained(NamedTuple):
    """θ, and how far each person moves it."""

    theta: Floats
    influence: Floats
    groups: int
    log_likelihood: float


class Chain:
    def __init__(self, panel: Panel, groups: Sequence[str], nodes: int) -> None:
        self._panel, self._groups, self._earns = panel, groups, np.isfinite(panel.log_earnings)
        self._probit = Probit(panel.person, panel.traits, panel.self_employed, nodes)
        self._years, self._earner = np.bincount(panel.person), panel.person[self._earns]
        self._by_earner = self._probit.by_person[:, np.flatnonzero(self._earns)]
        self._seen = np.bincount(self._earner, minlength=len(self._years))
        self._dummies = np.eye(len(groups))[panel.education[self._earns]]
        # The earners on whom each variance rests, and how to speak of them.
        self._members, self._among = (self._seen > 0)[:, None] * 1.0, [""]
        if len(groups) > 1:
            self._members = np.hstack([self._members, self._by_earner @ self._dummies > 0])
            self._among += [f" with education {group!r}" for group in groups]

    def fit(self) -> Chained:
        for among, repeats in zip(self._among, (self._seen - 1) @ self._members, strict=True):
            if not repeats:
                raise InputError(
                    f"Nobody{among} has earnings in two years after her first row, so permanent "
                    f"and transitory risk cannot be told apart.{' Merge groups.' * bool(among)}"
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
                "Among the years with earnings, age, married, education and the two corrections "
                "are collinear. Each must vary among the self-employed."
            )
        beta = np.asarray(
            np.linalg.lstsq(regressors, self._panel.log_earnings[self._earns])[0], float
        )
        theta = np.concatenate([gamma, beta, *self._variances(regressors, beta)])
        influence = self._influence(theta, reading)
        return Chained(theta, influence, len(self._groups), selection.log_likelihood)

    def _variances(self, regressors: Floats, beta: Floats) -> tuple[Floats, Floats]:
        residuals = self._panel.log_earnings[self._earns] - regressors @ beta
        (between, within), members = self._squares(residuals), self._members
        transitory = within @ members / ((self._seen - 1) @ members)
        noise = transitory * (1 / np.maximum(self._seen, 1) @ members)
        permanent = (between @ members - noise) / members.sum(axis=0)
        for among, least in zip(self._among, np.minimum(permanent, transitory), strict=True):
            if not least > 0:
                raise NoEquilibriumError(
                    f"The residuals of those self-employed{among} give a variance of {least:.2g}, "
                    f"which is not above 0. Add people or years{', or merge groups' * bool(among)}."
                )
        return permanent, transitory

    def _influence(self, theta: Floats, reading: Reading) -> Floats:
        conditions, slopes = self._conditions(reading, theta), []
        for place, moved in enumerate(theta + STEP * np.eye(len(theta))):
            there = (
                self._probit.read(moved[: len(SELECTION)]) if place < len(SELECTION) else reading
            )
            slopes.append((self._conditions(there, moved) - conditions).sum(axis=0) / STEP)
        return -conditions @ np.linalg.inv(slopes)

    def _regressors(self, reading: Reading) -> Floats:
        means = np.bincount(self._panel.person, reading.errors) / self._years
        corrections = reading.errors[self._earns], means[self._earner]
        traits = self._panel.traits[self._earns, :4]
        return np.column_stack([traits, *corrections, self._dummies[:, 1:]])

    def _squares(self, residuals: Floats) -> tuple[Floats, Floats]:
        """By person: the square of her mean residual, and the sum of squares around that mean."""
        between = (self._by_earner @ residuals / np.maximum(self._seen, 1)) ** 2
        return between, self._by_earner @ residuals**2 - self._seen * between

    def _conditions(self, reading: Reading, theta: Floats) -> Floats:
        """By person, the terms of every step's sums."""
        at, regressors = Coefficients.of(theta, len(self._groups)), self._regressors(reading)
        beta = np.append(at.earnings, at.premiums)
        residuals = self._panel.log_earnings[self._earns] - regressors @ beta
        between, within = (one[:, None] for one in self._squares(residuals))
        seen = np.maximum(self._seen, 1)[:, None]
        return np.hstack(
            [
                reading.scores,
                self._by_earner @ (residuals[:, None] * regressors),
                self._members * (between - at.transitory / seen - at.permanent),
                self._members * (within - (seen - 1) * at.transitory),
            ]
        )
