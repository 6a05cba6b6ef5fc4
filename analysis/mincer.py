"""A Mincer regression of log wages on experience, in the last period of a `training` run.

python analysis/mincer.py runs/uk

Experience is years since entry, up to 40. The model has no schooling. Errors are clustered by firm,
and are too small where a few giant firms pay much of the wage bill.
"""

import sys
from pathlib import Path

import polars as pl

try:
    import pyfixest
except ImportError:
    sys.exit(f"This script needs pyfixest: {sys.executable} -m pip install pyfixest")


def employees(folder: Path) -> pl.DataFrame:
    return (
        pl.read_parquet(folder / "workers.parquet")
        .filter(pl.col("wage") > 0, pl.col("age") < 160)
        .select("firm_id", log_wage=pl.col("wage").log(), experience=pl.col("age") // 4)
        .with_columns(experience_squared=pl.col("experience") ** 2 / 100)
    )


def mincer(people: pl.DataFrame):
    formula = "log_wage ~ experience + experience_squared"
    return pyfixest.feols(formula, people.to_pandas(), vcov={"CRV1": "firm_id"})


if __name__ == "__main__":
    people = employees(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/uk"))
    print(mincer(people).tidy().round(4).to_string())
    print(f"{len(people):,} employees. Experience is in years, and its square is over 100.")
