"""Split the variance of log wages into worker and firm effects, on the panel of a run.

python analysis/worker_firm_effects.py runs/panel

Only people who move tell the two apart, so follow everyone (--panel 1) in a small economy. With
few movers to a firm, the variances are overstated and the covariance understated; nothing here
corrects for that.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

try:
    import pyfixest
except ImportError:
    sys.exit(f"This script needs pyfixest: {sys.executable} -m pip install pyfixest")


def connected_jobs(folder: Path) -> pl.DataFrame:
    """Every fourth period's jobs, in the largest set of firms that movers link together."""
    jobs = (
        pl.scan_parquet(folder / "panel")
        .filter(pl.col("wage") > 0, pl.col("firm_id").is_not_null(), pl.col("period") % 4 == 0)
        .select("period", "worker_id", "firm_id", log_wage=pl.col("wage").log())
        .sort("period", "worker_id")
        .collect()
    )
    workers = jobs["worker_id"].rank("dense").to_numpy()
    firms = jobs["firm_id"].rank("dense").to_numpy() + workers.max()
    links = coo_array((np.ones(len(jobs)), (workers, firms)), shape=(firms.max() + 1,) * 2)
    sets = connected_components(links, directed=False)[1][workers]
    return jobs.filter(sets == np.bincount(sets).argmax())


def with_effects(jobs: pl.DataFrame) -> pl.DataFrame:
    """Fit log wage = trend + worker's effect + firm's effect + residual."""
    fit = pyfixest.feols(
        "log_wage ~ period | worker_id + firm_id", jobs.to_pandas(), fixef_rm="none", vcov="iid"
    )
    levels = fit.fixef(atol=1e-10, btol=1e-10)

    def effect(name: str) -> pl.Expr:
        known = {int(key): value for key, value in levels[f"C({name})"].items()}
        return pl.col(name).replace_strict(known, default=0.0)  # one firm is the reference

    return jobs.with_columns(
        worker=effect("worker_id"),
        firm=effect("firm_id"),
        trend=pl.col("period") * fit.coef()["period"],
    ).with_columns(residual=pl.col("log_wage") - pl.sum_horizontal("worker", "firm", "trend"))


def variance_shares(jobs: pl.DataFrame) -> dict[str, float]:
    parts = jobs.select(
        workers=pl.col("worker").var(),
        firms=pl.col("firm").var(),
        sorting=2 * pl.cov("worker", "firm"),
        trend=pl.col("trend").var() + 2 * pl.cov("trend", pl.col("worker") + pl.col("firm")),
        residual=pl.col("residual").var(),
    )
    return (parts / jobs["log_wage"].var()).row(0, named=True)


if __name__ == "__main__":
    jobs = with_effects(connected_jobs(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/panel")))
    print(f"{jobs['worker_id'].n_unique():,} workers in {jobs['firm_id'].n_unique():,} firms")
    print(f"Variance of log wages: {jobs['log_wage'].var():.4f}")
    for part, share in variance_shares(jobs).items():
        print(f"{part:>10} {share:7.1%}")
