"""The wage regressions of "Foreign Firms, Domestic Wages", on the workers of a `spillovers` run.

python analysis/spillover_regressions.py runs/spillovers

Only signs compare with the chapter's Danish estimates: the model has two ages and three kinds of
firm, and its period is half a career. Firm fixed effects are left out, since no firm changes its
size or owner. There are no standard errors, since they would only count the simulated people.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

# Table and column, sample, outcome, and each regressor with its published coefficient.
REGRESSIONS = [
    ("5.1 (1)", "employees", "log_wage", {"foreign": 0.134}),
    ("5.1 (2)", "employees", "log_wage", {"foreign": 0.110, "log_size": 0.019}),
    # With two periods, worker and time effects amount to first differences with a constant.
    ("5.1 (5)", "old employees", "growth", {"foreign_change": 0.020}),
    ("5.1 (6)", "old employees", "growth", {"foreign_change": 0.013, "log_size_change": 0.012}),
    ("5.2 (1)", "stayers", "growth", {"foreign": 0.0007}),
    ("5.2 (2)", "stayers", "growth", {"foreign": -0.0019, "log_size": 0.0021}),
    ("5.3 (4)", "employees", "log_wage", {"age": 0.059, "large_firm_experience": 0.014}),
    ("5.4 (1)", "self-employed", "log_earnings", {"first_foreign": 0.135}),
    ("5.4 (2)", "self-employed", "log_earnings", {"first_foreign": 0.073, "first_log_size": 0.022}),
]
SAMPLES = {
    "employees": pl.col("state") == "employed",
    "old employees": (pl.col("state") == "employed") & (pl.col("age") == 1),
    "stayers": (pl.col("firm_id") == pl.col("first_firm_id")) & (pl.col("age") == 1),
    "self-employed": pl.col("state") == "self_employed",
}


def linked(folder: Path) -> pl.DataFrame:
    """Each worker with the current and the first employer."""
    firms = pl.read_parquet(folder / "firms.parquet").select(
        "firm_id", pl.col("foreign").cast(pl.Int64), log_size=pl.col("staff").log()
    )
    return (
        pl.read_parquet(folder / "workers.parquet")
        .join(firms, on="firm_id", how="left")
        .join(firms.select(pl.all().name.prefix("first_")), on="first_firm_id")
        .with_columns(
            log_wage=pl.col("wage").log(),
            log_earnings=pl.col("earnings").log(),
            growth=(pl.col("wage") / pl.col("first_wage")).log(),
            foreign_change=pl.col("foreign") - pl.col("first_foreign"),
            log_size_change=pl.col("log_size") - pl.col("first_log_size"),
            large_firm_experience=pl.col("trained"),
        )
    )


def slopes(people: pl.DataFrame, outcome: str, regressors: list[str]) -> list[float | None]:
    """Least squares with a constant, or None where the sample cannot tell the slopes."""
    design = np.column_stack([np.ones(len(people)), *(people[name] for name in regressors)])
    if len(people) > len(regressors) and np.isfinite(design).all():
        estimates, _, rank, _ = np.linalg.lstsq(design, people[outcome].to_numpy())
        if rank > len(regressors):
            return estimates[1:].tolist()
    return [None] * len(regressors)


def regressions(folder: Path) -> pl.DataFrame:
    workers, rows = linked(folder), []
    for table, sample, outcome, published in REGRESSIONS:
        people = workers.filter(SAMPLES[sample])
        for name, slope in zip(published, slopes(people, outcome, list(published)), strict=True):
            rows.append((table, sample, len(people), outcome, name, slope, published[name]))
    columns = ["table", "sample", "people", "outcome", "regressor", "simulated", "danish_data"]
    return pl.DataFrame(rows, columns, orient="row")


if __name__ == "__main__":
    run = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/spillovers")
    try:
        results = regressions(run)
    except (FileNotFoundError, pl.exceptions.ColumnNotFoundError):
        sys.exit(f"{run} is not a run of spillovers. Make one: abm run spillovers --out FOLDER")
    with pl.Config(tbl_rows=-1, tbl_width_chars=120, float_precision=4):
        print(results)
