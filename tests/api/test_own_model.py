import json
import pickle
import shutil
import sys
import types
from unittest.mock import Mock

import pytest

import abm
from abm import models
from abm.experiments.recording import Recording
from abm.models import objects
from abm.results.manifest import recorded_scenario
from abm.sources import FILE_PACKAGE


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
    assert models.fingerprint("dmp") == models.fingerprint(str(dmp))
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


SMALL = {"workers": 500, "periods": 12, "burn_in": 4, "threads": 1, "progress": False}


def split(dmp, folder, share=1.0):
    """A project whose model takes a number from a package beside it, by way of a second file."""
    (folder / "lib").mkdir(parents=True, exist_ok=True)
    (folder / "lib/shares.py").write_text(f"SHARE = {share}\n")
    (folder / "helpers.py").write_text(
        "def share():\n    import lib.shares\n    return lib.shares.SHARE\n"
    )
    source = dmp.read_text(encoding="utf-8").replace("import abm\n", "import abm, helpers\n")
    source = source.replace("- p.benefit)", "- helpers.share() * p.benefit)")
    (folder / "model.py").write_text(source, encoding="utf-8")
    return folder / "model.py"


def notebook(dmp, monkeypatch, old="", new=""):
    """The model as if typed into a new notebook."""
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)
    monkeypatch.setattr(objects, "_known", {})
    exec(dmp.read_text(encoding="utf-8").replace(old, new), vars(main))
    return main


def test_each_project_imports_its_own_files_and_sees_their_edits(dmp, scratch):
    one, other = split(dmp, scratch / "one"), split(dmp, scratch / "other", 0.5)
    whole, half = (abm.solve(dmp, benefit=benefit).moments for benefit in (0.6, 0.3))
    assert (abm.solve(one).moments, abm.solve(other).moments) == (whole, half)
    split(dmp, one.parent, 0.5)
    assert abm.solve(one).moments == half
    assert "helpers" not in sys.modules
    assert list(models.files_of(str(one))) == ["model.py", "helpers.py", "lib/shares.py"]


def test_a_fingerprint_is_of_the_code_alone(dmp, scratch):
    one, other = split(dmp, scratch / "one"), split(dmp, scratch / "other")
    other.write_bytes(other.read_bytes().replace(b"\r", b"").replace(b"\n", b"\r\n"))
    (other.parent / "notes.py").write_text("unrelated = 1\n")
    assert models.fingerprint(str(one)) == models.fingerprint(str(other))
    split(dmp, one.parent, 0.5)
    assert models.fingerprint(str(one)) != models.fingerprint(str(other))
    assert models.fingerprint("training") is None


def test_a_verdict_says_if_the_model_was_edited_since_the_run(dmp, scratch):
    run = abm.run(split(dmp, scratch / "one"), **SMALL)
    assert run.validate().summary == run.validation.summary
    split(dmp, scratch / "one", 0.5)
    assert "code has changed since this run" in run.validate().summary


def test_a_project_that_moves_keeps_working(dmp, scratch, monkeypatch):
    model = split(dmp, scratch / "old/models")
    with monkeypatch.context() as patch:
        patch.setattr(Recording, "write", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            abm.run(model, checkpoint_every=5, out="old/runs/broken", **SMALL)
    whole = abm.run(model, checkpoint_every=5, out="old/runs/whole", **SMALL)
    series, status = whole.timeseries, whole.validation.status
    (scratch / "old").rename(scratch / "new")
    split(dmp, scratch / "new/runs/models", 0.5)  # nearer, and of the same name, but another model

    assert abm.open_run("new/runs/whole").validate().status == status
    assert abm.resume("new/runs/broken", progress=False).timeseries.equals(series)
    branched = abm.run("new/models/model.py", branch_from="new/runs/whole", **SMALL)
    assert branched.timeseries.equals(series)


def test_a_record_without_a_fingerprint_finds_its_model_too(dmp, scratch, capsys):
    record = {"model": r"C:\Users\ana\dmp.py", "preset": "", "parameters": {}, "run": {}}
    found = recorded_scenario(record | {"reforms": []}, scratch / "runs/first")
    assert found.model == str(dmp)
    assert "is taken to be" in capsys.readouterr().err


def test_a_pickled_economy_imports_its_model_and_refuses_other_code(dmp, scratch, monkeypatch):
    def forget():
        for name in [name for name in sys.modules if name.startswith(FILE_PACKAGE)]:
            monkeypatch.delitem(sys.modules, name)

    economy = abm.Economy(split(dmp, scratch / "old"), workers=500, periods=9, burn_in=0, rng=1)
    economy.step()
    saved = pickle.dumps(economy)
    economy.run_model()
    (scratch / "old").rename(scratch / "new")
    monkeypatch.chdir(scratch / "new")
    forget()
    twin = pickle.loads(saved)
    twin.run_model()
    assert twin.timeseries.equals(economy.timeseries)
    forget()
    split(dmp, scratch / "new", 0.5)
    with pytest.raises(abm.InputError, match="has changed"):
        pickle.loads(saved)


def test_a_model_object_goes_wherever_a_scenario_does(dmp, monkeypatch):
    model = notebook(dmp, monkeypatch).MODEL
    run = abm.run(model, **SMALL)
    assert run.timeseries.equals(abm.run(dmp, **SMALL).timeseries)
    assert abm.check(model).passed
    assert abm.scenario(models.load("training")) == abm.scenario("training")
    assert abm.scenario(models.load(str(dmp))) == abm.scenario(dmp)

    packed = models.pack(run.scenario.model)
    notebook(dmp, monkeypatch)
    assert run.validate().status == run.validation.status
    notebook(dmp, monkeypatch, "(1 + p.interest_rate)", "(2 + p.interest_rate)")
    with pytest.raises(abm.InputError, match="has been changed"):
        run.validate()
    models.unpack(run.scenario.model, packed)
    assert abm.solve(run.scenario).moments == abm.solve(dmp).moments


def test_two_objects_of_one_class_are_two_models(dmp, monkeypatch):
    main = notebook(dmp, monkeypatch)
    strict = main.DMP()
    strict.largest_residual = -1.0
    first, second = abm.scenario(main.MODEL), abm.scenario(strict)
    assert abm.solve(first).residual < 1e-9
    with pytest.raises(abm.NoEquilibriumError):
        abm.solve(second)
