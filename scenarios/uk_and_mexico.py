"""The UK against Mexico: what worse matching and a wedge on productive firms do to careers.

Writes the run folders runs/uk and runs/mexico, which analysis/wages_and_firms.py plots.
"""

import sys

import polars as pl

import abm

size = {"workers": 20_000, "periods": 200, "burn_in": 400} if "--quick" in sys.argv else {}

columns = []
for country in ("uk", "mexico"):
    run = abm.run(
        abm.scenario(f"training/refit_{country}", **size), out=f"runs/{country}", overwrite=True
    )
    print(f"{country}: {run.validation.status}; report in {run.path / 'report.html'}")
    headlines = run.moments.filter("headline")
    columns.append(headlines.select("moment", pl.col("simulated").alias(country)))

table = columns[0].join(columns[1], on="moment", maintain_order="left")
print(table.with_columns(ratio=pl.col("mexico") / pl.col("uk")))
