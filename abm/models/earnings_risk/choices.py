"""The fourth step: tastes for income and risk, from the choices in the user's data.

Self-employment offers what the earlier steps predict, so their noise moves the tastes too. Each
person's influence is that of her own choices plus that of her part in those steps.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.engine.estimator import Data
from abm.errors import InputError
from abm.models.earnings_risk.chain import STEP, Chained, Coefficients
from abm.models.earnings_risk.decisions import INCOME_UNIT, OPTIONS
from abm.models.earnings_risk.logit import TASTES, Logit
from abm.models.earnings_risk.probit import distinct_rows
from abm.models.earnings_risk.prospects import prospects
from abm.models.earnings_risk.register import OWN_PROSPECTS, WAGE_PROSPECTS, Register


class Tastes(NamedTuple):
    """TASTES, and how far each person in the data moves them."""

    values: Floats
    influence: Floats
    log_likelihood: float


class Choices:
    """The rows that have a choice. `chained` is false if they give self-employment's prospects."""

    def __init__(self, data: Data, register: Register, unemployment_income: float) -> None:
        rows = data.frame["choice"].is_not_null().to_numpy()
        if never := set(OPTIONS) - set(data.frame["choice"].unique()):
            raise InputError(f"No row has choice = {min(never)!r}, so the logit has no maximum.")
        self.chained = not any(name in data for name in OWN_PROSPECTS)
        given = WAGE_PROSPECTS if self.chained else (*WAGE_PROSPECTS, *OWN_PROSPECTS)
        for name in given:
            if name not in data:
                raise InputError(f"The data have a choice, so the logit needs a column {name!r}.")
            data.require(~rows | np.isfinite(data[name]), name, "a row with a choice needs it.")

        offers = np.column_stack([data[name] for name in given])[rows]
        traits, education = register.earnings_traits[rows], register.education[rows]
        firsts, self._menu = distinct_rows(np.column_stack([offers, traits, education]))
        self._offers, self._traits = offers[firsts], traits[firsts]
        self._education, self._benefit = education[firsts], unemployment_income
        choice = data.frame["choice"].drop_nulls().replace_strict(OPTIONS, range(len(OPTIONS)))
        self._choice: Array = choice.to_numpy()
        self._person, self._register = register.person[rows], register

    def __len__(self) -> int:
        return len(self._choice)

    def fit(self, earlier: Chained) -> Tastes:
        logit = Logit(self._menus(earlier, earlier.theta), self._menu, self._choice)
        found = logit.fit()
        tastes, people = np.array(list(found.estimates.values())), self._register.person.max() + 1
        scores: Array = np.column_stack(
            [np.bincount(self._person, column, people) for column in logit.scores(tastes).T]
        )
        moved = earlier.theta + STEP * np.eye(len(earlier.theta))
        pulls = [logit.likelihood(tastes, self._menus(earlier, one)).gradient for one in moved]
        slopes = (pulls - logit.likelihood(tastes).gradient) / STEP
        scores[self._register.followed] += earlier.influence @ slopes
        return Tastes(tastes, scores @ found.covariance, found.log_likelihood)

    def _menus(self, earlier: Chained, theta: Floats) -> Floats:
        """By menu, option and taste, when the earlier steps give `theta`."""
        wage_work, own = np.hsplit(self._offers, [len(WAGE_PROSPECTS)])
        if self.chained:
            own = prospects(Coefficients.of(theta, earlier.groups), self._traits, self._education)
        menus = np.zeros((len(own), len(OPTIONS), len(TASTES)))
        menus[:, 0, :3], menus[:, 1, :3], menus[:, 2, 0] = own, wage_work, self._benefit
        menus[:, :2, 3:] = np.eye(2)
        menus[:, :, 0] /= INCOME_UNIT
        return menus
