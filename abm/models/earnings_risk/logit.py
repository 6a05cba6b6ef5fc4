"""The conditional logit of the choice between self-employment, wage work and unemployment."""

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.maximum_likelihood import Fit, Likelihood, maximize

TASTES = (
    "utility_mean", "utility_variance", "utility_skewness",
    "constant_self_employed", "constant_wage_work",
)  # fmt: skip


class Logit:
    """Rows that face one menu are summed once. `menus` are by menu, option and taste."""

    def __init__(self, menus: Floats, menu: Array, choice: Array) -> None:
        self._menus, self._menu, self._choice = menus, menu, choice
        self._counts = np.zeros(menus.shape[:2])
        np.add.at(self._counts, (menu, choice), 1)

    def fit(self) -> Fit:
        return maximize(self.likelihood, np.zeros(len(TASTES)), TASTES)

    def likelihood(self, tastes: Floats, menus: Floats | None = None) -> Likelihood:
        """Of the same choices from other `menus`, if those are given."""
        logs, scores = _read(self._menus if menus is None else menus, tastes)
        expected = self._counts.sum(axis=1, keepdims=True) * np.exp(logs)
        return Likelihood(
            float((self._counts * logs).sum()),
            np.einsum("mo,mot->t", self._counts, scores),
            np.einsum("mo,mos,mot->st", expected, scores, scores),
        )

    def scores(self, tastes: Floats) -> Floats:
        """By row."""
        return np.asarray(_read(self._menus, tastes)[1][self._menu, self._choice])


def _read(menus: Floats, tastes: Floats) -> tuple[Floats, Floats]:
    """Log chances and scores, by menu and option."""
    utility = menus @ tastes
    logs = utility - np.logaddexp.reduce(utility, axis=1, keepdims=True)
    return logs, menus - np.einsum("mo,mot->mt", np.exp(logs), menus)[:, None]
