"""Verdicts: whether each moment and share agrees with the oracle, and so the run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from abm.engine.statistics import Moment, Statistics
from abm.validation.evidence import Evidence, Precision, share_below
from abm.validation.noise import critical_value

FALSE_ALARM_RATE = 0.01
WIDEST_INTERVAL = 0.03
_WIDEST_FOR_A_SHARE = 0.01
# With fewer independent cases than this, an estimate is too skewed for Student's t.
_FEWEST_CASES = 100
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Validation:
    """The verdict on a run.

    status: "validated", "failed" or "inconclusive".
    summary: the reason, in a sentence or two.
    moments: agents beside oracle, with a verdict for each moment.
    shares: the same for the shares of each distribution that lie below the oracle's quantiles.
    """

    status: str
    summary: str
    moments: pl.DataFrame
    shares: pl.DataFrame

    @property
    def validated(self) -> bool:
        return self.status == "validated"


class _Check(NamedTuple):
    simulated: float
    std_error: float
    oracle: float
    cases: float
    absolute: float


def judge(
    moments: Sequence[Moment], evidence: Evidence, oracle: Statistics,
    published: Mapping[str, float] | None = None, false_alarm_rate: float = FALSE_ALARM_RATE,
) -> Validation:  # fmt: skip
    """Compare the agents with an oracle, with Bonferroni's correction over all comparisons."""
    precision = evidence.precision
    found = evidence.moments.select("moment", "simulated", "std_error", "cases").fill_null(math.nan)
    measured = {name: values for name, *values in found.rows()}
    moments = [moment for moment in moments if moment.name in measured]
    shares = evidence.shares.select(
        "variable", "probability", "limit", "simulated", "std_error", "cases"
    ).fill_null(math.nan)
    tests = sum(not (moment.is_input or moment.quantiles) for moment in moments)
    tests += shares.n_unique(["variable", "limit"])
    alarm = critical_value(precision.freedom, false_alarm_rate / max(tests, 1))

    exact, share_verdicts = [], []
    by_quantile: dict[tuple[str, float], list[str]] = {}
    for variable, probability, limit, simulated, std_error, units in shares.rows():
        exact.append(share_below(oracle, variable, limit))
        rarer = max(min(share, 1 - share) for share in (exact[-1], simulated))
        check = _Check(simulated, std_error, exact[-1], units * rarer, _WIDEST_FOR_A_SHARE)
        share_verdicts.append(_verdict(check, precision, alarm))
        by_quantile.setdefault((variable, probability), []).append(share_verdicts[-1])

    verdicts = []
    for moment in moments:
        simulated, std_error, cases = measured[moment.name]
        cases = float(np.fmax(oracle.cases.get(moment.name, math.nan), cases))
        check = _Check(simulated, std_error, oracle.moments[moment.name], cases, moment.absolute)
        behind = [verdict for key in moment.quantiles for verdict in by_quantile.get(key, [])]
        if moment.is_input:
            verdicts.append("input")
        else:
            verdicts.append(_worst(behind) if behind else _verdict(check, precision, alarm))

    table = pl.DataFrame(
        {
            "moment": [moment.name for moment in moments],
            "simulated": [measured[moment.name][0] for moment in moments],
            "std_error": [measured[moment.name][1] for moment in moments],
            "oracle": [float(oracle.moments[moment.name]) for moment in moments],
            "published": [(published or {}).get(moment.name, math.nan) for moment in moments],
            "verdict": verdicts,
            "headline": [moment.headline for moment in moments],
            "cases": [measured[moment.name][2] for moment in moments],
            "meaning": [moment.meaning for moment in moments],
        }
    ).fill_nan(None)
    shares = shares.with_columns(
        oracle=pl.Series(exact, dtype=pl.Float64),
        verdict=pl.Series(share_verdicts, dtype=pl.String),
    ).fill_nan(None)
    return Validation(*_conclusion(table, shares, precision), table, shares)


def _verdict(check: _Check, precision: Precision, alarm: float) -> str:
    simulated, std_error, oracle, cases, absolute = check
    if not precision.settled:
        return "unsettled"
    if not math.isfinite(oracle):
        return "differs" if math.isfinite(simulated) and not _few(cases, precision) else "undefined"
    if not (math.isfinite(simulated) and math.isfinite(std_error)):
        return "too_noisy"
    gap, rounding = abs(simulated - oracle), _ROUNDING * max(abs(oracle), 1e-3)
    if gap <= rounding and std_error <= rounding:
        return "agrees"
    if std_error == 0 and simulated in (0, 1) and math.isnan(cases):
        cases = gap  # nobody was seen, which is no surprise if hardly anybody was expected
    if _few(cases, precision):
        return "too_noisy"
    if gap > alarm * std_error + precision.allowance * abs(oracle) + rounding:
        return "differs"
    half_width = critical_value(precision.freedom) * std_error
    return "too_noisy" if half_width > max(WIDEST_INTERVAL * abs(oracle), absolute) else "agrees"


def _few(cases: float, precision: Precision) -> bool:
    return cases * precision.lives < _FEWEST_CASES


def _worst(verdicts: list[str]) -> str:
    return min(verdicts, key=("differs", "unsettled", "too_noisy", "undefined", "agrees").index)


def _conclusion(
    moments: pl.DataFrame, shares: pl.DataFrame, precision: Precision
) -> tuple[str, str]:
    if not precision.settled:
        return "inconclusive", (
            "There is no settled stretch to compare: the run ends too soon after its last reform."
        )
    verdict = pl.col("verdict")
    differing = moments.filter(verdict == "differs")["moment"].to_list()
    variables = shares.filter(verdict == "differs")["variable"].unique(maintain_order=True)
    differing += [f"the distribution of {variable}" for variable in variables]
    if differing:
        return "failed", f"The agents differ from the oracle in {_listed(differing)}."
    headlines = moments.filter("headline", ~verdict.is_in(["undefined", "input"]))
    noisy = headlines.filter(verdict != "agrees")["moment"].to_list()
    if noisy:
        return "inconclusive", (
            f"Nothing differs, but the run is too noisy to confirm {_listed(noisy)}. "
            "Simulate more workers or more periods."
        )
    if headlines.is_empty():
        return "inconclusive", "Nothing differs, but no headline moment can be tested here."
    every = pl.concat([moments["verdict"], shares["verdict"]])
    agree, unclear = int((every == "agrees").sum()), int((every == "too_noisy").sum())
    rest = f", and {unclear} too noisy to tell" if unclear else ""
    return "validated", (
        f"Every headline moment agrees with the oracle and nothing differs: {agree} comparisons "
        f"in agreement{rest}."
    )


def _listed(names: list[str], most: int = 6) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
