"""The brief's wording, on tables small enough to read by hand."""

import html
import json
import re
import textwrap

import polars as pl
import pytest

import abm
from abm.cli.briefs import print_brief
from abm.report.brief import page, reform, tables
from abm.report.brief.case import Case, glossary
from abm.report.brief.opening import opening
from abm.results.folder import FORMAT_VERSION
from abm.results.manifest import about, scenario_record

# Before, after one year, after five, and in the long run.
LEVELS = {
    "formal_employment": ("share of people in formal jobs", 0.5, 0.49, 0.47, 0.44),
    "unemployment_rate": ("share of the labor force that is out of work", 0.1, 0.102, 0.1, 0.095),
    "informal_employment_share": ("informal share of all who work", 0.4, 0.42, 0.44, 0.48),
    "mean_wage": ("mean wage", 2000.0, 2020.0, 2040.0, 2100.0),
}
GAINS = [
    ("everyone", "everyone", -0.5, 0.3),
    ("state", "unemployed", -2.0, 0.0),
    ("wage_decile", "1", 1.5, 0.9),
    ("wage_decile", "10", -0.2, 0.0),
    ("firms", "all", -3.0, None),
]
RISE = {"period": 0, "parameters": {"minimum_wage": 55.0}}
NOISY = {"status": "inconclusive", "summary": "Nothing differs, but the run is too noisy."}


@pytest.fixture
def folder(tmp_path):
    effects = [(name, x[1], x[4], x[4] - x[1], True, x[0]) for name, x in LEVELS.items()]
    columns = ["moment", "oracle_base", "oracle_policy", "oracle_effect", "headline", "meaning"]
    # Only the last quarters of years 1 and 5 hold the levels that the brief should quote.
    path = {name: [0, 0, 0, x[2], *[0] * 15, x[3], *[0] * 4] for name, x in LEVELS.items()}
    gains = pl.DataFrame(GAINS, ["by", "group", "percent", "share_gaining"], orient="row")
    written = {
        "effects": pl.DataFrame(effects, columns, orient="row").with_columns(
            lowest=pl.col("oracle_effect") - 0.01, highest="oracle_effect"
        ),
        "transition": pl.DataFrame(path, strict=False).with_row_index("period"),
        "gains": gains.with_columns(news=0, base=100.0, value_change="percent", population_share=1),
        "costs": pl.DataFrame({"year": [1, 2], "net": [12.0, 30.0], "jobs": [-0.002, 0.001]}),
    }
    for name, table in written.items():
        table.write_parquet(tmp_path / f"{name}.parquet")
    return tmp_path


def manifest(*reforms, **facts):
    economy = abm.scenario("unified", workers=1000, periods=10, seed=1)
    country = about(economy) | {"country": "<b>Ruritania</b>", "money": "PPP dollars of 2021"}
    side = {"scenario": scenario_record(economy), "about": country, "validation": NOISY}
    exact = {"reforms": reforms or [RISE], "dates": [0], "periods_a_year": 4, "series": {}}
    exact |= {"totals": {"net": 500.0, "share_of_output": 0.011}, "funding": {}, "notes": []}
    exact |= {"horizon": 24, "residual": 1e-7, "horizon_error": 1e-7} | facts
    return {
        **{"base": side, "policy": side, "period": "quarter", "transition": exact},
        **{"glossary": glossary(economy), "other_fits": 3, "range_notes": []},
        **{"format_version": FORMAT_VERSION, "status": "complete"},
    }


def test_it_opens_with_jobs_wages_winners_and_the_cost(folder):
    assert opening(Case(folder, manifest())) == [
        "Formal jobs fall by 1.0 points after one year, 3.0 after five years and 6.0 in the long "
        "run (from 50.0% of people; -7.0 to -6.0 points over equally good fits).",
        "At those same dates, unemployment changes by +0.20, 0 and -0.50 points; informality "
        "rises by 2.0, 4.0 and 8.0 points; and the mean wage rises by 1.0%, 2.0% and 5.0%.",
        "People lose 0.50% of lifetime income on average, and 30 in 100 are better off; the "
        "largest gain goes to the poorest tenth of wage earners (+1.5%), and the largest loss to "
        "the unemployed (-2.0%); firms lose 3.0% of their value.",
        "The reform costs the government 1.1% of output a year, averaged over the future (12.0 PPP "
        "dollars of 2021 a person in the first year); it is unfunded, so nobody above is charged "
        "for that.",
    ]


@pytest.mark.parametrize(("target", "money"), [("mean_wage", "currency"), ("wage_gini", "goods")])
def test_money_is_that_of_the_data_if_they_set_its_unit(folder, target, money):
    facts = manifest()
    del facts["base"]["about"]["money"]
    facts["base"]["scenario"]["calibrations"] = [{"targets": {target: 0.4}}]
    assert f"(12.0 {money} " in opening(Case(folder, facts))[-1]


def test_years_count_from_the_start_of_an_announced_reform(folder):
    case = Case(folder, manifest(RISE | {"period": 4, "announced": 0}, dates=[0, 4]))
    assert list(case.spans.values()) == [7, 23, None]
    assert list(reform.calendar(case)) == ["Starting in 1 year, announced now."]
    budget = tables.budget(case)
    assert budget.headers == ["", "1 before", "Year 1", "Present value"]
    assert budget.rows[-1] == ["Jobs gained, per 1,000 people", "-2.0", "+1.0", ""]


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        ({"period": 0}, []),
        ({"period": 8}, ["Starting in 2 years, unannounced."]),
        ({"period": 0, "until": 6}, ["Starting now, for 6 quarters."]),
        ({"period": 4, "announced": 1}, ["Starting in 1 year, announced in 1 quarter."]),
    ],
)
def test_the_calendar_counts_from_today(folder, dates, words):
    assert list(reform.calendar(Case(folder, manifest(RISE | dates)))) == words


@pytest.mark.parametrize(
    ("changes", "funding", "title"),
    [
        (
            {"minimum_wage": 55},
            {},
            "Minimum wage raised from 45 to 55 PPP dollars of 2021 a quarter",
        ),
        ({"young.employer_tax": 0.1}, {}, "Employer tax (young) cut from 20% to 10%"),
        ({"enforcement": 0.0150001234}, {}, "Enforcement raised from 0.015 to 0.0150001"),
        ({"balanced_budget": True}, {}, "Balanced budget turned on"),
        (
            {"firing_tax": 0, "enforcement": 0, "hiring_subsidy": 9},
            {"employee_tax": 0.1},
            "Changes to firing tax, enforcement and hiring subsidy, paid for by the employee tax",
        ),
    ],
)
def test_the_title_is_the_reform(tmp_path, changes, funding, title):
    found = manifest({"period": 0, "parameters": changes}, funding=funding)
    assert reform.title(Case(tmp_path, found)) == title


def test_the_page_ends_with_checks_that_are_no_findings_and_escapes_text(folder, monkeypatch):
    sections = dict.fromkeys(("paths", "gains", "overview", "incomes", "work"), ())
    monkeypatch.setattr(page, "brief_panels", lambda case: {name: [] for name in sections})
    text = page.write_brief(folder, manifest()).read_text(encoding="utf-8")
    assert html.escape("<b>Ruritania</b>") in text
    assert re.findall("<h2>(.*)</h2>", text)[-1] == "The model, and checks on the computation"
    assert "Nothing differs" not in text
    assert all(end in text for end in ("1 (poorest)", "10 (richest)"))


def test_the_terminal_fits_30_lines_and_gives_the_rest_on_request(folder, capsys):
    wordy = manifest(notes=["A long note. " * 100 + "Its end."])
    (folder / "comparison.json").write_text(json.dumps(wordy))
    print_brief(folder, "comparison", full=False)
    short = capsys.readouterr().out
    assert sum(len(textwrap.wrap(line, 80)) or 1 for line in short.splitlines()) <= 30
    assert all(sentence in short for sentence in opening(Case(folder, wordy)))
    print_brief(folder, "comparison", full=True)
    full = capsys.readouterr().out
    for words in ("Its end.", "The budget, by year", "informal_employment_share"):
        assert (words in short, words in full) == (False, True)
