import copy
from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import log_softmax, ndtr
from scipy.stats import norm

import abm
from abm.engine.model import Setup
from abm.experiments.trial import prepare
from abm.kernels.draws import normal, stream
from abm.models.earnings_risk import MODEL, kernel
from abm.models.earnings_risk.decisions import OPTIONS
from abm.models.earnings_risk.education import EDUCATIONS
from abm.models.earnings_risk.parameters import EarningsParameters

EVERYONE = slice(None)
DEFAULT = EarningsParameters()
AGELESS = {"selection_age": 0, "selection_age_squared": 0, "married_share": 0, "spouse_share": 0}


def cohort_of(p, size, seed=1, threads=1):
    return MODEL.populate(p, None, Setup(size, seed, threads))


def panel_of(p, size):
    cohort, years = cohort_of(p, size), []
    for year in range(1, p.panel_years + 1):
        cohort.step()
        years.append(cohort.workers(EVERYONE).with_columns(year=year))
    return pl.concat(years)


def verdict(scenario, **wrong):
    trial = prepare(abm.scenario(scenario, workers=200_000, threads=1))
    life = trial.begin(cohort_of(trial.eras[0].parameters.replace(**wrong), 200_000))
    return trial.judge(trial.measure(life.finish()))


def test_the_oracle_matches_a_sum_over_every_history():
    changes = {"selection_constant": -1.5, "panel_years": 3, "selection_effect_sd": 2.0}
    p = DEFAULT.replace(**AGELESS, **changes)

    def chance(history):
        def given_effect(effect):
            index = -1.5 + p.initial_state_effect * history[0] + effect
            index += p.state_dependence * history[:-1]
            return ndtr((2 * history[1:] - 1) * index).prod() * norm.pdf(effect, scale=2)

        first = p.initial_share if history[0] else 1 - p.initial_share
        return first * quad(given_effect, -15, 15)[0]

    histories = np.array(list(product((0, 1), repeat=4)))
    chances, found = np.array([*map(chance, histories)]), MODEL.solve(p).statistics
    before, after = histories[:, :-1], histories[:, 1:]
    exits = chances @ (before > after).sum(axis=1) / (chances @ before.sum(axis=1))
    assert found.moments["exit_rate"] == pytest.approx(exits)
    assert found.moments["self_employed_share"] == pytest.approx(chances @ after.mean(axis=1))
    years = np.bincount(after.sum(axis=1), chances)
    assert found.distributions["years_self_employed"].shares == pytest.approx(years)


def test_without_selection_risk_is_that_of_the_two_shocks():
    flat = dict.fromkeys(("earnings_age", "earnings_age_squared", "earnings_married"), 0)
    moments = abm.solve("earnings_risk", correction_current=0, correction_mean=0, **flat).moments
    assert moments["mean_log_earnings"] == pytest.approx(15.109 - np.log(100))
    assert moments["sd_log_earnings"] == pytest.approx(np.hypot(0.6656, 0.4557))
    assert moments["sd_earnings_growth"] == pytest.approx(np.sqrt(2) * 0.4557)


def test_regression_of_our_own_values():
    men, women = (abm.solve(f"earnings_risk/{sex}").moments for sex in ("men", "women"))
    assert men["self_employed_share"] == pytest.approx(0.1331945, abs=1e-7)
    assert men["mean_log_earnings"] == pytest.approx(12.001844, abs=1e-6)
    assert women["exit_rate"] == pytest.approx(0.14512, abs=1e-5)
    assert women["choice_share_self_employed"] == pytest.approx(0.04213, abs=1e-5)


def test_the_four_published_probabilities_reproduce():
    assert len(MODEL.published) == 4
    for row in MODEL.published:
        found = abm.solve(f"earnings_risk/{row.experiment}").moments[row.moment]
        assert abs(found - row.value) <= MODEL.tolerance(row.experiment, row.moment, row.value)


def test_the_corrections_are_recovered_from_the_probits_errors():
    p = DEFAULT.replace(correction_current=0.3, correction_mean=-0.5, panel_years=4)
    panel = panel_of(p.replace(selection_constant=50, permanent_sd=0), 10_000)
    keys = [np.uint64(stream(1, year, kernel.SELECTION_SHOCK)) for year in range(1, 5)]
    shocks = np.array([[normal(key, person) for person in range(10_000)] for key in keys])
    errors = shocks + panel["selection_effect"].to_numpy().reshape(4, -1)
    age, mean_error = panel["age"].to_numpy(), np.tile(errors.mean(axis=0), 4)
    traits = [age**0, age / 10, age**2 / 1000, panel["married"], errors.ravel(), mean_error]
    fitted = np.linalg.lstsq(np.column_stack(traits), panel["log_earnings"].to_numpy())[0]
    # Three standard errors, clustered by person, are under 0.02.
    assert fitted[-3:] == pytest.approx([p.earnings_married, 0.3, -0.5], abs=0.02)


def test_a_conditional_logit_recovers_the_tastes_for_risk():
    panel = panel_of(DEFAULT, 50_000).group_by("education", "choice").len()
    counted = {(education, choice): count for education, choice, count in panel.rows()}
    counts = np.array([[counted[name, option] for option in OPTIONS] for name in EDUCATIONS])
    traits = np.zeros((7, 3, 5))
    for rows, group in zip(traits, EDUCATIONS.values(), strict=True):
        rows[:2, :3] = np.transpose([np.array(group.income) / 1e5, group.variance, group.skewness])
        rows[:2, 3:], rows[2, 0] = np.eye(2), 1

    def loss(tastes):
        return -(counts * log_softmax(traits @ tastes, axis=1)).sum() / counts.sum()

    fitted = minimize(loss, np.zeros(5), tol=1e-9).x
    std_errors = np.array([0.012, 0.023, 0.002])
    assert (np.abs(fitted[:3] - [1.58, -0.15, -0.02]) < 4 * std_errors).all()


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    constant=st.floats(-6, 2),
    dependence=st.floats(-3, 3),
    share=st.sampled_from([0, 0.3, 1]),
    years=st.integers(1, 6),
    size=st.sampled_from([1, 2, 10, 4097]),
    seed=st.integers(0, 2**63 - 1),
)
def test_invariants_hold_every_year(constant, dependence, share, years, size, seed):
    p = DEFAULT.replace(
        selection_constant=constant, state_dependence=dependence, panel_years=years,
        initial_share=share, married_share=1 - share, spouse_share=share,
    )  # fmt: skip
    cohort = cohort_of(p, size, seed)
    before = cohort.workers(EVERYONE)
    own = before["initially_self_employed"].sum()
    for _ in range(years):
        row, now = cohort.step(), cohort.workers(EVERYONE)
        own += row["entries"] - row["exits"]
        earns = now["state"] == "self_employed"
        assert own == row["self_employed"] == earns.sum()
        assert earns.equals(now["log_earnings"].is_not_null())
        assert len(now) == cohort.census()["years"].sum() == size
        assert (now["age"] == before["age"] + 1).all()
        assert (now["years_self_employed"] == before["years_self_employed"] + earns).all()
        same = now["state"] == before["state"]
        assert (now["duration"] == same * (before["duration"] + 1)).all()
        for option in OPTIONS:
            assert (now["choice"] == option).mean() == pytest.approx(row[f"choice_share_{option}"])
        before = now
    with pytest.raises(abm.InputError, match="panel_years"):
        cohort.step()


def test_threads_and_copies_change_no_bit():
    one, two = cohort_of(DEFAULT, 140_001), cohort_of(DEFAULT, 140_001, threads=2)
    for _ in range(3):
        assert one.step() == two.step()
        two = copy.deepcopy(two)
    assert one.workers(EVERYONE).equals(two.workers(EVERYONE))


@pytest.mark.parametrize("changes", [{}, {"correction_current": 0.8, "correction_mean": -0.4}])
def test_a_small_run_validates(changes):
    validation = verdict(abm.scenario("earnings_risk", **changes))
    assert validation.validated, validation.summary


@pytest.mark.parametrize(
    ("wrong", "moment"),
    [
        ({"correction_current": 0}, "mean_log_earnings"),
        ({"state_dependence": 2.5}, "exit_rate"),
        ({"utility_variance": -0.12}, "choice_share_self_employed"),
    ],
)
def test_planted_errors_are_caught(wrong, moment):
    assert "differs" in verdict("earnings_risk", **wrong).moments.filter(moment=moment)["verdict"]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("selection_effect_sd", 0),
        ("panel_years", 0),
        ("initial_share", 1.2),
        ("utility_mean", "nan"),
    ],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(abm.InputError, match=name):
        abm.solve("earnings_risk", **{name: value})
