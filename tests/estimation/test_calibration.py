import json
import runpy
import sys
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import signal, stats

import abm
from abm import models
from abm.api import calibrations
from abm.estimation.distance import Descent, Distance
from abm.estimation.free_fit import FreeFindings
from abm.estimation.free_parameters import free_parameters
from abm.estimation.posterior import mixing
from abm.estimation.targets import read_targets
from studies.calibration import hide

# Moments that are linear in the parameters, so that every answer is known exactly.
LINE = """
from abm.engine.model import Model, SteadyState
from abm.engine.parameters import Parameters, parameter
from abm.engine.statistics import Moment, Statistics
from abm.errors import NoEquilibriumError

class Slopes(Parameters):
    a: float = parameter(1.0, "a", ge=-100, le=100)
    b: float = parameter(1.0, "b", ge=0, lt=100)
    idle: float = parameter(0.0, "moves nothing")
    wall: float | None = parameter(None, "no equilibrium if a is above it")

class Line(Model):
    name, title, period, parameters = "line", "A line", "year", Slopes
    moments = tuple(Moment(name, name) for name in ("first", "total", "gap", "square"))
    plan = populate = None

    def solve(self, p):
        if p.wall is not None and p.a > p.wall:
            raise NoEquilibriumError("a is past the wall.")
        moments = {"first": p.a, "total": p.a + p.b, "gap": p.a - 2 * p.b, "square": p.a**2}
        return SteadyState(Statistics(moments), 0.0, None)

MODEL = Line()
"""
SLOPES = np.array([[1.0, 0], [1, 1], [1, -2]])
NOISY = pl.DataFrame(
    {"moment": ["first", "total", "gap"], "value": [2.1, 4.9, -4.2], "std_error": [0.1, 0.2, 0.3]}
)
VALUES, ERRORS = NOISY["value"].to_numpy(), NOISY["std_error"].to_numpy()
SMALL = {
    "training": {"productivity_points": 12, "training_cost_points": 2},
    "unified": {"productivity_points": 11, "training_cost_points": 1, "match_points": 2},
    "informality": {"type_nodes": 8},
    "self_employment": {},
    "cross_skill": {},
}


@pytest.fixture
def calibrate(scratch, monkeypatch):
    """Without the page, which takes longer to draw than these fits take."""
    monkeypatch.setattr(calibrations, "write_calibration_page", lambda *arguments: None)
    return abm.calibrate


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "line.py"
    path.write_text(LINE)
    return str(path)


@pytest.mark.parametrize("model", SMALL)
def test_hidden_parameters_are_recovered(calibrate, model):
    scenario = abm.scenario(model, **SMALL[model])
    truth, targets = hide(scenario, count=2)
    found = calibrate(scenario, targets, list(truth), starts=1)
    assert found.estimates == pytest.approx(truth, rel=0.01)
    # These grids are small, which may be said.
    assert [warning for warning in found.warnings if "depends on its grids" not in warning] == []


@pytest.mark.parametrize("model", models.NAMES)
def test_any_models_own_moments_are_acceptable_targets(model):
    scenario = abm.scenario(model)
    moments = {name: x for name, x in abm.solve(scenario).moments.items() if x is not None}
    assert list(read_targets(moments, scenario).values) == list(moments.values())


def test_estimates_errors_and_the_test_of_fit_are_those_of_weighted_least_squares(calibrate, line):
    found = calibrate(line, NOISY, "a,b")
    covariance = np.linalg.inv(SLOPES.T / ERRORS**2 @ SLOPES)
    sensitivity = covariance @ SLOPES.T / ERRORS**2
    statistic = np.sum(((SLOPES @ sensitivity @ VALUES - VALUES) / ERRORS) ** 2)
    assert list(found.estimates.values()) == pytest.approx(sensitivity @ VALUES, rel=1e-5)
    assert list(found.parameters["std_error"]) == pytest.approx(np.diag(covariance) ** 0.5, 1e-4)
    assert list(found.sensitivity["derivative"]) == pytest.approx(sensitivity.ravel(), 1e-4)
    assert found.p_value == pytest.approx(stats.chi2.sf(statistic, 1), 1e-4)
    assert found.loss_at() == pytest.approx(statistic)
    assert found.loss_at(a=2, b=3) == pytest.approx(1 + 1 / 4 + 4 / 9)
    with pytest.raises(abm.InputError, match="Unknown free parameter 'idle'"):
        found.loss_at(idle=1)
    # Setting b to 0 lowers the total by b, so that effect has b's error.
    effect = found.effects(b=0).row(1, named=True)
    assert effect["effect"] == pytest.approx(-found.estimates["b"])
    assert effect["std_error"] == pytest.approx(covariance[1, 1] ** 0.5, 1e-4)


def test_weights_and_correlations_give_the_sandwich(calibrate, line):
    weights = np.array([1, 4, 0.5])
    targets = NOISY.with_columns(weight=weights, correlation_first=pl.Series([1.0, 0.6, None]))
    found = calibrate(line, targets, "a,b")
    sampling = np.outer(ERRORS, ERRORS) * [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]
    weighted = SLOPES.T * weights / ERRORS**2
    sensitivity = np.linalg.solve(weighted @ SLOPES, weighted)
    errors = np.diag(sensitivity @ sampling @ sensitivity.T) ** 0.5
    assert list(found.parameters["std_error"]) == pytest.approx(errors, 1e-4)
    # One combination of these targets is 0 whatever a and b are, and the test is of that.
    contrast = np.array([-3, 2, 1])
    statistic = (contrast @ VALUES) ** 2 / (contrast @ sampling @ contrast)
    assert found.p_value == pytest.approx(stats.chi2.sf(statistic, 1), 1e-3)


def test_gaps_that_the_slopes_promise_to_close_count_in_the_test_of_fit(line):
    """As where a search ends on a ripple: these targets are met exactly, but not at this point."""
    scenario = abm.scenario(line)
    targets = read_targets(NOISY.with_columns(value=SLOPES @ [2, 3]), scenario)
    distance = Distance(targets, free_parameters("a,b", scenario))
    point = distance.free.point(np.array([2.4, 3.0]))
    found = FreeFindings(distance, [Descent(point, 0.0, True)])
    assert found.inference.p_value == pytest.approx(stats.chi2.sf(16 + 4 + 16 / 9, 1), 1e-3)
    assert "misses first by 4.0. " in " ".join(found.warnings())


def test_a_small_miss_of_many_errors_is_named_with_no_target_to_spare(calibrate, line):
    targets = pl.DataFrame({"moment": "square", "value": -0.001, "std_error": 1e-4})
    found = calibrate(line, targets, "a=-1:1", starts=1)
    assert "misses square by 10.0" in " ".join(found.warnings)


def test_mixing_is_judged_by_autocorrelation_time_and_between_ensembles():
    shocks = np.random.default_rng(0).normal(size=(2, 2000, 8))
    chains = signal.lfilter([1], [1, -0.8], shocks, axis=1)
    # The time is (1 + 0.8) / (1 - 0.8), and its estimate from N draws has the variance 20·τ³/N.
    error = (20 * 9**3 / chains.size) ** 0.5
    assert abs(chains.size / mixing(chains).effective_draws - 9) < 3.5 * error
    assert mixing(chains).settled
    assert not mixing(chains[:, :40]).settled
    assert not mixing(chains + np.array([0, 2])[:, None, None]).settled
    chains[0, :, 0] = 1.0
    assert not mixing(chains).settled


def test_the_posterior_is_the_normal_cut_at_the_range(calibrate, line):
    found = calibrate(
        line, NOISY[:1].with_columns(std_error=1.0), "a=1:9", posterior=True, draws=4e3
    )
    exact = stats.truncnorm(1 - 2.1, 9 - 2.1, loc=2.1)
    row = found.posterior.row(0, named=True)
    noise = exact.std() / row["effective_draws"] ** 0.5
    assert row["effective_draws"] > 400
    assert abs(row["mean"] - exact.mean()) < 3.5 * noise
    assert abs(row["sd"] - exact.std()) < 3.5 * noise
    assert found.warnings == ()


def test_a_short_posterior_repeats_and_is_flagged(calibrate, line):
    one, two = (calibrate(line, NOISY, "a,b", posterior=True, draws=100) for _ in range(2))
    assert one.draws.equals(two.draws)
    assert "has not settled" in one.warnings[0]


@pytest.mark.parametrize(
    ("targets", "free", "statuses", "words"),
    [
        (NOISY, "a,b,idle", "interior interior unidentified", "cannot identify idle:"),
        ({"total": 3}, "a,b", "unidentified unidentified", r"fewer targets (1)"),
        ({"square": 4}, "a=-3:3", "interior", "another start fits as well"),
        ({"first": 2, "total": 1.9}, "a,b", "interior on_bound", "b sits on a bound"),
        ({"first": 2}, "a=0.5:1.5", "on_bound", "misses 1 of 1 targets"),
        (NOISY.with_columns(std_error=0.001), "a,b", "interior interior", "than sampling error"),
    ],
    ids=["idle", "too few", "two roots", "bound", "range", "rejected"],
)
def test_trouble_is_reported(calibrate, line, targets, free, statuses, words):
    found = calibrate(line, targets, free)
    assert " ".join(found.parameters["status"]) == statuses
    assert words in " ".join(found.warnings)
    assert found.identified == ("cannot identify" not in " ".join(found.warnings))
    assert found.parameters.filter(pl.col("status") != "interior")["std_error"].is_null().all()


def test_cross_skill_stocks_cannot_tell_matching_from_the_cost_of_vacancies(calibrate):
    _, targets = hide(abm.scenario("cross_skill"))
    found = calibrate(
        "cross_skill", targets, "vacancy_cost,matching_efficiency,output_complex_high"
    )
    assert list(found.parameters["status"]) == ["unidentified", "unidentified", "interior"]


def test_the_search_steps_around_points_with_no_equilibrium(calibrate, line):
    found = calibrate(line, {"first": 0.4, "total": 3}, "a,b", wall=0.5)
    assert found.estimates == pytest.approx({"a": 0.4, "b": 2.6})
    assert found.fit["before"].is_null().all()
    stopped = calibrate(line, {"first": 3}, "a", wall=2)
    assert stopped.estimates["a"] == pytest.approx(2, abs=1e-3)
    assert "where the equilibrium ends" in stopped.warnings[0]
    with pytest.raises(abm.NoEquilibriumError, match="past the wall"):
        calibrate(line, {"first": 3}, "a=1:4", wall=0)


def test_a_second_start_finds_the_valley_that_the_first_misses(calibrate, line):
    """a² = 4 has a false minimum at -2, whose valley takes up most of the range."""
    targets = pl.DataFrame({"moment": ["square", "first"], "value": [4, 2], "weight": [1.0, 0.1]})
    assert calibrate(line, targets, "a=-9:2.5", a=-2, starts=1).estimates["a"] < 0
    for seed in range(3):
        found = calibrate(line, targets, "a=-9:2.5", a=-2, starts=2, seed=seed)
        assert found.estimates["a"] == pytest.approx(2)


def test_every_refitted_set_has_its_script(repository):
    refits = runpy.run_path(repository / "scenarios" / "refit.py")["REFITS"].values()
    sets = {
        f"{name}/{preset.baseline}"
        for name in models.NAMES
        for preset in models.load(name).catalog.presets.values()
        if preset.kind == "refit"
    }
    # This one restates training/refit_uk.
    assert sets - {"unified/training_limit"} == {refit.shipped for refit in refits}


def test_targets_may_span_presets_and_be_held_out(calibrate):
    base, cheap = (
        abm.solve(f"informality/{name}", vacancy_cost=4.0, type_nodes=4).moments
        for name in ("benchmark", "price_down_10")
    )
    rows = [
        (None, "mean_wage", 99.0, 0),
        ("price_down_10", "mean_wage_relative", cheap["mean_wage"] / base["mean_wage"], 1),
        ("price_down_10", "formal_employment", cheap["formal_employment"], 1),
    ]
    targets = pl.DataFrame(rows, ["preset", "moment", "value", "weight"], orient="row")
    found = calibrate("informality/benchmark", targets, "vacancy_cost", type_nodes=4, starts=1)
    assert found.estimates["vacancy_cost"] == pytest.approx(4.0)
    assert found.fit["oracle"][0] == pytest.approx(base["mean_wage"])


def test_the_command_writes_a_page_and_a_scenario_that_runs(command, scratch):
    (scratch / "base.toml").write_text(
        'base = "cross_skill"\n[run]\nworkers = 2000\nperiods = 20\nburn_in = 5\n'
        "[[reforms]]\nperiod = 3\nparameters = { hiring_subsidy_low = 50 }\n"
    )
    (scratch / "t.csv").write_text("Moment;Value;Std eror\nUnemployment rate;35,5%;1%\n")
    words = ["calibrate", "base.toml", "--targets", "t.csv", "--free", "vacancy_cost", "--out", "c"]
    result = command(*words, "--set", "bargaining_power=0.5", "--starts", 1, "--json")
    answer = json.loads(result.stdout)
    assert "not used: Std eror" in answer["warnings"][0]
    expected = abm.scenario("base.toml", bargaining_power=0.5, **answer["estimates"])
    fitted = abm.scenario("c/scenario.toml")
    assert replace(fitted, calibrations=()) == expected
    assert fitted.calibrations == (
        (answer["estimates"], {"unemployment_rate": 0.355}, "t.csv", "", {}, (), ()),
    )
    assert abm.solve(expected).moments["unemployment_rate"] == pytest.approx(0.355)
    assert "Fitted, with warnings" in (scratch / "c/report.html").read_text(encoding="utf-8")
    said = "vacancy_cost fitted to unemployment_rate from t.csv"
    assert said in command("run", "c/scenario.toml", "--out", "r").stdout
    assert said in (scratch / "r/report.html").read_text(encoding="utf-8")
    assert "--overwrite" in command(*words).stderr


def test_a_notebook_gets_the_gaps_of_a_fit(calibrate):
    fit = calibrate("cross_skill", {"unemployment_rate": 0.355}, ["vacancy_cost"], starts=1)
    drawn = {line.get_label(): line.get_xdata() for line in fit.plot().axes[0].lines}
    before = abm.solve("cross_skill").moments["unemployment_rate"]
    assert drawn["Before"] == pytest.approx([100 * (before / 0.355 - 1)])
    assert drawn["Calibrated"] == pytest.approx([0], abs=1e-3)


def test_a_search_that_runs_out_of_steps_exits_with_3(command, calibrate, line):
    NOISY.write_csv("t.csv")
    short = ("--starts", 1, "--steps", 1)
    result = command("calibrate", line, "--targets", "t.csv", "--free", "a,b", *short)
    assert result.exit_code == 3
    assert "ran out of steps" in result.stdout
    assert "These are calibrated parameters: a and b fitted to first, total" in result.stdout


RATE = "moment,value\nunemployment_rate,0.2\n"
BAD = [
    (RATE, "--free vacancy_costs", "Did you mean 'vacancy_cost'?"),
    (RATE, "--free type_nodes", "type_nodes cannot be free"),
    (RATE, "--free vacancy_cost", "free parameters twice"),
    (RATE, "--free severance=3:1", "LOW below HIGH"),
    (RATE, "--starts 0", "starts = '0' is not allowed"),
    (RATE, "--posterior", "needs the targets' standard errors"),
    (RATE, "--draws 500", "Add --posterior"),
    (RATE + "mean_wages,7\n", "", "row 3, column 'moment': 'mean_wages' is not known. Did you"),
    (RATE + "Unemployment Rate,0.3\n", "", "is in row 2 already"),
    (RATE + "formal_employment,31\n", "", "row 3, column 'value': formal_employment is a share"),
    (RATE + "mean_wage_relative,1.1\n", "", "Name it in a column preset"),
    ("moment,value,se\nmean_wage,7,1\nlog_wage_gap,0.2,\n", "", "row 3, column 'se'"),
    ("moment,value,weight\nmean_wage,7,0\n", "", "nothing to fit"),
    ("moment,value,correlation_mean_wage\nmean_wage,7,0.5\n", "", "0.5 must equal 1"),
]


@pytest.mark.parametrize(("table", "options", "message"), BAD, ids=range(len(BAD)))
def test_bad_input_is_refused_before_any_work(command, scratch, table, options, message):
    (scratch / "t.csv").write_text(table)
    words = ["informality", "--targets", "t.csv", "--free", "vacancy_cost", *options.split()]
    result = command("calibrate", *words)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (scratch / "runs").exists()


def test_a_posterior_without_its_extra_says_what_to_install(calibrate, line, monkeypatch):
    monkeypatch.setitem(sys.modules, "emcee", None)
    with pytest.raises(abm.InputError, match=r"pip install 'labor-abm\[estimate\]'"):
        calibrate(line, NOISY, "a", posterior=True)
