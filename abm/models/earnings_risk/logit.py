"""The conditional logit of the choice between self-employment, wage work and unemployment."""

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.maximum_likelihood import Fit, Likelihood, maximize

TASTES = (
    "utility_mean", "utility_variance", "utility_skewness",
    "constant_self_employed", "constant_wage_work",
)  # fmt: skip


def fit_logit(person: Array, traits: Floats, choice: Array) -> tuple[Fit, Floats]:
    """`traits` are by row, option and taste. Also returns a covariance clustered by person."""
    # Rows that face the same options are summed once.
    whole = np.ascontiguousarray(traits).reshape(len(traits), -1)
    keys = whole.view(f"V{whole.strides[0]}").ravel()
    _, firsts, menu = np.unique(keys, return_index=True, return_inverse=True)
    menus, counts = traits[firsts], np.zeros((len(firsts), traits.shape[1]))
    np.add.at(counts, (menu, choice), 1)

    def read(tastes: Floats) -> tuple[Floats, Floats]:
        """Log chances and scores, by menu and option."""
        utility = menus @ tastes
        logs = utility - np.logaddexp.reduce(utility, axis=1, keepdims=True)
        return logs, menus - np.einsum("mo,mot->mt", np.exp(logs), menus)[:, None]

    def likelihood(tastes: Floats) -> Likelihood:
        logs, scores = read(tastes)
        expected = counts.sum(axis=1, keepdims=True) * np.exp(logs)
        return Likelihood(
            float((counts * logs).sum()),
            np.einsum("mo,mot->t", counts, scores),
            np.einsum("mo,mos,mot->st", expected, scores, scores),
        )

    found = maximize(likelihood, np.zeros(len(TASTES)), TASTES)
    scores = read(np.array(list(found.estimates.values())))[1][menu, choice]
    influence = found.covariance @ [np.bincount(person, column) for column in scores.T]
    return found, influence @ influence.T
