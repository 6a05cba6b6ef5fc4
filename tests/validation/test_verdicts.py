import json
import math

import polars as pl
import pytest
from scipy import stats

import abm
from abm.engine.statistics import Moment, Statistics
from abm.report.words import number
from abm.validation.evidence import Evidence, Precision
from abm.validation.verdicts import judge

NAN = math.nan
NO_SHARES = pl.DataFrame(
    schema={"variable": pl.String}
    | dict.fromkeys(["probability", "limit", "simulated", "std_error", "cases"], pl.Float64)
)


def validation(simulated, error, oracle, cases=NAN, drift=NAN, allowance=0.0, **more):
    row = {"moment": "x", "simulated": simulated, "std_error": error, "cases": cases}
    run = {name: more.pop(name) for name in Precision._fields if name in more}
    moments = pl.DataFrame(row | {"drift": drift})
    evidence = Evidence(moments, NO_SHARES, Precision(20, 1e6, allowance, **run))
    return judge([Moment("x", "", True, **more)], evidence, Statistics({"x": oracle}))


def judged(*numbers, **more):
    found = validation(*numbers, **more)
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
        ((1.05, 0.01, 1.0), {"drift": -0.06}, "unsettled", "inconclusive"),
        ((1.05, 0.01, 1.0), {"drift": -0.02}, "differs", "failed"),
        ((1.05, 0.01, 1.0), {"drift": 0.06}, "differs", "failed"),
        ((1.05, 0.01, 1.0), {"unready": True}, "unsettled", "inconclusive"),
        ((1.01, 0.01, 1.0), {"unready": True}, "agrees", "validated"),
    ],
)
def test_verdicts(numbers, more, verdict, status):
    assert judged(*numbers, **more) == (verdict, status)


def test_the_alarm_gap_is_where_the_verdict_turns():
    found = validation(2.0, 0.01, 2.0, allowance=0.003)
    alarm = stats.t.isf(0.005, 20)
    gap = found.moments["alarm_gap"].item()
    assert gap == pytest.approx(0.01 * alarm + 0.006)
    assert f"{alarm:.1f} standard errors" in found.summary
    assert "on top of 0.3% for a finite market" in found.summary
    assert "finite market" not in validation(2.0, 0.01, 2.0).summary
    assert judged(2 - 0.999 * gap, 0.01, 2.0, allowance=0.003)[0] == "agrees"
    assert judged(2 - 1.001 * gap, 0.01, 2.0, allowance=0.003)[0] == "differs"
    assert validation(2.0, 0.01, 1.0, cases=1e-5).moments["alarm_gap"].item() is None


def test_an_old_folders_moment_is_judged_under_its_new_name():
    row = {"moment": "welfare", "simulated": 5.0, "std_error": 0.01, "cases": NAN}
    evidence = Evidence(pl.DataFrame(row), NO_SHARES, Precision(20, 1e6, 0.0))
    moments = [Moment("welfare", ""), Moment("payoff", "", True, formerly="welfare")]
    found = judge(moments, evidence, Statistics({"welfare": 4.0, "payoff": 5.0}))
    assert found.moments.select("moment", "verdict").rows() == [("payoff", "agrees")]


@pytest.mark.parametrize("periods", [30, 1500])
def test_a_short_burn_in_is_blamed_and_not_the_agents(command, periods):
    sizes = ["--workers", 50_000, "--threads", 1, "--burn-in", 0, "--periods", periods]
    printed = command("run", "cross_skill", *sizes, "--out", "r").stdout
    assert "Raise burn_in from 0 to the model's 1,400" in printed
    assert "agents differ" not in printed
    assert command("validate", "r").exit_code == 4


def test_so_it_is_in_a_folder_that_did_not_record_the_need(scratch):
    """As none of release 0.1 did."""
    run = abm.run("cross_skill", workers=20_000, burn_in=0, periods=30, threads=1)
    old = run.info
    for key in ("burn_in", "burn_in_needed", "unready"):
        del old["validation"]["precision"][key]
    (run.path / "run.json").write_text(json.dumps(old))
    for name in ("moments", "shares"):
        file = run.path / f"{name}.parquet"
        pl.read_parquet(file.read_bytes()).drop("drift").write_parquet(file)
    found = abm.open_run(run.path).validate()
    assert found.status == "inconclusive"
    assert "Raise burn_in from 0 to the model's 1,400" in found.summary


def test_a_burn_in_below_the_default_does_not_excuse_a_real_difference(scratch):
    run = abm.run("cross_skill", workers=50_000, burn_in=1000, periods=2000, threads=1)
    assert run.validate(separation_rate_simple=0.022).status == "failed"


def test_the_alarm_gap_stands_beside_each_verdict(command, finished):
    row = finished.moments.filter(moment="employment_rate").row(0, named=True)
    shown = f"±{number(row['alarm_gap'], 2)}"
    assert shown in command("validate", finished.path).stdout
    assert shown in (finished.path / "report.html").read_text(encoding="utf-8")
    for table in (finished.moments, finished.table("shares")):
        assert table.filter(verdict="agrees")["alarm_gap"].drop_nulls().min() > 0
