"""The paper's four steps: selection, corrected earnings, their risk, and the tastes for risk."""

import math

import numpy as np
import polars as pl
from scipy.special import ndtr

from abm.arrays import Array, Floats
from abm.economics.maximum_likelihood import is_singular
from abm.engine.estimator import (
    Chart,
    Data,
    Design,
    Estimate,
    Estimator,
    Example,
    Field,
    Findings,
    Job,
    Settings,
)
from abm.engine.memory import require
from abm.engine.model import Setup
from abm.engine.parameters import parameter
from abm.errors import InputError, NoEquilibriumError
from abm.models.earnings_risk.agents import Cohort
from abm.models.earnings_risk.chain import EARNINGS, RISK, SELECTION, Chain, Chained, Panel
from abm.models.earnings_risk.decisions import INCOME_UNIT, OPTIONS, ORE_A_KRONE
from abm.models.earnings_risk.education import EDUCATIONS
from abm.models.earnings_risk.logit import TASTES, fit_logit
from abm.models.earnings_risk.parameters import EarningsParameters

_PROSPECTS = {
    "income": "mean kroner a year",
    "variance": "variance of the permanent part",
    "skewness": "skewness of the permanent part",
}
# Each column of an option's prospects, with its place among the options and the tastes.
_OFFERED = {
    f"{trait}_{option}": (place, taste)
    for place, option in enumerate(OPTIONS[:2])
    for taste, trait in enumerate(_PROSPECTS)
}
_BYTES_A_ROW = 400


class Quadrature(Settings):
    effect_nodes: int = parameter(21, "Gauss-Hermite nodes of the probit's effect", ge=3, le=201)


class Register(Design):
    people: int = parameter(10_000, "people, followed for panel_years", ge=1, le=100_000_000)


def _flag(name: str, meaning: str) -> Field:
    return Field(name, f"1 if {meaning}, else 0", "whole", at_least=0, at_most=1)


class FourSteps(Estimator[EarningsParameters, Quadrature, Register]):
    method = "Random-effects probit, corrected earnings, their variances, and a conditional logit"
    row = "a person in a year"
    fields = (
        Field("person_id", "any label", "text"),
        Field("year", "consecutive for each person; her first gives her initial state", "whole"),
        Field("age", "years", above=0, at_most=120),
        _flag("married", "married"),
        _flag("spouse_self_employed", "she has a self-employed spouse"),
        _flag("self_employed", "self-employed"),
        Field("earnings", "kroner from self-employment", blanks=True, above=0),
        Field("choice", "the option taken, for the logit", "text", optional=True, choices=OPTIONS),
        *(
            Field(f"{trait}_{option}", f"{meaning}, if {option}; for the logit", optional=True)
            for option in OPTIONS[:2]
            for trait, meaning in _PROSPECTS.items()
        ),
    )
    unique = ("person_id", "year")
    given = ("unemployment_income",)
    settings = Quadrature
    design = Register

    def estimate(
        self, parameters: EarningsParameters, settings: Quadrature, data: Data, job: Job
    ) -> Findings:
        person = data.frame["person_id"].rank("dense").to_numpy().astype(np.int64) - 1
        panel, notes = _panel(data, person)
        chooses = _choosing_rows(data)
        found = Chain(panel, settings.effect_nodes).fit()
        estimates = _estimates(found)
        summary = {
            "people": int(panel.person.max()) + 1,
            "person_years": len(panel.person),
            "years_with_earnings": int(np.isfinite(panel.log_earnings).sum()),
            "probit_log_likelihood": found.log_likelihood,
        }
        if chooses.any():
            choice = data.frame["choice"].drop_nulls().replace_strict(OPTIONS, range(len(OPTIONS)))
            traits = _options(data, chooses, parameters.unemployment_income)
            logit, covariance = fit_logit(person[chooses], traits, choice.to_numpy())
            errors = np.sqrt(covariance.diagonal())
            estimates += map(Estimate.normal, TASTES, logit.estimates.values(), errors)
            summary |= {"choices": len(choice), "logit_log_likelihood": logit.log_likelihood}
            notes.append("The logit takes each option's income and risks from the data, as known.")
        else:
            notes.append("No row has a choice, so the logit of the fourth step is left out.")
        return Findings(estimates, summary, notes, [_by_age(panel, found.theta)])

    def simulate(self, parameters: EarningsParameters, design: Register, seed: int) -> Example:
        p = parameters
        require(_BYTES_A_ROW * design.people * (p.panel_years + 1), f"people = {design.people}")
        cohort = Cohort(p, Setup(design.people, seed))
        years = [cohort.workers(slice(None))]
        for _ in range(p.panel_years):
            cohort.step()
            years.append(cohort.workers(slice(None)))
        prospects = {
            name: pl.col("education").replace_strict(
                {group: float(figures[1 + taste][place]) for group, figures in EDUCATIONS.items()}
            )
            for name, (place, taste) in _OFFERED.items()
        }
        table = pl.concat(years).with_columns(
            pl.col("married", "spouse_self_employed").cast(pl.Int64),
            person_id="worker_id",
            year=pl.int_range(pl.len()) // design.people,
            self_employed=(pl.col("state") == "self_employed").cast(pl.Int64),
            earnings=pl.col("log_earnings").exp(),
            **prospects,
        )
        truth = {name: getattr(p, name) for name in (*SELECTION, *EARNINGS, *RISK, *TASTES)}
        for name in RISK:
            levels = _in_levels(name, truth[name] ** 2, 0.0)
            truth |= {one.parameter: one.estimate for one in levels}
        columns = (field.name for field in self.fields)
        return Example(table.select(columns).sort("person_id", "year"), truth)


def _panel(data: Data, person: Array) -> tuple[Panel, list[str]]:
    order = np.lexsort((data["year"], person))
    later = np.append(False, np.diff(person[order]) == 0)
    now, before = order[later], order[np.flatnonzero(later) - 1]
    follows = np.ones(len(data), bool)
    follows[now] = data["year"][now] == data["year"][before] + 1
    data.require(
        follows, "year", "this person has no row for the year before. End her record at the gap."
    )
    state, age = data["self_employed"], data["age"][now]
    initial = state[order[~later]][person[now]]
    columns = {
        "age": age / 10, "age squared": age**2 / 1000,
        "married": data["married"][now], "spouse_self_employed": data["spouse_self_employed"][now],
        "last year's self_employed": state[before], "the first year's self_employed": initial,
    }  # fmt: skip
    traits = np.column_stack([np.ones(len(now)), *columns.values()])
    for count, name in enumerate(columns, 2):
        if is_singular(traits[:, :count].T @ traits[:, :count]):
            raise InputError(
                f"The probit cannot use {name}: after each person's first row it does not vary, "
                "or only along with the other columns. People need at least three years each."
            )
    earnings = data["earnings"].astype(np.float64)[now]
    counts = {
        "people have one row only, and are not in the first three steps.": int(
            (np.bincount(person) == 1).sum()
        ),
        "years of self-employment have no earnings, and count in the probit only.": int(
            (np.isnan(earnings) & (state[now] == 1)).sum()
        ),
        "years have earnings but no self-employment. Those earnings are not used.": int(
            (np.isfinite(earnings) & (state[now] == 0)).sum()
        ),
    }
    notes = [
        "Each person's first row gives only her initial state.",
        *(f"{count:,} {words}" for words, count in counts.items() if count),
        "The deviations of earnings run slightly high, for they include the part of the probit's "
        "error that the corrections cannot predict.",
    ]
    # The paper's constant is for øre.
    log_earnings = np.log(np.where(state[now] == 1, ORE_A_KRONE * earnings, np.nan))
    followed = np.unique(person[now], return_inverse=True)[1]
    return Panel(followed, traits, state[now], log_earnings), notes


def _choosing_rows(data: Data) -> Array:
    chooses: Array = data.frame["choice"].is_not_null().to_numpy()
    if chooses.any() and (never := set(OPTIONS) - set(data.frame["choice"].unique())):
        raise InputError(f"No row has choice = {min(never)!r}, so the logit has no maximum.")
    for name in _OFFERED if chooses.any() else ():
        if name not in data:
            raise InputError(f"The data have a choice, so the logit needs a column {name!r} too.")
        data.require(~chooses | np.isfinite(data[name]), name, "a row with a choice needs it.")
    return chooses


def _options(data: Data, rows: Array, unemployment_income: float) -> Floats:
    """By row, option and taste."""
    traits = np.zeros((int(rows.sum()), len(OPTIONS), len(TASTES)))
    for name, (place, taste) in _OFFERED.items():
        traits[:, place, taste] = data[name][rows]
    traits[:, -1, 0], traits[:, :2, -2:] = unemployment_income, np.eye(2)
    traits[:, :, 0] /= INCOME_UNIT
    return traits


def _estimates(found: Chained) -> list[Estimate]:
    errors = np.sqrt(np.square(found.influence).sum(axis=0))
    estimates = list(map(Estimate.normal, (*SELECTION, *EARNINGS), found.theta, errors))
    risks = list(zip(RISK, found.theta[-2:].tolist(), errors[-2:].tolist(), strict=True))
    for name, variance, error in risks:
        if not variance > 0:
            raise NoEquilibriumError(
                f"The residuals put the square of {name} at {variance:.2g}, which is not above 0. "
                "Add people or years."
            )
        sd = math.sqrt(variance)
        estimates.append(Estimate.normal(name, sd, error / (2 * sd)))
    return estimates + [one for risk in risks for one in _in_levels(*risk)]


def _in_levels(name: str, variance: float, error: float) -> list[Estimate]:
    """The paper's measures of risk: those of exp(x), for a normal x with this variance."""
    part, logs = name.removesuffix("_sd"), Estimate.normal(name, variance, error)
    # Both measures rise with the variance, so its interval carries over.
    s = np.exp(np.maximum([variance, logs.lower, logs.upper], 0))
    measures = {
        "variance": ((s - 1) * s, (2 * s[0] - 1) * s[0]),
        "skewness": ((s + 2) * np.sqrt(s - 1), 1.5 * s[0] ** 2 / math.sqrt(max(s[0] - 1, 1e-12))),
    }
    return [
        Estimate(
            f"{part}_{measure}", float(at[0]), float(slope * error), float(at[1]), float(at[2]),
            f"{measure} of the {part} factor of earnings, if its log is normal",
        )
        for measure, (at, slope) in measures.items()
    ]  # fmt: skip


def _by_age(panel: Panel, theta: Floats) -> Chart:
    """Only in a person's first choice is μ still independent of last year's state."""
    first = np.append(True, np.diff(panel.person) > 0)
    traits, gamma = panel.traits[first], theta[: len(SELECTION)]
    chances = ndtr(traits @ gamma[:-1] / math.hypot(1, gamma[-1]))
    ages, group, sizes = np.unique(
        np.rint(10 * traits[:, 1]), return_inverse=True, return_counts=True
    )
    seen, fitted = (
        np.bincount(group, one) / sizes for one in (panel.self_employed[first], chances)
    )
    return Chart("Self-employment in each person's second year", "Age", "Share", ages, seen, fitted)


ESTIMATOR = FourSteps()
