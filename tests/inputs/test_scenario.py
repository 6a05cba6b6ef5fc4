import pickle
import re

import pytest

import abm

CLEAN = """# Écrit à la main
base = "training/refit_mexico"
[parameters]
separation_rate = 0.02
[run]
workers = 1e5
burn_in = 1_000
[[reforms]]
period = 40
parameters = { distortion_elasticity = 0.09 }
"""


def expected():
    reforms = [{"period": 40, "parameters": {"distortion_elasticity": 0.09}}]
    return abm.scenario(
        "training/refit_mexico",
        separation_rate=0.02,
        workers=100_000,
        burn_in=1000,
        reforms=reforms,
    )


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.upper().encode(),
        CLEAN.replace(" = ", "\u00a0= ").replace("burn_in", "burn-in").encode(),
    ],
    ids=range(9),
)
def test_a_file_gives_the_same_scenario_however_it_was_saved(tmp_path, saved):
    (tmp_path / "s.toml").write_bytes(saved)
    assert abm.scenario(tmp_path / "s.toml") == expected()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.02", "0,02", "decimal point"),
        ("0.02", "2%", "2% as 0.02"),
        ("0.02", "nan", "separation_rate = nan"),
        ("0.02", "true", "separation_rate = True"),
        ('"training/refit_mexico"', "“training”", "straight quotes"),
        ('base = "training/refit_mexico"', "", "needs a line such as base"),
        ("[parameters]", "[paramters]", "Did you mean 'parameters'"),
        ("separation_rate", "seperation_rate", "Did you mean 'separation_rate'"),
        ("separation_rate = 0.02", "seed = 2", "an option of the run"),
        ("workers", "wokers", "Did you mean 'workers'"),
        ("1e5", "1.5", "a whole number"),
        ("[[reforms]]", "[reforms]", "start each with [[reforms]]"),
        ("period = 40", "period = -1", "In a reform, period = -1"),
        ("period = 40", "perod = 40", "Did you mean 'period'"),
        ("distortion_elasticity = 0.09", "skill_points = 30", "cannot change skill_points"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_the_cause(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(CLEAN.replace(old, new), encoding="utf-8")
    with pytest.raises(abm.InputError, match=f"s.toml.*{re.escape(message)}"):
        abm.scenario(tmp_path / "s.toml")


def test_a_bare_model_means_its_recommended_preset():
    assert abm.scenario("training") == abm.scenario("training/refit_uk")


def test_replacing_leaves_the_original_and_checks_the_copy():
    original = abm.scenario("training")
    assert original.replace(separation_rate=0.02).changes == {"separation_rate": 0.02}
    assert original.changes == {}
    with pytest.raises(abm.InputError, match="at least 0 and at most 1"):
        original.replace(separation_rate=2)


def test_a_scenario_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(expected())) == expected()
