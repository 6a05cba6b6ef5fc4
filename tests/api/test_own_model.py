import json
import shutil
import sys

import pytest

import abm


@pytest.fixture
def dmp(scratch, repository):
    return shutil.copy(repository / "scenarios/dmp.py", scratch / "dmp.py")


def test_the_tutorial_model_is_short_and_validates(dmp, command):
    assert len(dmp.read_text(encoding="utf-8").splitlines()) < 150
    assert (
        json.loads(command("run", "dmp.py", "--out", "r", "--json").stdout)["status"] == "validated"
    )
    assert command("validate", "r", "--set", "benefit=0.62").exit_code == 1
    dmp.unlink()
    assert command("report", "r").exit_code == 0


def test_a_scenario_file_finds_the_model_beside_it(dmp, scratch, monkeypatch):
    (scratch / "policy.toml").write_text('base = "dmp.py"\n[parameters]\nbenefit = 0.7\n')
    (scratch / "elsewhere").mkdir()
    monkeypatch.chdir(scratch / "elsewhere")
    effects = abm.compare("../dmp.py", "../policy.toml", workers=10_000, periods=400).effects
    row = effects.filter(moment="unemployment_rate").row(0, named=True)
    assert row["lower"] > 0
    assert abs(row["simulated_effect"] - row["oracle_effect"]) < 3 * row["std_error"]


def test_an_installed_package_adds_a_model_by_entry_point(dmp, scratch, command, monkeypatch):
    (scratch / "mine-1.0.dist-info").mkdir()
    (scratch / "mine-1.0.dist-info/METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (scratch / "mine-1.0.dist-info/entry_points.txt").write_text(
        "[labor_abm.models]\ndmp = dmp:MODEL\n"
    )
    monkeypatch.syspath_prepend(scratch)
    assert abm.solve("dmp").moments == abm.solve("dmp.py").moments
    assert "Diamond" in command("list").stdout
    del sys.modules["dmp"]


def test_an_edit_is_seen_and_a_file_without_a_model_is_refused(dmp):
    before, source = abm.solve("dmp.py").moments["wage"], dmp.read_text(encoding="utf-8")
    dmp.write_text(source.replace("parameter(0.6,", "parameter(0.7,"), encoding="utf-8")
    assert abm.solve("dmp.py").moments["wage"] > before
    for old, message in (("MODEL =", "must provide MODEL"), ("title =", "must set title")):
        dmp.write_text(source.replace(old, "other ="), encoding="utf-8")
        with pytest.raises(abm.InputError, match=message):
            abm.solve("dmp.py")
