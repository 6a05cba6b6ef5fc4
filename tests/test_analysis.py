"""Each script of analysis/ finds something that is known to be true of the economy."""

import runpy
import sys
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import abm
from abm.api import runs, sweeps

POWER, BREAKS, EXITS = 0.9, 0.1, 0.001


@pytest.fixture(scope="module", autouse=True)
def no_pages():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "write_run_page", lambda *arguments: None)
        patch.setattr(sweeps, "write_sweep_page", lambda *arguments: None)
        yield


@pytest.fixture(scope="module")
def economy(tiny):
    return abm.scenario(tiny.name, **tiny.changes, threads=1)


@pytest.fixture
def script(repository):
    return lambda name: SimpleNamespace(**runpy.run_path(repository / f"analysis/{name}.py"))


@pytest.fixture(scope="module")
def frozen_skills(economy, tmp_path_factory):
    """Nobody's skill changes, so no job ends by choice, and a wage is β·A·z·h + (1−β)·(1−D)·W."""
    return abm.run(
        economy, learning_prob=0, training_prob=0, depreciation_prob=0, skill_spacing="log",
        bargaining_power=POWER, wage_floor_ratio=1e-6, match_cost_ratio=0.01,
        separation_rate=BREAKS, firm_exit_rate=EXITS, potential_entrants=0.0005,
        productivity_points=60, productivity_sd=0.6, vacancy_cost_scale=0.01,
        workers=4000, periods=80, panel=1, out=tmp_path_factory.mktemp("frozen") / "run",
    )  # fmt: skip


def test_mincer_finds_the_oracles_profile_of_wages(scratch, economy, script):
    """Firms are alike here. With a few giants, errors clustered by firm are too small."""
    alike = {"productivity_points": 1, "training_cost_points": 1}
    run, mincer = abm.run(economy, **alike, workers=60_000, periods=2), script("mincer")
    people = mincer.employees(run.path)
    fit = mincer.mincer(people)
    profile = run.table("curves").filter(figure="wage_profile").sort("x")["oracle"].to_numpy()
    years = people["experience"].to_numpy()
    curvature, slope, _ = np.polyfit(years, profile[years], 2)
    for name, exact in (("experience", slope), ("experience_squared", 100 * curvature)):
        assert abs(fit.coef()[name] - exact) < 3 * fit.se()[name] < 0.1 * abs(exact)


def test_fixed_effects_find_firms_productivity_and_workers_skill(frozen_skills, script):
    """A match forms only if A·z·h ≥ (1−D)·W, so the wage's elasticity to z is between β and 1."""
    effects = script("worker_firm_effects")
    jobs = effects.with_effects(effects.connected_jobs(frozen_skills.path))
    firms = jobs.join(frozen_skills.firms, on="firm_id").unique("firm_id")
    assert firms["productivity"].n_unique() > 2
    assert POWER < np.polyfit(firms["productivity"].log(), firms["firm"], 1)[0] < 1
    people = jobs.join(frozen_skills.workers, on="worker_id")
    by_skill = people.group_by("skill").agg(pl.col("worker").median()).sort("skill")
    assert by_skill["worker"].is_sorted()
    shares = effects.variance_shares(jobs)
    assert sum(shares.values()) == pytest.approx(1, abs=1e-4)
    assert shares["residual"] < 0.001


def test_kaplan_meier_finds_the_constant_hazard_of_losing_a_job(frozen_skills, script):
    spells = frozen_skills.table("spells").filter(state="employed")
    curve = script("kaplan_meier").survival(spells).filter(pl.col("length").is_in([1, 4, 12, 24]))
    exact = ((1 - BREAKS) * (1 - EXITS)) ** curve["length"]
    assert len(curve) == 4
    assert ((curve["survival"] - exact).abs() < 3 * curve["std_error"]).all()
    # Ignoring that spells are censored would fail this test.
    naive = (spells.filter(~pl.col("left_censored"))["length"] > 12).mean()
    assert abs(naive - exact[2]) > 3 * curve["std_error"][2]


def test_kaplan_meier_by_hand(script):
    spells = pl.DataFrame(
        {
            "length": [1, 1, 2, 3, 3, 9],
            "censored": [False, True, False, True, False, False],
            "left_censored": [False] * 5 + [True],
        }
    )
    curve = script("kaplan_meier").survival(spells)
    assert curve["survival"].to_list() == pytest.approx([3 / 4, 3 / 4 * 2 / 3, 0])


def test_a_recession_makes_a_counterclockwise_loop(scratch, script):
    """Vacancies jump with productivity, and unemployment follows only as flows add up."""
    recession = [
        {"period": 10, "parameters": {"aggregate_productivity": 0.8}},
        {"period": 22, "parameters": {"aggregate_productivity": 1.0}},
    ]
    loop, sizes = script("beveridge_loop"), {"workers": 300_000, "periods": 60, "threads": 1}
    slump, calm = (
        loop.path(abm.run("training", **sizes, start="stationary", reforms=reforms).path)
        for reforms in (recession, [])
    )
    assert loop.enclosed_area(slump) > 5 * abs(loop.enclosed_area(calm))
    # The two runs share their luck, so the gap between them is the recession.
    gap = slump - calm
    assert 10 <= gap["vacancies"].arg_min() < gap["unemployed"].arg_max() <= 22
    square = pl.DataFrame({"unemployed": [0, 2, 2, 0], "vacancies": [0, 0, 2, 2]})
    assert loop.enclosed_area(square) == 4


def test_the_query_finds_that_firms_are_entrants_over_the_exit_rate(scratch, economy, script):
    """When all who may enter do, the number of firms has an elasticity of exactly −1."""
    sweep = abm.sweep(
        economy, {"firm_exit_rate": [0.02, 0.08]}, productivity_points=1, entry_cost=1e-6,
        workers=20_000, periods=600, jobs=1,
    )  # fmt: skip
    found = script("sweep_elasticities").elasticities(sweep.path, "firm_exit_rate")
    firms = found.filter(moment="firms_per_capita").row(0, named=True)
    rows = sweep.results.filter(moment="firms_per_capita")
    error = np.hypot(*(rows["std_error"] / rows["simulated"])) / np.log(4)
    assert firms["oracle"] == pytest.approx(-1)
    assert abs(firms["agents"] + 1) < 3 * error < 0.05


@pytest.mark.parametrize(
    ("name", "package"),
    [("mincer", "pyfixest"), ("worker_firm_effects", "pyfixest"), ("sweep_elasticities", "duckdb")],
)
def test_a_missing_extra_is_one_line(script, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(SystemExit, match=f"-m pip install {package}$"):
        script(name)
