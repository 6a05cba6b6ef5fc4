"""Input that could be taken for something else, or take very long to refuse."""

import re
import sys
from dataclasses import replace

import polars as pl
import pytest

import abm
from abm import errors
from abm.engine.presets import read_catalog
from abm.engine.toml import parse_toml
from abm.inputs.design import SweepOptions, design_for
from abm.inputs.fits import Fit, after
from abm.inputs.tables import Column, read_table
from abm.results.manifest import about, recorded_scenario, scenario_record
from abm.results.scenario_text import scenario_text


def grid(text):
    return design_for(abm.scenario("cross_skill"), {"vacancy_cost": text}, SweepOptions())


@pytest.mark.parametrize(
    "text",
    ["1,05", "1,000, 2,500", "1,500, 2,700", "1,000.5", "1,5, 2", "1,250.5, 2,500.5", "1.500,7, 9"],
)
def test_a_number_with_a_comma_is_not_swept_as_two(text):
    with pytest.raises(abm.InputError, match="Commas only part values"):
        grid(text)


@pytest.mark.parametrize(
    ("text", "shown"),
    [("1,5", "1.0 | 5.0"), ("100, 200", "100.0 | 200.0"), ("0.5,0.75, 1", "0.5 | 0.75 | 1.0")],
)
def test_a_grid_is_echoed_as_it_was_understood(text, shown):
    assert f"values: {shown}\n" in grid(text).in_words()


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"#="', " 'b' "])
def test_a_key_of_thousands_of_parts_is_refused_unparsed(line, part, scratch):
    (scratch / "long.toml").write_text(line.format(".".join([part] * 20_000)))
    for read in (abm.scenario, read_catalog):
        with pytest.raises(abm.InputError, match="20,000 dotted parts"):
            read(scratch / "long.toml")


def test_dots_outside_keys_are_no_parts():
    dots = "a." * 100
    text = f'# {dots}\nx = [{"0.5, " * 100}]\ny = \'{dots}\'\nz = """\n"{dots}\n{dots}"""\n'
    assert parse_toml(text)["y"] == dots


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_table_that_is_too_long_is_not_read_through(kind, scratch):
    write = getattr(pl.DataFrame, f"write_{kind}")
    write(pl.DataFrame({"value": range(10)}), f"t.{kind}")
    assert len(read_table(f"t.{kind}", [Column("value")], most_rows=10)) == 10
    write(pl.DataFrame({"moment": "unemployment_rate", "value": range(5001)}), f"t.{kind}")
    with pytest.raises(abm.InputError, match="over 5,000 rows"):
        abm.calibrate("cross_skill", f"t.{kind}", ["vacancy_cost"])


def test_a_calibrated_scenario_says_what_was_fitted_to_what(scratch):
    first = Fit({"vacancy_cost": 9.0, "bargaining_power": 0.4}, {"mean_wage in low": 3.0}, "a.csv")
    second = Fit({"vacancy_cost": 7.0}, {"unemployment_rate": 0.1}, doubt="it did not converge")
    base = abm.scenario("cross_skill", vacancy_cost=7.0, bargaining_power=0.4)
    fitted = replace(base, calibrations=after([first], second))
    (scratch / "fitted.toml").write_text(scenario_text(fitted, "A heading"))
    assert abm.scenario("fitted.toml") == fitted == recorded_scenario(scenario_record(fitted))
    words = about(fitted)
    assert (words["kind"], words["changes"]) == ("calibrated", {})
    assert (
        "bargaining_power fitted to mean_wage in low from a.csv; vacancy_cost fitted to "
        "unemployment_rate, but it did not converge"
    ) in words["label"]
    assert about(fitted.replace(vacancy_cost=8.0))["changes"] == {"vacancy_cost": 8.0}


def test_a_file_calibrated_by_the_first_release_is_known_by_its_heading(scratch):
    (scratch / "old.toml").write_text(
        '# Calibrated by abm calibrate: vacancy_cost.\nbase = "cross_skill/benchmark"\n'
        "[parameters]\nvacancy_cost = 7.0\n"
    )
    assert "vacancy_cost fitted to targets that" in about(abm.scenario("old.toml"))["label"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("calibrations = 3", "start each with [[calibrations]]"),
        ("[[calibrations]]\nestimate = {}", "Did you mean 'estimates'?"),
        ("[[calibrations]]\nestimates = { vacancy_cost = 'x' }", "tables of numbers"),
        ("[[calibrations]]\nestimates = { vacancy_costs = 1 }", "Did you mean 'vacancy_cost'?"),
    ],
)
def test_a_damaged_record_of_a_calibration_is_refused(table, words, scratch):
    (scratch / "bad.toml").write_text(f'base = "cross_skill"\n{table}\n')
    with pytest.raises(abm.InputError, match=re.escape(words)):
        abm.scenario("bad.toml")


def test_the_install_hint_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(sys, "executable", r"C:\Users\Ana Ruiz\env\python.exe")
        hint = errors.install_command("cluster")
    assert hint == r'C:\Users\"Ana Ruiz"\env\python.exe -m pip install "labor-abm[cluster]"'
