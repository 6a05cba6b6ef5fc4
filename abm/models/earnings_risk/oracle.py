"""The exact moments of the cohort.

Given a profile and μ, self-employment is a two-state Markov chain, and the yearly shock η of
those in it is a truncated normal. Only the integral over μ is numerical.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from abm.arrays import Floats
from abm.economics.normal_law import hermite
from abm.engine.model import SteadyState
from abm.engine.statistics import Tallies
from abm.errors import NoEquilibriumError
from abm.models.earnings_risk.decisions import (
    FIRST_AGES,
    PROFILES,
    effect_loading,
    predicted_log_earnings,
    selection_index,
    utilities,
)
from abm.models.earnings_risk.education import EDUCATION_SHARES
from abm.models.earnings_risk.moments import Year, statistics
from abm.models.earnings_risk.parameters import EarningsParameters

# Gauss-Hermite nodes for μ. Each rule is checked against the next, and the finer one is kept.
_NODES = (41, 81, 161, 321, 641, 1281, 2561)
_TOLERANCE = 1e-7
_NEGLIGIBLE_WEIGHT = 1e-30


class Selected(NamedTuple):
    """The means of d, d η and d η², where d is 1 for the self-employed."""

    mass: Floats
    shock: Floats
    shock_squared: Floats

    @classmethod
    def above(cls, index: Floats) -> "Selected":
        """For d = 1 if index + η > 0."""
        mass, density = ndtr(index), np.exp(-(index**2) / 2) / math.sqrt(2 * math.pi)
        return cls(mass, density, mass - index * density)


def solve(p: EarningsParameters) -> SteadyState[None]:
    """The residual is the largest change in a share when the nodes for μ are doubled."""
    coarse = _panel(p, _NODES[0])
    for nodes in _NODES[1:]:
        fine = _panel(p, nodes)
        residual = float(np.abs(_shares(fine) - _shares(coarse)).max())
        if residual <= _TOLERANCE:
            choices = EDUCATION_SHARES[:, None] * softmax(utilities(p), axis=1)
            return SteadyState(statistics({**fine, "choices": choices}), residual, None)
        coarse = fine
    raise NoEquilibriumError(
        f"No convergence: with {nodes} nodes for the permanent effect, shares still move by "
        f"{residual:.1e}, against a tolerance of {_TOLERANCE:.0e}. Lower selection_effect_sd."
    )


def _shares(panel: Tallies) -> Floats:
    counts = panel["yearly"][:, : Year._fields.index("log_earnings")]
    return np.append(counts, panel["years"])


def _panel(p: EarningsParameters, nodes: int) -> Tallies:
    """Arrays here are by profile and node of μ."""
    scores, weights = hermite(nodes)
    matters = weights > _NEGLIGIBLE_WEIGHT
    effect = p.selection_effect_sd * scores[matters]
    weights = np.outer(_profile_shares(p), weights[matters])
    yearly = [[(weights * part).sum() for part in year] for year in _years(p, effect)]
    return {"yearly": np.array(yearly), "years": np.tensordot(_careers(p, effect), weights)}


def _profile_shares(p: EarningsParameters) -> Floats:
    shares: Floats = (
        np.where(PROFILES.married, p.married_share, 1 - p.married_share)
        * np.where(PROFILES.spouse, p.spouse_share, 1 - p.spouse_share)
        * np.where(PROFILES.initial, p.initial_share, 1 - p.initial_share)
    )
    return shares / len(FIRST_AGES)


def _years(p: EarningsParameters, effect: Floats) -> Iterator[tuple[Floats, ...]]:
    """Year by year, one person's expected contribution to each field of Year."""
    tau, nothing = p.correction_current, np.zeros((len(PROFILES.initial), len(effect)))
    before, earned = PROFILES.initial[:, None] + nothing, Selected(nothing, nothing, nothing)
    for year in range(1, p.panel_years + 1):
        index = selection_index(p, year)[:, None] + effect
        enter, stay = Selected.above(index), Selected.above(index + p.state_dependence)
        now = Selected(*(before * s + (1 - before) * e for s, e in zip(stay, enter, strict=True)))

        mean = predicted_log_earnings(p, year)[:, None] + effect_loading(p) * effect
        logs = _sums(now, mean, tau, p.permanent_sd**2 + p.transitory_sd**2)

        # Growth loads on the difference of two shocks, each truncated in its own year.
        both = Selected(
            earned.mass * stay.mass,
            earned.mass * stay.shock - earned.shock * stay.mass,
            earned.mass * stay.shock_squared
            - 2 * earned.shock * stay.shock
            + earned.shock_squared * stay.mass,
        )
        aging = predicted_log_earnings(p, year) - predicted_log_earnings(p, year - 1)
        growth = _sums(both, aging[:, None], tau, 2 * p.transitory_sd**2)

        entries, exits = (1 - before) * enter.mass, before * (1 - stay.mass)
        yield (
            1 + nothing,
            now.mass,
            entries,
            exits,
            enter.mass,
            stay.mass,
            *logs,
            both.mass,
            *growth,
        )
        before, earned = now.mass, now


def _sums(who: Selected, mean: Floats, tau: float, noise: float) -> tuple[Floats, Floats]:
    """The means of d y and d y², for y = mean + τ shock + an error of variance `noise`."""
    first = mean * who.mass + tau * who.shock
    second = (mean**2 + noise) * who.mass + 2 * mean * tau * who.shock + tau**2 * who.shock_squared
    return first, second


def _careers(p: EarningsParameters, effect: Floats) -> Floats:
    """The chance of being self-employed in 0, 1, ..., T of the years."""
    inside = PROFILES.initial[None, :, None] + np.zeros(len(effect))
    outside, one_more, as_many = 1 - inside, [(1, 0), (0, 0), (0, 0)], [(0, 1), (0, 0), (0, 0)]
    for year in range(1, p.panel_years + 1):
        index = selection_index(p, year)[:, None] + effect
        enter, stay = ndtr(index), ndtr(index + p.state_dependence)
        inside, outside = (
            np.pad(inside * stay + outside * enter, one_more),
            np.pad(inside * (1 - stay) + outside * (1 - enter), as_many),
        )
    careers: Floats = inside + outside
    return careers
