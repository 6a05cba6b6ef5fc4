"""The simulated cohort: people who never interact, followed for the years of the panel."""

import numpy as np
import polars as pl

from abm.economics.distribution import ratio
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only
from abm.errors import InputError
from abm.kernels.blocks import Blocks
from abm.models.earnings_risk import kernel
from abm.models.earnings_risk.decisions import (
    OPTIONS,
    PROFILES,
    effect_loading,
    predicted_log_earnings,
    selection_index,
    utilities,
)
from abm.models.earnings_risk.education import EDUCATIONS
from abm.models.earnings_risk.kernel import GROUPS, YEARLY, People, Rules
from abm.models.earnings_risk.moments import Year, statistics
from abm.models.earnings_risk.parameters import EarningsParameters
from abm.models.earnings_risk.starts import newborns


class Cohort(Simulation):
    changing = ("_people", "_year", "_yearly", "_choices")

    def __init__(self, p: EarningsParameters, setup: Setup) -> None:
        self._p, self._size, self._seed, self._year = p, setup.workers, setup.seed, 0
        self._people = newborns(p, setup.workers, setup.seed)
        self._yearly = np.zeros((GROUPS, p.panel_years, YEARLY))
        self._choices = np.zeros((GROUPS, len(EDUCATIONS), len(OPTIONS)))
        self._blocks = Blocks(setup.workers, setup.threads, GROUPS * YEARLY + self._choices.size)

    def step(self) -> Row:
        if self._year == self._p.panel_years:
            raise InputError(
                f"The cohort has lived all of panel_years = {self._year}. Its earnings depend on "
                "that length, so set it higher and start again."
            )
        self._year += 1
        totals = self._blocks.run(kernel.live_year, self._people, self._rules())
        yearly, choices = np.hsplit(totals.reshape(GROUPS, -1), [YEARLY])
        self._yearly[:, self._year - 1] = yearly
        self._choices += choices.reshape(self._choices.shape)

        year = Year(*yearly.sum(axis=0).tolist())
        shares = choices.reshape(-1, len(OPTIONS)).sum(axis=0) / self._size
        return {
            "population": self._size,
            "self_employed": int(year.self_employed),
            "entries": int(year.entries),
            "exits": int(year.exits),
            "self_employed_share": year.self_employed / self._size,
            "mean_log_earnings": ratio(year.log_earnings, year.self_employed),
            **{f"choice_share_{name}": float(shares[k]) for k, name in enumerate(OPTIONS)},
        }

    def census(self) -> Tallies:
        groups = (self._people.years[group::GROUPS] for group in range(GROUPS))
        years = [np.bincount(group, minlength=self._p.panel_years + 1) for group in groups]
        return {
            "yearly": self._yearly.copy(),
            "choices": self._choices.copy(),
            "years": np.array(years, np.float64),
        }

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        people = People(*(column[rows] for column in self._people))
        first_age, married, spouse, initial = (trait[people.profile] for trait in PROFILES)
        ids = np.arange(*rows.indices(self._size))
        nobody, earns = np.zeros(len(ids), bool), people.self_employed == 1
        choice = labels(people.choice, OPTIONS)
        return frame(
            worker_id=ids,
            state=labels(people.self_employed, ("not_self_employed", "self_employed")),
            firm_id=only(nobody, ids),
            wage=only(nobody, np.zeros(len(ids))),
            log_earnings=only(earns, people.log_earnings),
            duration=self._year - people.since,
            years_self_employed=people.years,
            age=first_age + self._year,
            married=married == 1,
            spouse_self_employed=spouse == 1,
            initially_self_employed=initial == 1,
            selection_effect=people.selection_effect,
            earnings_effect=people.earnings_effect,
            education=labels(people.education, list(EDUCATIONS)),
            choice=choice if self._year else choice.clear(len(ids)),
        )

    def _rules(self) -> Rules:
        p, utility = self._p, utilities(self._p)
        return Rules(
            seed=self._seed,
            year=self._year,
            selection_index=selection_index(p, self._year),
            state_dependence=p.state_dependence,
            predicted_log_earnings=predicted_log_earnings(p, self._year),
            effect_loading=effect_loading(p),
            shock_loading=p.correction_current,
            transitory_sd=p.transitory_sd,
            appeal=np.exp(utility - utility.max(axis=1, keepdims=True)),
        )
