"""The unknowns of the thesis's estimator, their prior, and the set C to which it is cut.

The unknowns are one vector. Six belong to the economy. Seven normal laws, each with a mean γ and
a precision h, give the log wage in each match, the test score of each skill, and the intelligence
that each kind of job requires. The last eight are each skill's shares by education.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.cross_skill.parameters import CrossSkillParameters

POWER, LOW_SHARE, SIMPLE_SHARE, CONTACT, ENDS_SIMPLE, ENDS_COMPLEX = range(6)
NORMALS, LEVELS = 7, 4
MEAN = 6
PRECISION = MEAN + NORMALS
EDUCATION = PRECISION + NORMALS
UNKNOWNS = EDUCATION + 2 * LEVELS

# Both shapes of each share's beta law, and every weight of the Dirichlet laws.
SHARE_SHAPE = 2.0
RATE_SHAPE = 0.5


class Prior(NamedTuple):
    """Gamma laws are by shape and rate. Each γ has a variance of 1, and each h a shape of 1."""

    contact_rate: float = 2.0
    separation_rate: float = 25.0
    means: tuple[float, ...] = (4.97, 4.97, 5.15, -0.5, 1.0, -0.5, 1.0)
    precision_rates: tuple[float, ...] = (0.05, 0.05, 0.05, 0.75, 0.75, 1.0, 1.0)


class Known(NamedTuple):
    """r, A and a, which the data cannot tell."""

    discount_rate: float
    matching_efficiency: float
    matching_elasticity: float

    @classmethod
    def of(cls, p: CrossSkillParameters) -> "Known":
        return cls(p.discount_rate, p.matching_efficiency, p.matching_elasticity)


IMPLIED = (
    "unemployment_income",
    "output_simple_low",
    "output_simple_high",
    "output_complex_high",
    "vacancy_cost",
    "low_share_of_unemployed",
    "unemployment_rate",
    "employed_simple_high",
    "unemployed_share_of_seekers",
)


@compiled
def implied(x: Floats, known: Known) -> tuple[float, ...]:
    """The values of IMPLIED: `inversion.recover` and the steady stocks, fast enough for a sweep."""
    low, rate, r = x[LOW_SHARE], x[CONTACT], known.discount_rate
    simple, best = x[SIMPLE_SHARE] * rate, (1 - x[SIMPLE_SHARE]) * rate
    ends, ends_complex = x[ENDS_SIMPLE], x[ENDS_COMPLEX]
    w_sl, w_sh, w_ch = math.exp(x[MEAN]), math.exp(x[MEAN + 1]), math.exp(x[MEAN + 2])

    idle_low = low * ends / (ends + simple)
    willing = (1 - low) * ends_complex / (ends_complex + best)
    mismatched = willing * simple / (ends + rate)
    idle, seekers = idle_low + willing - mismatched, idle_low + willing

    c_low, c_best = idle_low / (r + ends + simple), willing / (r + ends_complex + best)
    c_high = (willing - mismatched + c_best * simple) / (r + ends + rate)
    b = (c_low * w_sl + c_high * w_sh - c_best * w_ch) / (c_low + c_high - c_best)
    odds = (1 - x[POWER]) / x[POWER]
    firm_low = odds * (w_sl - b) / (r + ends + simple)
    firm_high = odds * (w_sh - b) / (r + ends + rate)
    firm_best = (odds * (w_ch - b) - simple * firm_high) / (r + ends_complex + best)
    return (
        b,
        w_sl + (r + ends) * firm_low,
        w_sh + (r + ends + best) * firm_high,
        w_ch + (r + ends_complex) * firm_best,
        _filling_rate(rate, known) * firm_best * willing / seekers,
        idle_low / idle,
        idle,
        mismatched,
        idle / seekers,
    )


@compiled
def admissible(x: Floats, known: Known) -> bool:
    """Whether x is in C: classes in order, matches worth making, and the entry margin M > 0."""
    if not (x[MEAN] < x[MEAN + 2] and x[MEAN + 1] < x[MEAN + 2]):
        return False
    if not (x[MEAN + 3] < x[MEAN + 4] and x[MEAN + 5] < x[MEAN + 6]):
        return False
    b, y_sl, y_sh, y_ch, cost, _, _, _, _ = implied(x, known)
    if not (0 < b < y_sl < y_ch and b < y_sh < y_ch and 0 < cost < math.inf):
        return False
    # M rises with the contact rate of an all-simple market, and is 0 at βf = `even`. That market's
    # own rate is higher exactly if its vacancies would still pay there, so no root is needed.
    low, power = x[LOW_SHARE], x[POWER]
    simple, best = known.discount_rate + x[ENDS_SIMPLE], known.discount_rate + x[ENDS_COMPLEX]
    net = low * (y_sl - b) + (1 - low) * (y_sh - b)
    even = (best * net / (1 - low) - simple * (y_ch - b)) / (y_ch - y_sh)
    if even <= 0:
        return True
    return bool(_filling_rate(even / power, known) * (1 - power) * net / (simple + even) > cost)


@compiled
def _filling_rate(rate: float, known: Known) -> float:
    efficiency, elasticity = known.matching_efficiency, known.matching_elasticity
    return float(efficiency * (efficiency / rate) ** (elasticity / (1 - elasticity)))


@compiled
def _apply(draws: Floats, known: Known, values: Floats, inside: Floats) -> None:
    for row in range(len(draws)):
        inside[row] = admissible(draws[row], known)
        for column, value in enumerate(implied(draws[row], known)):
            values[row, column] = value


def assess(draws: Floats, known: Known) -> tuple[Floats, Floats]:
    """For each row of unknowns, the values of IMPLIED, and 1 if it is in C."""
    values, inside = np.empty((len(draws), len(IMPLIED))), np.empty(len(draws))
    _apply(np.ascontiguousarray(draws), known, values, inside)
    return values, inside


def draw_prior(prior: Prior, known: Known, count: int, rng: np.random.Generator) -> Floats:
    """Independent draws, by rejection. About one in 25 is in C."""
    kept, size = np.empty((0, UNKNOWNS)), min(40 * count, 50_000)
    rates = np.array([prior.contact_rate, prior.separation_rate, prior.separation_rate])
    while len(kept) < count:
        draws = np.hstack(
            [
                rng.beta(SHARE_SHAPE, SHARE_SHAPE, (size, 3)),
                rng.gamma(RATE_SHAPE, 1 / rates, (size, 3)),
                rng.normal(prior.means, 1, (size, NORMALS)),
                rng.exponential(1 / np.array(prior.precision_rates), (size, NORMALS)),
                rng.dirichlet([SHARE_SHAPE] * LEVELS, (size, 2)).reshape(size, -1),
            ]
        )
        kept = np.vstack([kept, draws[assess(draws, known)[1] == 1]])
    return kept[:count]
