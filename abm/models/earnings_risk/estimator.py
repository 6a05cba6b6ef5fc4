"""The paper's four steps: selection, corrected earnings, their risk, and the tastes for risk."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from abm.arrays import Floats
from abm.engine.estimator import (
    REACH,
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
from abm.engine.parameters import parameter
from abm.models.earnings_risk import example
from abm.models.earnings_risk.chain import EARNINGS, SELECTION, Chain, Coefficients, Panel
from abm.models.earnings_risk.choices import Choices
from abm.models.earnings_risk.decisions import OPTIONS
from abm.models.earnings_risk.education import EDUCATIONS
from abm.models.earnings_risk.logit import TASTES
from abm.models.earnings_risk.parameters import EarningsParameters
from abm.models.earnings_risk.prospects import in_levels
from abm.models.earnings_risk.register import PROSPECTS, Register

_BYTES_A_ROW = 500
_ALWAYS = (
    "Each person's first row gives only her initial state.",
    "The deviations of earnings run slightly high, for they include the part of the probit's "
    "error that the corrections cannot predict.",
)
_CHAINED = (
    "The logit takes the income and risk of self-employment from the earlier steps, and its "
    "standard errors allow for them. Those of wage work come from the data, as known."
)
_GIVEN = "The logit takes each option's income and risk from the data, as known."


class Quadrature(Settings):
    effect_nodes: int = parameter(21, "Gauss-Hermite nodes of the probit's effect", ge=3, le=201)


class Population(Design):
    people: int = parameter(20_000, "people, followed for panel_years", ge=1, le=100_000_000)
    joined: bool = parameter(True, "earnings differ by education, and choices rest on them")


def _flag(name: str, meaning: str) -> Field:
    return Field(name, f"1 if {meaning}, else 0", "whole", at_least=0, at_most=1)


class FourSteps(Estimator[EarningsParameters, Quadrature, Population]):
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
        Field("education", "any label; each has its own earnings and risk", "text", optional=True),
        Field("choice", "the option taken, for the logit", "text", optional=True, choices=OPTIONS),
        *(
            Field(f"{trait}_{option}", f"{meaning}, {use}", optional=True)
            for option, use in (
                ("wage_work", "in wage work; needed with a choice"),
                ("self_employed", "if self-employed; replaces the estimate in the logit"),
            )
            for trait, meaning in PROSPECTS.items()
        ),
    )
    unique = ("person_id", "year")
    given = ("unemployment_income",)
    settings = Quadrature
    design = Population

    def estimate(
        self, parameters: EarningsParameters, settings: Quadrature, data: Data, job: Job
    ) -> Findings:
        register, choices = Register.of(data), None
        if data.frame["choice"].is_not_null().any():
            choices = Choices(data, register, parameters.unemployment_income)
        panel, groups, notes = register.panel, register.groups, [*_ALWAYS, *register.notes]
        chained = Chain(panel, groups, settings.effect_nodes).fit()
        found = Coefficients.of(chained.theta, len(groups))
        errors = Coefficients.of(np.linalg.norm(chained.influence, axis=0), len(groups))
        estimates = _for_everybody(found, errors)
        summary = {
            "people": len(register.followed),
            "person_years": len(panel.person),
            "years_with_earnings": int(np.isfinite(panel.log_earnings).sum()),
            "probit_log_likelihood": chained.log_likelihood,
        }
        if choices is None:
            notes.append("No row has a choice, so the logit of the fourth step is left out.")
        else:
            tastes = choices.fit(chained)
            spreads = np.linalg.norm(tastes.influence, axis=0)
            estimates += map(Estimate.normal, TASTES, tastes.values, spreads)
            summary |= {"choices": len(choices), "logit_log_likelihood": tastes.log_likelihood}
            notes.append(_CHAINED if choices.chained else _GIVEN)
        estimates += _by_education(found, errors, groups)
        return Findings(estimates, summary, notes, [_by_age(panel, found.selection)])

    def simulate(self, parameters: EarningsParameters, design: Population, seed: int) -> Example:
        p = parameters
        require(_BYTES_A_ROW * design.people * (p.panel_years + 1), f"people = {design.people}")
        if design.joined:
            table = example.joined_processes(p, design.people, seed)
        else:
            table = example.separate_processes(p, design.people, seed).drop("education")
        true = example.true_coefficients(p, design.joined)
        exact = Coefficients._make(map(np.zeros_like, true))
        known = _for_everybody(true, exact)
        known += (Estimate.normal(name, getattr(p, name), 0) for name in TASTES)
        known += _by_education(true, exact, list(EDUCATIONS))
        columns = (field.name for field in self.fields if field.name in table)
        truth = {one.parameter: one.estimate for one in known}
        return Example(table.select(columns).sort("person_id", "year"), truth)


def _for_everybody(found: Coefficients, errors: Coefficients) -> list[Estimate]:
    estimates = [
        *map(Estimate.normal, SELECTION, found.selection, errors.selection),
        *map(Estimate.normal, EARNINGS, found.earnings, errors.earnings),
    ]
    for part in ("permanent", "transitory"):
        variance, error = getattr(found, part)[0], getattr(errors, part)[0]
        estimates += [_deviation(f"{part}_sd", variance, error), *_risks(part, variance, error)]
    return estimates


def _by_education(
    found: Coefficients, errors: Coefficients, groups: Sequence[str]
) -> Iterator[Estimate]:
    for group, premium, error in zip(groups[1:], found.premiums, errors.premiums, strict=False):
        meaning = f"log earnings: {group} over {groups[0]}"
        yield Estimate.normal(f"earnings_premium_{group}", premium, error, meaning)
    for part in ("permanent", "transitory"):
        variances, noise = getattr(found, part)[1:], getattr(errors, part)[1:]
        for group, variance, error in zip(groups, variances, noise, strict=False):
            meaning = f"log earnings: {part} deviation within {group}"
            yield _deviation(f"{part}_sd_{group}", variance, error, meaning)


def _deviation(name: str, variance: float, error: float, meaning: str = "") -> Estimate:
    sd = math.sqrt(variance)
    return Estimate.normal(name, sd, error and error / (2 * sd), meaning)


def _risks(part: str, variance: float, error: float) -> Iterator[Estimate]:
    """Both measures rise with the variance of the logs, so its interval carries over."""
    logs = np.maximum(variance + error * np.array([0, -REACH, REACH, 1e-3]), 0)
    for measure, (value, lower, upper, nudged) in in_levels(logs).items():
        meaning = f"{measure} of the {part} factor of earnings, if its log is normal"
        near = Estimate.normal(f"{part}_{measure}", value, (nudged - value) / 1e-3, meaning)
        yield near._replace(lower=float(lower), upper=float(upper))


def _by_age(panel: Panel, gamma: Floats) -> Chart:
    """Only in a person's first choice is μ still independent of last year's state."""
    first = np.append(True, np.diff(panel.person) > 0)
    traits = panel.traits[first]
    chances = ndtr(traits @ gamma[:-1] / math.hypot(1, gamma[-1]))
    ages, group, sizes = np.unique(
        np.rint(10 * traits[:, 1]), return_inverse=True, return_counts=True
    )
    seen, fitted = (
        np.bincount(group, one) / sizes for one in (panel.self_employed[first], chances)
    )
    return Chart("Self-employment in each person's second year", "Age", "Share", ages, seen, fitted)


ESTIMATOR = FourSteps()
