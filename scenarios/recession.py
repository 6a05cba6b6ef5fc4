"""Productivity falls by 5% for two years in the illustrative `emerging` economy, and comes back.

People either know that it will end, or take it for permanent until it does. Both paths are exact.
Writes the folders runs/recession_known and runs/recession_feared. The parameters are illustrative.
"""

import polars as pl

import abm

economy, ENDS = abm.scenario("unified/emerging"), 8
usual = economy.parameters["aggregate_productivity"]
fall = {"period": 0, "parameters": {"aggregate_productivity": 0.95 * usual}}
recovery = {"period": ENDS, "parameters": {"aggregate_productivity": usual}}

before, gaps = abm.solve(economy).moments["employment_rate"], {}
for name, reforms in {"known": [fall | {"until": ENDS}], "feared": [fall, recovery]}.items():
    out = f"runs/recession_{name}"
    path = abm.transition(economy, reforms=reforms, periods=40, out=out, overwrite=True)
    gaps[name] = 100 * (path.moments["employment_rate"] - before)
    print(f"{name}: {gaps[name].sum():+.2f} point-quarters of employment; report in {path.path}")

print("Employment, in points above the baseline, in an illustrative economy:")
table = pl.DataFrame(gaps).with_row_index("quarter").with_columns(pl.col(list(gaps)).round(3))
print(table.filter(pl.col("quarter").is_in([0, 1, 3, 7, 8, 11, 19, 39])))
