"""The user's rows as the steps need them: people, their education, and their later years."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.maximum_likelihood import is_singular
from abm.engine.estimator import Data
from abm.errors import InputError
from abm.models.earnings_risk.chain import Panel
from abm.models.earnings_risk.decisions import ORE_A_KRONE

PROSPECTS = {
    "income": "mean kroner a year",
    "variance": "variance of the permanent part",
    "skewness": "skewness of the permanent part",
}
OWN_PROSPECTS = tuple(f"{trait}_self_employed" for trait in PROSPECTS)
WAGE_PROSPECTS = tuple(f"{trait}_wage_work" for trait in PROSPECTS)

_MOST_GROUPS = 100


@dataclass(frozen=True)
class Register:
    """`person`, `education` and `earnings_traits` have an entry for each row of the data.

    groups: the labels of education, the commonest first.
    followed: the people in `panel`, who have more than one row.
    """

    person: Array
    education: Array
    earnings_traits: Floats
    groups: list[str]
    followed: Array
    panel: Panel
    notes: list[str]

    @classmethod
    def of(cls, data: Data) -> Self:
        person = data.frame["person_id"].rank("dense").to_numpy().astype(np.int64) - 1
        order = np.lexsort((data["year"], person))
        later = np.append(False, np.diff(person[order]) == 0)
        now, before, first = order[later], order[np.flatnonzero(later) - 1], order[~later]
        follows = np.ones(len(data), bool)
        follows[now] = data["year"][now] == data["year"][before] + 1
        gap = "this person has no row for the year before. End her record at the gap."
        data.require(follows, "year", gap)
        groups, education = _education(data)
        changed = "it differs from that in this person's first row. Give each person one."
        data.require(education == education[first][person], "education", changed)

        state, observed = data["self_employed"], earnings_traits(data["age"], data["married"])
        added = data["spouse_self_employed"][now], state[before], state[first][person[now]]
        traits = np.column_stack([observed[now], *added])
        _require_variation(traits)
        earnings, own = data["earnings"].astype(np.float64)[now], state[now] == 1
        counts = {
            "people have one row only, and are not in the first three steps.": (
                np.bincount(person) == 1
            ),
            "years of self-employment have no earnings, and count in the probit only.": (
                np.isnan(earnings) & own
            ),
            "years have earnings but no self-employment. Those earnings are not used.": (
                np.isfinite(earnings) & ~own
            ),
        }
        notes = [f"{which.sum():,} {words}" for words, which in counts.items() if which.any()]
        # The paper's constant is for øre.
        log_earnings = np.log(np.where(own, ORE_A_KRONE * earnings, np.nan))
        followed, place = np.unique(person[now], return_inverse=True)
        panel = Panel(place, traits, state[now], log_earnings, education[now])
        return cls(person, education, observed, groups, followed, panel, notes)


def earnings_traits(age: Array, married: Array) -> Floats:
    return np.column_stack([np.ones(len(age)), age / 10, age**2 / 1000, married])


def _education(data: Data) -> tuple[list[str], Array]:
    if "education" not in data:
        return ["all"], np.zeros(len(data), np.int64)
    labels = data.frame["education"].str.to_lowercase()
    data.require(labels.is_not_null().to_numpy(), "education", "the value is missing.")
    counts = labels.value_counts().sort("count", "education", descending=[True, False])
    if len(groups := counts["education"].to_list()) > _MOST_GROUPS:
        raise InputError(
            f"education has {len(groups):,} groups. Merge them into at most {_MOST_GROUPS}."
        )
    return groups, labels.replace_strict(groups, range(len(groups))).to_numpy()


def _require_variation(traits: Floats) -> None:
    names = (
        "age", "age squared", "married", "spouse_self_employed", "last year's self_employed",
        "the first year's self_employed",
    )  # fmt: skip
    for count, name in enumerate(names, 2):
        if is_singular(traits[:, :count].T @ traits[:, :count]):
            raise InputError(
                f"The probit cannot use {name}: after each person's first row it does not vary, "
                "or only along with the other columns. People need at least three years each."
            )
