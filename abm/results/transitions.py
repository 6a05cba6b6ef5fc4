"""How long each plotted series takes, after a reform, to get halfway to its new steady state."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

# A move smaller than this many deviations of the series' own noise has no halfway point.
_CLEAR = 4
_SCHEMA = {
    "period": pl.Int64,
    "series": pl.String,
    "before": pl.Float64,
    "after": pl.Float64,
    "halfway": pl.Int64,
    "outcome": pl.String,
}


def transitions(
    series: pl.DataFrame,
    plotted: Mapping[str, str | None],
    dates: Sequence[int],
    levels: Sequence[Mapping[str, float]],
) -> pl.DataFrame:
    """`levels` are the oracle's moments before the first of the `dates`, and then after each."""
    periods = series["period"].to_numpy()
    rows: list[tuple[object, ...]] = []
    ends = [*dates[1:], int(periods[-1]) + 1]
    for column, moment in plotted.items():
        if moment is None or column not in series.columns:
            continue
        values = series[column].cast(pl.Float64).to_numpy()
        calm = values[periods < dates[0]]
        calm = calm[np.isfinite(calm)]
        noise = float(calm[-max(len(calm) // 4, 2) :].std()) if len(calm) > 1 else 0.0
        for date, end, old, new in zip(dates, ends, levels, levels[1:], strict=False):
            before, after, earlier = old[moment], new[moment], values[periods < date]
            # After a short episode the economy sets out from where it got to.
            if date != dates[0] and abs(earlier[-1] - before) > _CLEAR * noise:
                before = float(earlier[-1])
            path = values[(periods >= date) & (periods < end)]
            passed = np.flatnonzero((path - (before + after) / 2) * (after - before) >= 0)
            if not abs(after - before) > _CLEAR * noise:
                rows.append((date, column, before, after, None, "too small to time"))
            elif len(passed):
                rows.append((date, column, before, after, int(passed[0]) + 1, "reached"))
            else:
                rows.append((date, column, before, after, None, "not reached"))
    table = pl.DataFrame(rows, _SCHEMA, orient="row")
    return table.fill_nan(None).sort("period", maintain_order=True)
