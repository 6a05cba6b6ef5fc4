"""Who wins and who loses: the same people, with and without a reform.

The baseline economy is copied and the copy reformed, and a sample is followed through both. This
is done at several dates, one after the other. Intervals come from the spread between those
branches, so they include the luck of the whole market and not only that of each person.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.engine.model import Simulation
from abm.experiments.progress import progress_bar
from abm.experiments.trial import Trial
from abm.results.labor import sample
from abm.validation.noise import critical_value

BRANCHES = 8
_FOLLOWED = 50_000
_YEARS, _LONGEST_DEFAULT = 20, 260
_PERIODS_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "year": 1}
_ACCOUNTS = ("income", "profits", "budget")


@dataclass(frozen=True)
class Incidence:
    """groups: the mean change in each group's discounted income and periods in work.

    accounts: the change in discounted income, profits, budget and their sum, per head.
    """

    groups: pl.DataFrame
    accounts: pl.DataFrame

    @property
    def unfunded(self) -> bool:
        """Whether the government is clearly left to pay."""
        return bool((self.accounts.filter(account="budget")["upper"] < 0).any())


def obstacle(base: Trial, policy: Trial) -> str | None:
    """Why the same people cannot be taken through both economies, if they cannot."""
    if not base.model.reformable:
        return f"{base.model.name} has no market in which a reform could be followed."
    if base.scenario.reforms:
        return "The baseline has reforms of its own."
    before, after = base.scenario.parameters, policy.scenario.parameters
    changed = [name for name in base.model.fixed if before[name] != after[name]]
    if changed:
        return f"The policy changes {', '.join(changed)}, on which people's states are built."
    return None


def default_horizon(trial: Trial) -> int:
    years = _YEARS * _PERIODS_A_YEAR.get(trial.model.period, 1)
    return min(years, _LONGEST_DEFAULT, trial.plan.periods)


def follow(
    simulation: Simulation, base: Trial, policy: Trial, horizon: int, progress: bool
) -> Incidence:
    """`simulation` is the settled baseline. It is stepped further."""
    groups: list[pl.DataFrame] = []
    accounts = []
    with progress_bar("winners and losers", 2 * BRANCHES * horizon, progress) as advance:
        for _ in range(BRANCHES):
            people = sample(simulation, base.setup.workers, _FOLLOWED)
            reformed = copy.deepcopy(simulation)
            without = _lives(simulation, base, None, people, horizon, advance)
            under = _lives(reformed, base, policy, people, horizon, advance)
            groups += _group_means(people, base.model.skill_column, without, under)
            accounts.append(
                {name: under.accounts[name] - value for name, value in without.accounts.items()}
            )
    totals = pl.DataFrame(accounts).with_columns(welfare=pl.sum_horizontal(pl.all()))
    by_account = totals.unpivot(variable_name="account", value_name="change")
    by_group = pl.concat(groups).group_by("by", "group", maintain_order=True)
    return Incidence(
        by_group.agg(
            pl.col("people").sum(),
            pl.col("base_income", "base_employed").mean(),
            *_interval("income_change", "income_"),
            *_interval("employed_change", "employed_"),
            place=pl.col("place").min(),
        )
        .sort(
            pl.col("by").cast(pl.Enum(["everyone", "state", "skill", "wage_decile"])),
            "place",
            "group",
        )
        .drop("place")
        .fill_nan(None),
        by_account.group_by("account", maintain_order=True).agg(_interval("change", "")),
    )


class _Lives(NamedTuple):
    """Each person's discounted income and periods in work, and the discounted accounts."""

    income: Floats
    employed: Floats
    accounts: dict[str, float]


def _lives(
    simulation: Simulation, base: Trial, policy: Trial | None,
    people: pl.DataFrame, horizon: int, advance: Callable[[], None],
) -> _Lives:  # fmt: skip
    model = base.model
    discount = model.discount(base.eras[0].parameters)
    reforms = {era.period or 0: policy.regime(era) for era in policy.eras} if policy else {}
    ids, income, employed = people["worker_id"].to_numpy(), *np.zeros((2, len(people)))
    accounts: dict[str, float] = {}
    for period in range(horizon):
        if period in reforms:
            simulation.reform(*reforms[period])
        row = simulation.step()
        now = sample(simulation, base.setup.workers, _FOLLOWED)
        alive, earned = now["worker_id"].to_numpy() == ids, now["income"].fill_null(0).to_numpy()
        income += discount**period * alive * earned
        employed += alive & ~now["state"].cast(pl.String).is_in(model.idle_states).to_numpy()
        as_owners = row["profits"] if model.owners_are_people else 0.0
        flows = row | {"income": float(earned.mean()) - as_owners}
        for name in filter(flows.__contains__, _ACCOUNTS):
            accounts[name] = accounts.get(name, 0.0) + discount**period * flows[name]
        advance()
    return _Lives(income, employed, accounts)


def _group_means(
    people: pl.DataFrame, skill: str | None, without: _Lives, under: _Lives
) -> Iterator[pl.DataFrame]:
    outcomes = pl.DataFrame(
        {
            "base_income": without.income,
            "base_employed": without.employed,
            "income_change": under.income - without.income,
            "employed_change": under.employed - without.employed,
        }
    )
    groupings = {
        "everyone": pl.Series(["everyone"] * len(people)),
        "state": people["state"],
        "wage_decile": _ranked(people["wage"], 10),
    }
    if skill:
        few = people[skill].n_unique() <= 5 or not people[skill].dtype.is_numeric()
        groupings["skill"] = people[skill] if few else _ranked(people[skill], 5)
    for by, members in groupings.items():
        label = "fifth {}" if by == "skill" and not few else "{}"
        for value in members.drop_nulls().unique().sort():
            among: Array = outcomes.to_numpy()[(members == value).fill_null(False).to_numpy()]
            place = float(value) if isinstance(value, int | float) else 0.0
            row = {"by": by, "group": label.format(value), "place": place, "people": len(among)}
            yield pl.DataFrame(row | dict(zip(outcomes.columns, among.mean(axis=0), strict=True)))


def _ranked(values: pl.Series, parts: int) -> pl.Series:
    """From 1 to `parts`, in groups of equal size; ties are split by place in the table."""
    return (values.rank("ordinal").cast(pl.Int64) - 1) * parts // max(values.count(), 1) + 1


def _interval(column: str, prefix: str) -> list[pl.Expr]:
    values = pl.col(column)
    critical = {count: critical_value(count - 1) for count in range(2, BRANCHES + 1)}
    width = pl.len().replace_strict(critical, default=None) * values.std() / pl.len().sqrt()
    return [
        values.mean(),
        (values.mean() - width).alias(f"{prefix}lower"),
        (values.mean() + width).alias(f"{prefix}upper"),
    ]
