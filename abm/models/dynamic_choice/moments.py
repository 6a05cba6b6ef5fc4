"""The statistics of a fleet, from the tallies that the oracle and the agents both supply.

fleet     bus-months by decision and mileage
panel     the same, summed over the first `panel_months` of buses that start new
probes    the sum over buses of P(replace) at each mileage of PROBES
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.economics.distribution import Distribution, ratio
from abm.economics.dynamic_logit import DynamicLogit
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.errors import NoEquilibriumError
from abm.models.dynamic_choice.decisions import KEEP, REPLACE, Decisions, costs, mileage_grid
from abm.models.dynamic_choice.glossary import DATA_MOMENTS, PROBES
from abm.models.dynamic_choice.likelihood import fit_counts
from abm.models.dynamic_choice.parameters import BusParameters

_HAZARD_BANDS = 20
# Counts are scaled to the paper's sample, so that the fit is as exact for any size of fleet.
_BUS_MONTHS = 25_000


def statistics(p: BusParameters, problem: DynamicLogit, tallies: Tallies) -> Statistics:
    fleet, panel, grid = tallies["fleet"], tallies["panel"], mileage_grid(p)
    mileage = Distribution.of(grid, fleet.sum(axis=0))
    at_replacement = Distribution.of(grid, fleet[REPLACE])
    rate = ratio(fleet[REPLACE].sum(), fleet.sum())
    moments = {
        **{
            f"replace_probability_{x}": ratio(total, fleet.sum()) if x <= grid[-1] else math.nan
            for x, total in zip(PROBES, tallies["probes"], strict=True)
        },
        "replacement_rate": rate,
        "mean_mileage": mileage.mean,
        "sd_mileage": mileage.sd,
        "mean_mileage_at_replacement": at_replacement.mean,
        "panel_replacement_rate": ratio(panel[REPLACE].sum(), panel.sum()),
        **_pooled_biases(p, problem, panel),
        **{moment.name: math.nan for moment in DATA_MOMENTS},
    }
    in_panel = ratio(panel[REPLACE].sum(), fleet.sum())
    return Statistics(
        moments,
        {"mileage": mileage, "mileage_at_replacement": at_replacement},
        (_hazard(grid, fleet),),
        {name: min(in_panel, 1.0) for name in moments if name.startswith(("panel_", "pooled_"))},
    )


def probe(p: BusParameters, decisions: Decisions) -> Floats:
    """P(replace) by type, at each mileage of PROBES."""
    return decisions.replace_chance(np.minimum(PROBES, p.mileage_max))


def _pooled_biases(p: BusParameters, problem: DynamicLogit, panel: Floats) -> dict[str, float]:
    """What comes of fitting one common cost to the panel; undefined if nothing fits it."""
    cost = slope = math.nan
    if panel[KEEP].any() and panel[REPLACE].any():
        kept, replaced = panel * (_BUS_MONTHS / panel.sum())
        try:
            pooled = fit_counts(problem, costs(p), mileage_grid(p), kept, replaced)
            cost, slope = pooled.estimates.values()
        except NoEquilibriumError:
            pass
    true_ratio = ratio(p.replacement_cost, p.cost_slope)
    return {
        "pooled_replacement_cost_bias": cost - p.replacement_cost,
        "pooled_cost_slope_bias": slope - p.cost_slope,
        "pooled_ratio_bias": ratio(ratio(cost, slope), true_ratio) - 1,
    }


def _hazard(grid: Floats, fleet: Floats) -> Curve:
    bands = np.array_split(np.arange(len(grid)), min(_HAZARD_BANDS, len(grid)))
    hazard = [ratio(fleet[REPLACE, band].sum(), fleet[:, band].sum()) for band in bands]
    middles = [grid[band].mean() for band in bands]
    return Curve("hazard", "All buses", np.array(middles), np.array(hazard))
