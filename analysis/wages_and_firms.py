"""Plot wages, careers and firm sizes from the Parquet files of `training` runs.

python analysis/wages_and_firms.py runs/uk runs/mexico
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import polars as pl

figure, (wages, careers, sizes) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
for folder in map(Path, sys.argv[1:] or ["runs/uk", "runs/mexico"]):
    workers = pl.read_parquet(folder / "workers.parquet").filter(state="employed")
    firms = pl.read_parquet(folder / "firms.parquet").filter(pl.col("size") > 0)
    log_wage = pl.col("wage").log()
    profile = (
        workers.filter(pl.col("age") < 160)
        .group_by(year=pl.col("age") // 4 + 1)
        .agg(log_wage.mean())
        .sort("year")
    )
    headcounts = firms["size"].value_counts().sort("size")
    at_least = headcounts["count"].cum_sum(reverse=True) / len(firms)

    wages.hist(workers.select(log_wage), bins=40, density=True, histtype="step", label=folder.name)
    careers.plot(profile["year"], profile["wage"] - profile["wage"][0])
    sizes.loglog(headcounts["size"], at_least)
    wage, size = workers["wage"].mean(), firms["size"].mean()
    print(f"{folder.name}: mean wage {wage:.1f}, mean firm size {size:.2f}")

wages.set(xlabel="Log wage", ylabel="Density")
careers.set(xlabel="Year since entry", ylabel="Mean log wage, less year 1")
sizes.set(xlabel="Workers", ylabel="Share of firms at least this large")
wages.legend(frameon=False)
figure.savefig("wages_and_firms.png", dpi=150)
print("Wrote wages_and_firms.png")
