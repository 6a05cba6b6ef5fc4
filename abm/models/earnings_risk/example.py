"""A simulated register for the four steps.

The model's two processes are independent: earnings are alike for all educations, and choices rest
on the paper's Table A.1. To join them, each education's earnings are given that table's relative
income and permanent risk, and choices are drawn again on what those earnings offer.
"""

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.engine.model import Setup
from abm.models.earnings_risk.agents import Cohort
from abm.models.earnings_risk.chain import EARNINGS, SELECTION, Coefficients
from abm.models.earnings_risk.decisions import INCOME_UNIT, OPTIONS, utilities
from abm.models.earnings_risk.education import EDUCATION_SHARES, EDUCATIONS
from abm.models.earnings_risk.parameters import EarningsParameters
from abm.models.earnings_risk.prospects import prospects
from abm.models.earnings_risk.register import OWN_PROSPECTS, WAGE_PROSPECTS, earnings_traits

# By education, trait and option.
_TABLE = np.array([education[1:] for education in EDUCATIONS.values()], np.float64)


def separate_processes(p: EarningsParameters, people: int, seed: int) -> pl.DataFrame:
    """The model's own cohort, with both options' prospects from the table."""
    cohort = Cohort(p, Setup(people, seed))
    years = [cohort.workers(slice(None))]
    for _ in range(p.panel_years):
        cohort.step()
        years.append(cohort.workers(slice(None)))
    table = pl.concat(years).with_columns(
        pl.col("married", "spouse_self_employed").cast(pl.Int64),
        person_id="worker_id",
        year=pl.int_range(pl.len()) // people,
        self_employed=(pl.col("state") == "self_employed").cast(pl.Int64),
        earnings=pl.col("log_earnings").exp(),
    )
    offers = _TABLE[_education(table)].transpose(2, 1, 0)
    return table.with_columns(
        map(pl.Series, (*OWN_PROSPECTS, *WAGE_PROSPECTS), np.vstack([*offers]))
    )


def joined_processes(p: EarningsParameters, people: int, seed: int) -> pl.DataFrame:
    table, truth = separate_processes(p, people, seed), true_coefficients(p, joined=True)
    education = _education(table)
    stretch = np.sqrt(_relative_variances())[education] - 1
    shift = np.append(0, truth.premiums)[education] + stretch * table["earnings_effect"].to_numpy()

    traits = earnings_traits(table["age"].to_numpy(), table["married"].to_numpy())
    tastes = [p.utility_mean / INCOME_UNIT, p.utility_variance, p.utility_skewness]
    utility = utilities(p)[education]
    utility[:, 0] = p.constant_self_employed + prospects(truth, traits, education) @ tastes
    best = (utility + np.random.default_rng(seed).gumbel(size=utility.shape)).argmax(axis=1)
    return table.drop(OWN_PROSPECTS).with_columns(
        earnings=pl.col("earnings") * np.exp(shift),
        choice=pl.when(pl.col("year") > 0).then(pl.Series(OPTIONS, dtype=pl.String).gather(best)),
    )


def true_coefficients(p: EarningsParameters, joined: bool) -> Coefficients:
    selection, earnings = (np.array([getattr(p, x) for x in xs]) for xs in (SELECTION, EARNINGS))
    permanent, premiums = np.array([p.permanent_sd**2]), np.zeros(0)
    if joined:
        permanent = np.append(permanent, permanent * _relative_variances())
        medians = np.log(_TABLE[:, 0, 0]) - permanent[1:] / 2
        premiums = medians[1:] - medians[0]
    transitory = np.full(len(permanent), p.transitory_sd**2)
    return Coefficients(selection, earnings, premiums, permanent, transitory)


def _education(table: pl.DataFrame) -> Array:
    return table["education"].replace_strict(list(EDUCATIONS), range(len(EDUCATIONS))).to_numpy()


def _relative_variances() -> Floats:
    """Those of the logs that give the table's variances in levels, over their mean."""
    logs = np.log(0.5 + np.sqrt(0.25 + _TABLE[:, 1, 0]))
    return np.asarray(logs / (EDUCATION_SHARES @ logs))
