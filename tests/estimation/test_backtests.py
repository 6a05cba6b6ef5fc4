import json

import polars as pl
import pytest

import abm
from abm.declared.exact import paths
from abm.declared.exact.snapshots import at_rest, in_fixed_market
from abm.engine.backtests import Backtest, Datum, Estimate, Source
from abm.engine.countries import Case
from abm.errors import NoEquilibriumError
from abm.estimation import backtests, country_fit
from abm.inputs.fits import Fit
from abm.inputs.reforms import changes_in
from abm.inputs.scenario import parameters_of
from abm.models.unified import MODEL
from abm.models.unified.backtests import effects

SHIPPED = {test.name: test for test in MODEL._backtests()}
COARSE = {"skill_points": 5, "productivity_points": 9, "match_points": 2, "training_cost_points": 1}


@pytest.fixture(scope="module")
def insured():
    parameters = parameters_of(abm.scenario("unified", **COARSE, insurance_benefit=30))
    return parameters, MODEL.solve(parameters)


def held(insured, **changes):
    parameters, usual = insured[0], insured[1].equilibrium
    return in_fixed_market(usual.decisions.economy.at(parameters.replace(**changes)), usual)


@pytest.fixture
def tiny_backtest(scratch, monkeypatch):
    """On coarse grids, and with short paths."""
    for name, value in {"_SHORTEST": 20, "_MEMORIES": 0, "HORIZON_TOLERANCE": 1}.items():
        monkeypatch.setattr(paths, name, value)
    source = Source("Nobody (2000)", "https://example.org", opened=False)
    jobless = effects.points("unemployment_rate")
    soon = Estimate("Soon", "points", (1e-3, 50), source, "all", "the same", jobless, "a year", 3)
    alone = soon._replace(measure="Alone", published=(-9, -9), period=None, market_fixed=True)
    test = Backtest(
        "tiny",
        "A higher benefit",
        {"unemployment_rate": Datum(0.12, "Elsewhere, 2019", stand_in=True)},
        Case(COARSE, {"unemployment_rate": 0.12}, {}),
        scratch / "tiny.json",
        lambda before: [{"period": 0, "parameters": {"unemployment_benefit": 15}}],
        "As it reads.",
        (soon, alone),
        cause="The sign is wrong.",
    )
    monkeypatch.setattr(MODEL, "_backtests", lambda: [test])
    return test


def test_a_backtest_from_its_fit_to_its_page(tiny_backtest, command, scratch, monkeypatch):
    records = []

    def fit_case(model, case, known):
        """A search would take ten times as long as all else, and the countries' tests try it."""
        best, other = {"separation_rate": 0.04}, {"separation_rate": 0.05}
        fit = Fit(best, case.targets, alternatives=[other])._asdict()
        digest = country_fit.digest_of(model, case)
        records.append({"digest": digest, "missed": "", "given": case.given, "calibration": fit})
        return records[-1]

    monkeypatch.setattr(backtests, "fit_case", fit_case)
    soon, alone = json.loads(command("replicate", "unified", "--out", "a", "--json").stdout)[
        "backtests"
    ]
    assert (soon["reproduces"], soon["likely_cause"]) == (True, "")
    assert (alone["reproduces"], alone["likely_cause"]) == (False, "The sign is wrong.")
    assert soon["lowest"] <= soon["long_run"] <= soon["highest"] > soon["lowest"]
    assert 0 < alone["model"] < soon["long_run"]  # firms add to what people do
    assert "fitted afresh" in soon["note"]

    again = abm.transition("a/tiny.toml", periods=12)
    before = again.ends.filter(moment="unemployment_rate")["before"].item()
    assert again.scenario.parameters["separation_rate"] == 0.04
    drawn = pl.read_parquet("a/backtest_paths.parquet")["effect"]
    exact = 100 * (again.moments["unemployment_rate"] - before)
    assert list(drawn[:12]) == pytest.approx(list(exact), abs=1e-6)
    assert drawn[3] == soon["model"]

    page = (scratch / "a/report.html").read_text(encoding="utf-8")
    assert all(x in page for x in ("stand-in", "Elsewhere, 2019", "unverified", "sign is wrong"))
    assert (abm.export("a") / "backtests.csv").exists()
    assert len(list(scratch.glob("a/export-csv/figures/tiny_*.pdf"))) == 2

    def no_path(reform):
        raise NoEquilibriumError("It was lost.")

    # A stored fit is not made again, and a path that fails costs only its own figures.
    tiny_backtest.file.write_text(json.dumps(records[0]))
    monkeypatch.setattr(backtests, "foresee", no_path)
    printed = command("replicate", "unified").stdout
    assert len(records) == 1
    assert all(x in printed for x in ("unsolved", "It was lost.", "Elsewhere, 2019", "0 of 2"))


def test_agents_are_refused_before_any_work(command):
    result = command("replicate", "unified", "--agents")
    assert result.exit_code == 2
    assert "backtests are exact" in result.stderr


def test_a_fixed_market_with_no_reform_is_the_steady_state(insured):
    exact, found = insured[1].statistics.moments, held(insured).moments
    for name in ("unemployment_rate", "informality_rate", "mean_wage", "insured_share"):
        assert found[name] == pytest.approx(exact[name], rel=1e-8)


def test_people_answer_a_reform_and_a_fixed_market_does_not(insured):
    before, after = insured[1].statistics.moments, held(insured, insurance_benefit=60).moments
    assert after["worker_contact_rate"] == pytest.approx(before["worker_contact_rate"], rel=1e-9)
    assert after["job_finding_rate"] < 0.999 * before["job_finding_rate"]


def test_a_spell_is_the_stock_over_those_who_begin_one(insured):
    steady = insured[1].equilibrium
    begun = sum(x.people for x in steady.flows if x[::2] == ("search", "claiming"))
    stock_over_flow = steady.row["insurance_recipients"] / begun
    assert at_rest(steady).spell("claiming", "insured") == pytest.approx(stock_over_flow, rel=1e-7)


def test_colombias_calendar_leaves_benefits_as_they_were():
    test = SHIPPED["colombia_2012"]
    reform = backtests.reform_of("unified", test, backtests.current_record("unified", test))
    laws = [reform.parameters | changes_in(period, reform.reforms) for period in (0, 1, 4)]
    assert [law["employer_tax"] for law in laws] == [0.295, 0.245, 0.16]
    first, *later = (
        law["social_security_valuation"] * (law["employer_tax"] + law["employee_tax"])
        for law in laws
    )
    assert later == pytest.approx([first, first])
    assert {(one.news, one.funded_by) for one in reform.reforms} == {(0, None)}


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_baseline_is_current(name):
    assert backtests.current_record("unified", SHIPPED[name]), "run python -m studies.backtests"
