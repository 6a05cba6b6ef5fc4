"""Whether agents follow the exact path of a reform, horizon by horizon.

Effects are compared, not levels: each population lives with and without the reform on the same
luck, and the spread between populations gives the errors.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.validation.noise import Noise, critical_value
from abm.validation.verdicts import Validation

# A reform changes the luck of whole firms, so fewer cases lie behind an effect than people.
_LUMP = 10
_ROUNDING = 1e-5
_AFTER = (0, 1, 2, 4, 8, 16, 32, 64)


class PathPrecision(NamedTuple):
    freedom: int
    people: int  # in all the populations together
    allowance: float  # the gap, relative to an effect at its largest, that a finite market leaves


class PathEvidence(NamedTuple):
    """table: period, series, simulated_effect, std_error, and whether that period is tested."""

    table: pl.DataFrame
    precision: PathPrecision


def evidence_of(
    effects: Floats,
    periods: range,
    series: Sequence[str],
    dates: Sequence[int],
    noise: Noise,
    people: int,
    allowance: float,
) -> PathEvidence:
    """`effects` are by population, period and series. Tests are close together after `dates`."""
    flat = effects.reshape(len(effects), -1)
    tested = {date + later for date in dates for later in _AFTER} | {periods[-1]}
    table = pl.DataFrame(
        {
            "period": np.repeat(periods, len(series)),
            "series": list(series) * len(periods),
            "simulated_effect": flat.mean(axis=0),
            "std_error": noise.std_errors(flat),
        }
    ).with_columns(tested=pl.col("period").is_in(tested))
    return PathEvidence(table, PathPrecision(noise.freedom, people, allowance))


def stored_evidence(judged: pl.DataFrame, precision: PathPrecision) -> PathEvidence:
    tested = pl.col("verdict").is_not_null()
    table = judged.select("period", "series", "simulated_effect", "std_error", tested=tested)
    return PathEvidence(table, precision)


def judge_path(evidence: PathEvidence, exact: pl.DataFrame, false_alarms: float) -> pl.DataFrame:
    """`exact` has period, series, oracle and oracle_effect. Periods not tested get no verdict."""
    freedom, people, allowance = evidence.precision
    alarm = critical_value(freedom, false_alarms / len(evidence.table.filter("tested")))
    effect, level = pl.col("oracle_effect").abs(), pl.col("oracle").abs()
    largest = effect.filter(pl.col("simulated_effect").is_not_null()).max().over("series")
    # Where few people are affected, populations can all miss them and so agree too well.
    least_error = (_LUMP * effect * level / people).sqrt() / alarm
    gap = alarm * pl.max_horizontal("std_error", least_error) + allowance * largest
    verdict = (
        pl.when((pl.col("simulated_effect") - pl.col("oracle_effect")).abs() > pl.col("alarm_gap"))
        .then(pl.lit("differs"))
        .when(pl.col("alarm_gap") < largest)
        .then(pl.lit("agrees"))
        .otherwise(pl.lit("too_noisy"))
    )
    return (
        exact.join(
            evidence.table.fill_nan(None), ["period", "series"], "left", maintain_order="left"
        )
        .with_columns(alarm_gap=pl.when("tested").then(gap + _ROUNDING * level))
        .with_columns(verdict=pl.when("tested").then(verdict))
        .drop("tested")
    )


def with_path(steady: Validation, path: pl.DataFrame, settled: bool) -> Validation:
    """One verdict on the steady state at which a run ends, and on its way there."""
    tested = path.drop_nulls("verdict")
    differing, agreeing = (tested.filter(verdict=one) for one in ("differs", "agrees"))
    if len(differing):
        first = differing.row(0, named=True)
        sentence = (
            f"The agents leave the exact path in {len(differing)} of {len(tested)} comparisons, "
            f"first in period {first['period']}: the effect on {first['series']} is "
            f"{first['simulated_effect']:.3g}, for {first['oracle_effect']:.3g}."
        )
        rest = f" {steady.summary}" * (steady.status == "failed")
        return replace(steady, status="failed", summary=sentence + rest, path=path)
    noisy = len(tested) - len(agreeing)
    sentence = (
        f"The agents follow the exact path to period {tested['period'][-1]}: {len(agreeing)} "
        f"comparisons in agreement{f', and {noisy} too noisy to tell' * bool(noisy)}."
        if len(agreeing)
        else "Nothing differs along the path, but so few people cannot show its effects."
    )
    if settled:
        return replace(steady, summary=f"{steady.summary} {sentence}", path=path)
    status = "validated" if len(agreeing) else "inconclusive"
    summary = f"{sentence} The run ends too soon to compare the last steady state."
    return replace(steady, status=status, summary=summary, path=path)
