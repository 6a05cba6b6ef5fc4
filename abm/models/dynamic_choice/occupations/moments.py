"""The statistics of careers, from the tallies that the oracle and the agents both supply.

people      by occupation and experience, after this year's choice
spells      those who worked last year, by that occupation, by years in it (1, 2, ...), and by
            whether they stayed (0) or switched (1)
newcomers   by occupation
scores      the sum of standardized tastes, by occupation
"""

import numpy as np

from abm.arrays import Floats
from abm.economics.distribution import Distribution, ratio
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.dynamic_choice.occupations.decisions import (
    OCCUPATIONS,
    SELF_EMPLOYED,
    WAGE_WORK,
    experience_grid,
    log_earnings,
)
from abm.models.dynamic_choice.occupations.glossary import DURATION_CLASSES, EXPERIENCE_CLASSES
from abm.models.dynamic_choice.occupations.parameters import OccupationParameters

_FLOWS = {"entry": WAGE_WORK, "exit": SELF_EMPLOYED}
_PROFILE_BANDS = 18


def statistics(p: OccupationParameters, tallies: Tallies) -> Statistics:
    people, spells, grid = tallies["people"], tallies["spells"], experience_grid(p)
    pay, own = log_earnings(p, grid), people[SELF_EMPLOYED]
    experience, logs = Distribution.of(grid, people.sum(axis=0)), Distribution.of(pay, people)
    score = ratio(tallies["scores"][SELF_EMPLOYED], own.sum())
    moments = {
        "self_employed_share": ratio(own.sum(), people.sum()),
        **{f"{flow}_rate": _second_share(spells[last]) for flow, last in _FLOWS.items()},
        "switching_rate": _second_share(spells),
        "newcomer_self_employed_share": _second_share(tallies["newcomers"]),
        "mean_experience": experience.mean,
        "mean_experience_self_employed": _mean(grid, own),
        "mean_taste_self_employed": p.taste_mean + p.taste_sd * score,
        "mean_log_earnings": logs.mean,
        "sd_log_earnings": logs.sd,
    }
    cases = {name: own.sum() for name in moments if name.endswith("_self_employed")}
    cases["newcomer_self_employed_share"] = tallies["newcomers"].min()
    for occupation, label in enumerate(OCCUPATIONS):
        name = f"mean_log_earnings_{label}"
        moments[name] = _mean(pay[occupation], people[occupation])
        cases[name] = people[occupation].sum()
    for flow, last in _FLOWS.items():
        cases[f"{flow}_rate"] = people[last].sum()
        for label, years in DURATION_CLASSES.items():
            name, at_risk = f"{flow}_hazard_{label}", spells[last, years]
            moments[name], cases[name] = _second_share(at_risk), at_risk.sum()
    for label, (low, high) in EXPERIENCE_CLASSES.items():
        name, within = f"log_earnings_experience_{label}", people * ((low <= grid) & (grid < high))
        moments[name], cases[name] = _mean(pay, within), within.sum()
    return Statistics(
        moments,
        {"earnings": Distribution(np.exp(logs.values), logs.shares), "experience": experience},
        (*_hazards(spells), *_profiles(grid, pay, people)),
        {name: ratio(count, people.sum()) for name, count in cases.items()},
    )


def _mean(values: Floats, counts: Floats) -> float:
    return ratio((values * counts).sum(), counts.sum())


def _second_share(pairs: Floats) -> float:
    return ratio(pairs[..., 1].sum(), pairs.sum())


def _hazards(spells: Floats) -> list[Curve]:
    """The last duration is left out, because it holds all longer ones too."""
    years = np.arange(1.0, spells.shape[1])
    return [
        Curve(f"{flow}_hazard", "All", years, np.array([*map(_second_share, spells[last, :-1])]))
        for flow, last in _FLOWS.items()
    ]


def _profiles(grid: Floats, pay: Floats, people: Floats) -> list[Curve]:
    bands = np.array_split(np.arange(len(grid)), min(_PROFILE_BANDS, len(grid)))
    middles = np.array([grid[band].mean() for band in bands])
    shares = [_second_share(people[:, band].T) for band in bands]
    curves = [Curve("share_profile", "All", middles, np.array(shares))]
    for occupation, label in enumerate(("Wage work", "Self-employed")):
        means = [_mean(pay[occupation, band], people[occupation, band]) for band in bands]
        curves.append(Curve("earnings_profile", label, middles, np.array(means)))
    return curves
