"""Unemployment and vacancies through a recession, from the time series of a run with reforms.

python analysis/beveridge_loop.py runs/recession
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import polars as pl

PERIODS = 60


def path(folder: Path) -> pl.DataFrame:
    """Both per 100 people, in the first periods after burn-in."""
    return (
        pl.read_parquet(folder / "timeseries.parquet")
        .filter(pl.col("period").is_between(0, PERIODS - 1))
        .select("period", pl.col("unemployed", "vacancies") * 100 / pl.col("population"))
    )


def enclosed_area(points: pl.DataFrame) -> float:
    """By the shoelace formula. It is positive if the path turns counterclockwise."""
    u, v = points["unemployed"].to_numpy(), points["vacancies"].to_numpy()
    return float(u @ np.roll(v, -1) - v @ np.roll(u, -1)) / 2


if __name__ == "__main__":
    points = path(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/recession"))
    area = enclosed_area(points)
    trough = points["period"][points["vacancies"].arg_min()]
    peak = points["period"][points["unemployed"].arg_max()]
    print(f"Vacancies are lowest in period {trough}, and unemployment highest in period {peak}.")
    print(f"The loop turns {'counter' * (area > 0)}clockwise, around an area of {abs(area):.3g}.")

    figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    axes.plot(points["unemployed"], points["vacancies"], color="0.75", linewidth=1, zorder=0)
    dots = axes.scatter(points["unemployed"], points["vacancies"], c=points["period"], s=18)
    axes.set(xlabel="Out of work, per 100 people", ylabel="Vacancies, per 100 people")
    figure.colorbar(dots, label="Period")
    figure.savefig("beveridge_loop.png", dpi=150)
    print("Wrote beveridge_loop.png")
