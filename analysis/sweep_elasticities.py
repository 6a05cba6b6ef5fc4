"""The elasticity of every moment to one parameter of a sweep, by a DuckDB query.

python analysis/sweep_elasticities.py runs/exit firm_exit_rate

Each is the slope of a regression in logs over all runs, for moments that are always positive.
"""

import sys
from pathlib import Path

import polars as pl

try:
    import duckdb
except ImportError:
    sys.exit(f"This script needs DuckDB: {sys.executable} -m pip install duckdb")

QUERY = """
    WITH runs AS (
        SELECT moment, oracle, simulated, COLUMNS([$parameter]) AS x
        FROM read_parquet($file)
    )
    SELECT
        moment,
        regr_slope(ln(oracle), ln(x)) AS oracle,
        regr_slope(ln(simulated), ln(x)) AS agents,
        count(*) AS runs
    FROM runs
    WHERE x > 0 AND moment IN (
        SELECT moment FROM runs GROUP BY moment HAVING min(least(oracle, simulated)) > 0
    )
    GROUP BY moment
    ORDER BY abs(regr_slope(ln(oracle), ln(x))) DESC, moment
"""


def elasticities(folder: Path, parameter: str) -> pl.DataFrame:
    values = {"file": str(folder / "results.parquet"), "parameter": parameter}
    with duckdb.connect() as database:
        return database.sql(QUERY, params=values).pl()


if __name__ == "__main__":
    folder, parameter = sys.argv[1:] or ("runs/exit", "firm_exit_rate")
    with pl.Config(tbl_rows=-1, float_precision=3, fmt_str_lengths=40):
        print(elasticities(Path(folder), parameter))
