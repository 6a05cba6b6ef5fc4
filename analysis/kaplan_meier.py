"""Kaplan-Meier curves of how long each state lasts, from the spells of a run with a panel.

python analysis/kaplan_meier.py runs/panel
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import polars as pl


def survival(spells: pl.DataFrame) -> pl.DataFrame:
    """The share of spells that outlast each length, with Greenwood's standard error."""
    ended, at_risk = pl.col("ended"), pl.col("at_risk")
    return (
        spells.filter(~pl.col("left_censored"))
        .group_by("length")
        .agg(seen=pl.len().cast(pl.Int64), ended=(~pl.col("censored")).sum().cast(pl.Int64))
        .sort("length")
        # Nobody saw whether a censored spell outlasted its last period: it was not at risk then.
        .with_columns(at_risk=pl.col("seen").cum_sum(reverse=True) - pl.col("seen") + ended)
        .filter(at_risk > 0)
        .with_columns(survival=(1 - ended / at_risk).cum_prod())
        .with_columns(
            std_error=pl.col("survival") * (ended / at_risk / (at_risk - ended)).cum_sum().sqrt()
        )
    )


if __name__ == "__main__":
    spells = pl.read_parquet(Path(sys.argv[1] if sys.argv[1:] else "runs/panel") / "spells.parquet")
    figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    for (state,), rows in spells.sort("state").group_by("state", maintain_order=True):
        curve = survival(rows)
        axes.step([0, *curve["length"]], [1, *curve["survival"]], where="post", label=state)
        median = curve.filter(pl.col("survival") <= 0.5)["length"].min() or "beyond the panel"
        print(f"{state}: {curve['ended'].sum():,} completed spells, median length {median}")
    axes.set(xlabel="Periods since the spell began", ylabel="Share still going", ylim=(0, 1.02))
    axes.legend(frameon=False)
    figure.savefig("kaplan_meier.png", dpi=150)
    print("Wrote kaplan_meier.png")
