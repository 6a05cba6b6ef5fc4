"""Moments from tallies, whether the oracle computed them or a census counted them.

Tallies, all on the scale of one population:
    holdings   people by occupation and node of assets
    totals     their human capital, income and consumption
    entrants   those who have ever run a business, and the sum of their ages at first entry
    spells     spells by occupation and length: 1 to LONGEST years, then all longer ones
    paths      for each age so far, the columns of PATHS
The first two come again with the prefix `stationary_`, if people die.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.distribution import Distribution
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.entrepreneurship.decisions import Decisions
from abm.models.entrepreneurship.glossary import HAZARD_YEARS
from abm.models.entrepreneurship.grids import ENTREPRENEUR, WORKER
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters

LONGEST = max(HAZARD_YEARS)
PATHS = ("wage_workers", "entrepreneurs", "assets_workers", "assets_entrepreneurs")
# A mean over a smaller share of the population is undefined.
_FEWEST = 1e-6


@dataclass(frozen=True)
class Policy:
    """The decisions, and what agents report without measuring it: thresholds and claims."""

    decisions: Decisions
    readings: Mapping[str, float]


def statistics(p: EntrepreneurshipParameters, policy: Policy, tallies: Tallies) -> Statistics:
    assets = policy.decisions.grids.assets
    people = float(tallies["holdings"].sum())
    entrants, entry_ages = tallies["entrants"]
    spells = tallies["spells"]
    at_risk = spells[:, ::-1].cumsum(axis=1)[:, ::-1]
    hazards = _means(spells, at_risk, people)[:, :LONGEST]
    moments = {
        "ever_entered_share": mean(entrants, people, people),
        "mean_first_entry_period": mean(entry_ages, entrants, people),
        "entries_per_person": mean(at_risk[ENTREPRENEUR, 0], people, people),
        "top_asset_share": mean(tallies["holdings"][:, -1].sum(), people, people),
    }
    entered, held = moments["ever_entered_share"], moments["top_asset_share"]
    again = moments["entries_per_person"] - entered
    cases = {
        "ever_entered_share": min(entered, 1 - entered),
        "entries_per_person": min(entered, 1 - entered + again),
        "top_asset_share": min(held, 1 - held),
    }
    curves = _paths(tallies["paths"])
    for move, occupation in (("exit", ENTREPRENEUR), ("entry", WORKER)):
        curves.append(Curve(f"{move}_hazard", "", np.arange(1.0, LONGEST + 1), hazards[occupation]))
        for year in HAZARD_YEARS:
            name = f"{move}_hazard_{year}"
            moments[name] = float(hazards[occupation, year - 1])
            # The rarer of ending and going on sets the noise.
            rarer = min(spells[occupation, year - 1], at_risk[occupation, year])
            cases[name] = mean(rarer, people, people)

    distributions = {}
    for prefix in ("", "stationary_") if p.death_rate else ("",):
        holdings = tallies[f"{prefix}holdings"]
        counts = holdings.sum(axis=1)
        wealth = distributions[f"{prefix}assets"] = Distribution.of(assets, holdings.sum(axis=0))
        found = cross_section(counts, holdings @ assets, tallies[f"{prefix}totals"])
        moments |= {prefix + name: value for name, value in found.items()}
        moments[f"{prefix}assets_gini"] = wealth.gini
        share = found["entrepreneur_share"]
        cases[f"{prefix}entrepreneur_share"] = min(share, 1 - share)
        cases |= {f"{prefix}mean_{name}": 1.0 for name in ("income", "consumption")}
    if not p.death_rate:
        moments |= {f"stationary_{name}": math.nan for name in (*found, "assets_gini")}

    return Statistics({**moments, **policy.readings}, distributions, tuple(curves), cases)


def cross_section(counts: Floats, assets: Floats, totals: Floats) -> dict[str, float]:
    """Means from people and assets by occupation, and from the tally `totals`."""
    people = float(counts.sum())
    human_capital, income, consumption = totals
    return {
        "entrepreneur_share": mean(counts[ENTREPRENEUR], people, people),
        "mean_assets": mean(assets.sum(), people, people),
        "mean_assets_workers": mean(assets[WORKER], counts[WORKER], people),
        "mean_assets_entrepreneurs": mean(assets[ENTREPRENEUR], counts[ENTREPRENEUR], people),
        "mean_human_capital": mean(human_capital, people, people),
        "mean_income": mean(income, people, people),
        "mean_consumption": mean(consumption, people, people),
    }


def mean(total: float, count: float, people: float) -> float:
    """total / count, or NaN if the count is a negligible part of the people."""
    return float(total / count) if count > _FEWEST * people else math.nan


def _means(totals: Floats, counts: Floats, people: float | Array) -> Floats:
    return totals / np.where(counts > _FEWEST * people, counts, np.nan)


def _paths(paths: Floats) -> list[Curve]:
    ages = np.arange(float(len(paths)))
    workers, entrepreneurs, held_by_workers, held_by_entrepreneurs = paths.T
    people = workers + entrepreneurs
    wealth = {
        "Everyone": (held_by_workers + held_by_entrepreneurs, people),
        "Wage workers": (held_by_workers, workers),
        "Entrepreneurs": (held_by_entrepreneurs, entrepreneurs),
    }
    return [
        Curve("entrepreneurs", "", ages, _means(entrepreneurs, people, people)),
        *(Curve("wealth", who, ages, _means(*sums, people)) for who, sums in wealth.items()),
    ]
