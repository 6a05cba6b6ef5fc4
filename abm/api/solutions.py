"""The oracle alone."""

import math
from dataclasses import dataclass
from typing import Any

import polars as pl

from abm.engine.contract import solved
from abm.engine.tables import as_html
from abm.inputs.scenario import Scenario, Source, model_of, parameters_of, published_of
from abm.inputs.scenario import scenario as build_scenario


@dataclass(frozen=True)
class Solution:
    """An exact steady state.

    moments: each by name, or None where it is undefined.
    residual: the largest error left in the equilibrium conditions.
    table: the moments beside the paper's, with their meanings.
    """

    scenario: Scenario
    moments: dict[str, float | None]
    residual: float
    table: pl.DataFrame

    def _repr_html_(self) -> str:
        """The headline moments; `table` has them all."""
        return as_html(self.table.filter("headline").drop("headline"))


def solve(scenario: Source, /, **overrides: Any) -> Solution:
    """Solve a scenario's steady state, before any reform. `overrides` change its parameters."""
    chosen = build_scenario(scenario, **overrides)
    model, published = model_of(chosen), published_of(chosen)
    steady = solved(model, parameters_of(chosen))
    values = {
        moment.name: float(steady.statistics.moments[moment.name]) for moment in model.moments
    }
    moments = {name: value if math.isfinite(value) else None for name, value in values.items()}
    table = pl.DataFrame(
        {
            "moment": list(moments),
            "oracle": pl.Series(list(moments.values()), dtype=pl.Float64),
            "published": pl.Series([published.get(name) for name in moments], dtype=pl.Float64),
            "headline": [moment.headline for moment in model.moments],
            "meaning": [moment.meaning for moment in model.moments],
        }
    )
    return Solution(chosen, moments, float(steady.residual), table)
