import math

import polars as pl
import pytest

from abm.engine.statistics import Moment, Statistics
from abm.validation.evidence import Evidence, Precision
from abm.validation.verdicts import judge

NAN = math.nan
NO_SHARES = pl.DataFrame(
    schema={"variable": pl.String}
    | dict.fromkeys(["probability", "limit", "simulated", "std_error", "cases"], pl.Float64)
)


def judged(simulated, error, oracle, cases=NAN, allowance=0.0, settled=True, **declared):
    row = {"moment": "x", "simulated": simulated, "std_error": error, "cases": cases}
    evidence = Evidence(pl.DataFrame(row), NO_SHARES, Precision(20, 1e6, allowance, settled))
    found = judge([Moment("x", "", True, **declared)], evidence, Statistics({"x": oracle}))
    return found.moments["verdict"][0], found.status


@pytest.mark.parametrize(
    ("numbers", "more", "verdict", "status"),
    [
        ((1.01, 0.01, 1.0), {}, "agrees", "validated"),
        ((1.05, 0.01, 1.0), {}, "differs", "failed"),
        ((1.05, 0.01, 1.0), {"allowance": 0.03}, "agrees", "validated"),
        ((1.0, 0.02, 1.0), {}, "too_noisy", "inconclusive"),
        ((3.0, 0.1, 1.0), {}, "differs", "failed"),
        ((0.001, 0.001, 0.0), {"absolute": 0.01}, "agrees", "validated"),
        ((2.0, 0.01, 1.0), {"cases": 1e-5}, "too_noisy", "inconclusive"),
        ((0.0, 0.0, 1e-6), {}, "too_noisy", "inconclusive"),
        ((0.0, 0.0, 0.01), {}, "differs", "failed"),
        ((NAN, NAN, 1.0), {}, "too_noisy", "inconclusive"),
        ((NAN, NAN, NAN), {}, "undefined", "inconclusive"),
        ((1.0, 0.1, NAN), {}, "differs", "failed"),
        ((1.0, 0.0, 1.0), {"is_input": True}, "input", "inconclusive"),
        ((1.0, 0.001, 1.0), {"settled": False}, "unsettled", "inconclusive"),
    ],
)
def test_verdicts(numbers, more, verdict, status):
    assert judged(*numbers, **more) == (verdict, status)
