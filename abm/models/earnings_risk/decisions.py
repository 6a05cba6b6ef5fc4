"""The two processes that the paper's estimates describe.

Panel: in year t a person is self-employed if index + φ d(t-1) + η > 0, and then earns

    index = γ0 + γ1 age/10 + γ2 age²/1000 + γ3 married + γ4 spouse + ψ d(0) + μ
    log y = b0 - log 100 + b1 age/10 + b2 age²/1000 + b3 married + k μ + a + τ1 η + e

Choice: each year she takes the option with the highest utility plus a Gumbel shock.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Array, Floats
from abm.models.earnings_risk.education import EDUCATIONS
from abm.models.earnings_risk.parameters import EarningsParameters

OPTIONS = ("self_employed", "wage_work", "unemployed")
FIRST_AGES = range(30, 46)

ORE_A_KRONE = 100
INCOME_UNIT = 100_000


class Profiles(NamedTuple):
    """Every combination of the observed traits. A person holds her place in these columns."""

    first_age: Array
    married: Array
    spouse: Array
    initial: Array


_TRAITS = np.meshgrid(FIRST_AGES, (0, 1), (0, 1), (0, 1), indexing="ij")
PROFILES = Profiles(*(trait.ravel() for trait in _TRAITS))


def selection_index(p: EarningsParameters, year: int) -> Floats:
    """The index without μ, by profile."""
    age = PROFILES.first_age + year
    index: Floats = (
        p.selection_constant
        + p.selection_age * age / 10
        + p.selection_age_squared * age**2 / 1000
        + p.selection_married * PROFILES.married
        + p.selection_spouse * PROFILES.spouse
        + p.initial_state_effect * PROFILES.initial
    )
    return index


def predicted_log_earnings(p: EarningsParameters, year: int) -> Floats:
    """Log kroner without the unobserved terms, by profile."""
    age = PROFILES.first_age + year
    predicted: Floats = (
        p.earnings_constant
        - math.log(ORE_A_KRONE)
        + p.earnings_age * age / 10
        + p.earnings_age_squared * age**2 / 1000
        + p.earnings_married * PROFILES.married
    )
    return predicted


def effect_loading(p: EarningsParameters) -> float:
    """k, at which the error of earnings has mean τ1 v + τ2 v̄ given the probit's v = μ + η."""
    signal = p.panel_years * p.selection_effect_sd**2
    return p.correction_current + p.correction_mean * (1 + signal) / signal


def utilities(p: EarningsParameters) -> Floats:
    """By education and option, before the shock."""
    _, income, variance, skewness = np.array(list(EDUCATIONS.values())).swapaxes(0, 1)
    working = (
        np.array([p.constant_self_employed, p.constant_wage_work])
        + p.utility_mean * income / INCOME_UNIT
        + p.utility_variance * variance
        + p.utility_skewness * skewness
    )
    unemployed = np.full(len(working), p.utility_mean * p.unemployment_income / INCOME_UNIT)
    return np.column_stack([working, unemployed])
