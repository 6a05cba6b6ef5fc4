"""Verdicts: whether each moment and share agrees with the oracle, and so the run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from abm.engine.statistics import Moment, Statistics
from abm.engine.tables import as_html
from abm.validation.conclusions import conclusion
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
    moments: agents beside oracle, with a verdict for each moment, and the `alarm_gap` beyond which
        it would differ.
    shares: the same for the shares of each distribution that lie below the oracle's quantiles.
    path: under foresight, the same for the effect of the reforms on each series, by period.
    """

    status: str
    summary: str
    moments: pl.DataFrame
    shares: pl.DataFrame
    path: pl.DataFrame | None = None

    @property
    def validated(self) -> bool:
        return self.status == "validated"

    def _repr_html_(self) -> str:
        columns = "moment", "simulated", "std_error", "oracle", "alarm_gap", "verdict"
        shown = self.moments.filter(pl.col("headline") | (pl.col("verdict") == "differs"))
        return as_html(shown.select(columns), f"{self.status.capitalize()}. {self.summary}")


class _Check(NamedTuple):
    simulated: float
    std_error: float
    oracle: float
    cases: float
    absolute: float
    drift: float

    @property
    def closing(self) -> bool:
        """Whether it came toward the oracle, during the run, by more than its mean gap."""
        gap = self.simulated - self.oracle
        return -self.drift * gap > gap**2


class _Ruling(NamedTuple):
    """alarm_gap: the gap beyond which the verdict is "differs"; NaN if no gap would decide that."""

    verdict: str
    alarm_gap: float = math.nan


def judge(
    moments: Sequence[Moment], evidence: Evidence, oracle: Statistics,
    published: Mapping[str, float] | None = None, false_alarm_rate: float = FALSE_ALARM_RATE,
) -> Validation:  # fmt: skip
    """Compare the agents with an oracle, with Bonferroni's correction over all comparisons."""
    precision, measured = evidence.precision, _measured(moments, evidence.moments)
    moments = [moment for moment in moments if moment.name in measured]
    shares = _estimates(evidence.shares, "variable", "probability", "limit")
    cuts = shares.select("variable", "probability").rows()
    tested = [one for one in moments if not (one.is_input or set(one.quantiles) & set(cuts))]
    tests = len(tested) + shares.n_unique(["variable", "limit"])
    alarm = critical_value(precision.freedom, false_alarm_rate / max(tests, 1))

    checks: list[_Check] = []
    for moment in tested:
        simulated, std_error, cases, drift = measured[moment.name]
        cases = float(np.fmax(oracle.cases.get(moment.name, math.nan), cases))
        exact = oracle.moments[moment.name]
        checks.append(_Check(simulated, std_error, exact, cases, moment.absolute, drift))
    for variable, _, limit, simulated, std_error, units, drift in shares.rows():
        exact = share_below(oracle, variable, limit)
        cases = units * max(min(share, 1 - share) for share in (exact, simulated))
        checks.append(_Check(simulated, std_error, exact, cases, _WIDEST_FOR_A_SHARE, drift))
    rulings = _rulings(checks, precision, alarm)

    shares = shares.select(
        pl.exclude("drift"),
        pl.Series("oracle", [check.oracle for check in checks[len(tested) :]], pl.Float64),
        pl.Series("verdict", [one.verdict for one in rulings[len(tested) :]], pl.String),
        "drift",
        pl.Series("alarm_gap", [one.alarm_gap for one in rulings[len(tested) :]], pl.Float64),
    ).fill_nan(None)
    by_name = {moment.name: ruling for moment, ruling in zip(tested, rulings, strict=False)}
    for moment in moments:
        pairs = zip(cuts, shares["verdict"], strict=True)
        behind = [verdict for cut, verdict in pairs if cut in moment.quantiles]
        if moment.name not in by_name:
            by_name[moment.name] = _Ruling("input" if moment.is_input else _worst(behind))
    table = pl.DataFrame(
        {
            "moment": [moment.name for moment in moments],
            "simulated": [measured[moment.name][0] for moment in moments],
            "std_error": [measured[moment.name][1] for moment in moments],
            "oracle": [float(oracle.moments[moment.name]) for moment in moments],
            "published": [(published or {}).get(moment.name, math.nan) for moment in moments],
            "verdict": [by_name[moment.name].verdict for moment in moments],
            "headline": [moment.headline for moment in moments],
            "cases": [measured[moment.name][2] for moment in moments],
            "meaning": [moment.meaning for moment in moments],
            "drift": [measured[moment.name][3] for moment in moments],
            "alarm_gap": [by_name[moment.name].alarm_gap for moment in moments],
        }
    ).fill_nan(None)
    return Validation(*conclusion(table, shares, precision, alarm), table, shares)


def _estimates(table: pl.DataFrame, *keys: str) -> pl.DataFrame:
    drift = pl.col("drift") if "drift" in table.columns else pl.lit(math.nan).alias("drift")
    return table.select(*keys, "simulated", "std_error", "cases", drift).fill_null(math.nan)


def _measured(moments: Sequence[Moment], table: pl.DataFrame) -> dict[str, list[float]]:
    """Each moment's estimates, under the name that it has today."""
    measured = {name: values for name, *values in _estimates(table, "moment").rows()}
    for moment in moments:
        if moment.name not in measured and moment.formerly in measured:
            measured[moment.name] = measured.pop(moment.formerly)
    return measured


def _rulings(checks: list[_Check], precision: Precision, alarm: float) -> list[_Ruling]:
    """Gaps are put down to the start if the run never left it, or most of them were closing."""
    rulings = [_verdict(check, precision, alarm) for check in checks]
    pairs = zip(checks, rulings, strict=True)
    closing = [check.closing for check, ruling in pairs if ruling.verdict == "differs"]
    if not (precision.unready or 2 * sum(closing) > len(closing)):
        return rulings
    return [
        one._replace(verdict="unsettled") if one.verdict == "differs" else one for one in rulings
    ]


def _verdict(check: _Check, precision: Precision, alarm: float) -> _Ruling:
    simulated, std_error, oracle, cases, absolute, _ = check
    if not precision.settled:
        return _Ruling("unsettled")
    if not math.isfinite(oracle):
        seen = math.isfinite(simulated) and not _few(cases, precision)
        return _Ruling("differs" if seen else "undefined")
    if not (math.isfinite(simulated) and math.isfinite(std_error)):
        return _Ruling("too_noisy")
    gap, rounding = abs(simulated - oracle), _ROUNDING * max(abs(oracle), 1e-3)
    alarm_gap = alarm * std_error + precision.allowance * abs(oracle) + rounding
    if gap <= rounding and std_error <= rounding:
        return _Ruling("agrees", alarm_gap)
    if std_error == 0 and simulated in (0, 1) and math.isnan(cases):
        cases = gap  # nobody was seen, which is no surprise if hardly anybody was expected
    if _few(cases, precision):
        return _Ruling("too_noisy")
    if gap > alarm_gap:
        return _Ruling("differs", alarm_gap)
    half_width = critical_value(precision.freedom) * std_error
    wide = half_width > max(WIDEST_INTERVAL * abs(oracle), absolute)
    return _Ruling("too_noisy" if wide else "agrees", alarm_gap)


def _few(cases: float, precision: Precision) -> bool:
    return cases * precision.lives < _FEWEST_CASES


def _worst(verdicts: list[str]) -> str:
    return min(verdicts, key=("differs", "unsettled", "too_noisy", "undefined", "agrees").index)
