"""Productivity falls by 10% for two years in the illustrative `emerging` economy, and comes back.

Nobody foresees the fall or its end, and people learn what each does to the market. The same
economy without a recession, on the same random numbers, shows what is left of it years later.
Writes the run folders runs/recession and runs/no_recession. The parameters are illustrative.
"""

import sys

import polars as pl

import abm

size = {"workers": 10_000, "burn_in": 100} if "--quick" in sys.argv else {"workers": 500_000}
BEGINS, ENDS = 20, 28
shown = ["unemployment_rate", "formal_employment", "own_account_employment", "output_per_capita"]

calm = abm.scenario("unified/emerging", expectations="learning", periods=200, **size)
productivity = calm.parameters["aggregate_productivity"]
recession = [
    {"period": BEGINS, "parameters": {"aggregate_productivity": 0.9 * productivity}},
    {"period": ENDS, "parameters": {"aggregate_productivity": productivity}},
]
without = abm.run(calm, out="runs/no_recession", overwrite=True)
hit = abm.run(calm, reforms=recession, out="runs/recession", overwrite=True)

percent = 100 * (hit.timeseries[shown] / without.timeseries[shown] - 1)
gaps = percent.insert_column(0, hit.timeseries["period"])
print("Percent above the path without a recession, in an illustrative economy:")
dates = [BEGINS - 1, BEGINS, ENDS - 1, *(ENDS + 4 * years for years in (0, 1, 2, 5, 10, 20, 40))]
print(gaps.filter(pl.col("period").is_in(dates)).with_columns(pl.col(shown).round(2)))
# Fifty years are too few to validate a steady state, so the report says inconclusive.
print(f"Report in {hit.path / 'report.html'}")
