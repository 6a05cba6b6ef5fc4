import numpy as np
import polars as pl
import pytest

import abm
from abm.estimation.tasks import Task
from abm.models.earnings_risk.chain import SELECTION, Chain, Panel
from abm.models.earnings_risk.choices import Choices
from abm.models.earnings_risk.probit import Probit
from abm.models.earnings_risk.register import Register
from studies.estimation import unchecked

TASK = Task.to_estimate("earnings_risk", {})


@pytest.fixture(scope="module")
def small():
    design = {"people": 300, "panel_years": 4, "initial_share": 0.5, "joined": False}
    return abm.sample("earnings_risk", **design).table


def panel_of(table):
    return Register.of(TASK.read(table)).panel


@pytest.mark.parametrize("joined", [True, False])
def test_all_four_steps_recover_their_truth_in_any_order_of_rows(joined, scratch):
    design = {"people": 3_000, "panel_years": 6, "initial_share": 0.5, "joined": joined}
    drawn = abm.sample("earnings_risk/benchmark", correction_current=-0.15, **design)
    found = abm.estimate("earnings_risk", drawn.table.sample(fraction=1, shuffle=True, seed=1))
    assert found.estimates.keys() == drawn.truth.keys()
    assert ("from the earlier steps" in found.notes[-1]) == joined
    # The unpredicted part of τ1 η stays in the residual, which adds at most τ1² to its variance.
    assert 0.4557 - 0.015 < found.estimates["transitory_sd"] < np.hypot(0.4557, 0.15) + 0.015
    rows = found.table.filter(~pl.col("parameter").str.starts_with("transitory"))
    for name, estimate, std_error in rows["parameter", "estimate", "std_error"].rows():
        assert abs(estimate - drawn.truth[name]) < 4 * std_error, name


def test_the_probits_scores_are_its_derivative(small):
    panel = panel_of(small)
    probit = Probit(panel.person, panel.traits, panel.self_employed, 21)
    theta = np.array([-4, 0.7, -0.8, 0, 0.4, 2.5, 2, 0.8])
    numeric = [
        (probit.read(theta + step).log_likelihood - probit.read(theta - step).log_likelihood) / 2e-5
        for step in 1e-5 * np.eye(len(theta))
    ]
    assert probit.read(theta).scores.sum(axis=0) == pytest.approx(numeric, rel=1e-6)


def test_standard_errors_carry_the_probits_noise_into_the_later_steps():
    """Someone who never earns moves the later steps only through the probit."""
    table = abm.sample("earnings_risk", people=2_000, correction_mean=-0.5, joined=False).table
    panel = panel_of(table)
    whole = Chain(panel, ["all"], 21).fit()
    never = np.flatnonzero(np.bincount(panel.person, panel.self_employed) == 0)[:10]
    rest = Panel(*(column[~np.isin(panel.person, never)] for column in panel))
    rest = rest._replace(person=np.unique(rest.person, return_inverse=True)[1])
    moved = (whole.theta - Chain(rest, ["all"], 21).fit().theta)[len(SELECTION) :]
    predicted = whole.influence[never].sum(axis=0)[len(SELECTION) :]
    assert np.linalg.norm(predicted - moved) < 0.1 * np.linalg.norm(moved)


def test_standard_errors_carry_the_noise_of_earnings_into_the_tastes():
    """Someone who makes no choice moves the tastes only through the earlier steps."""
    table = abm.sample("earnings_risk", people=3_000, panel_years=4, initial_share=0.5).table
    silent = pl.col("person_id") < 10
    table = table.with_columns(choice=pl.when(~silent).then("choice"))

    def tastes(rows):
        register = Register.of(data := unchecked(rows))
        return Choices(data, register, 1e5).fit(Chain(register.panel, register.groups, 21).fit())

    whole = tastes(table)
    moved = whole.values - tastes(table.filter(~silent)).values
    assert np.linalg.norm(whole.influence[:10].sum(axis=0) - moved) < 0.1 * np.linalg.norm(moved)


def test_rows_that_go_unused_are_counted(small):
    table = small.with_columns(earnings=pl.when(pl.col("year") != 2).then("earnings"))
    lost = table.filter(year=2, self_employed=1).height
    notes = Register.of(TASK.read(table)).notes
    assert f"{lost} years of self-employment have no earnings" in " ".join(notes)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.filter(pl.col("year") != 2), "column 'year'.*the year before"),
        (lambda table: table.with_columns(married=1), "cannot use married"),
        (lambda table: table.filter(pl.col("year") < 2), "three years each"),
        (lambda table: table.filter(year=0), "cannot use age"),
        (lambda table: table.drop("income_wage_work"), "needs a column 'income_wage_work'"),
        (lambda table: table.with_columns(choice=pl.lit("wage_work")), "No row has choice"),
        (lambda table: table.with_columns(earnings=None), "Nobody has earnings in two years"),
        (lambda table: table.drop("income_self_employed"), "needs a column 'income_self_employed'"),
        (lambda table: table.with_columns(education="year"), "row 2, column 'education'.*differs"),
        (lambda table: table.with_columns(education=None), "row 1, column 'education'.*missing"),
        (
            lambda table: table.with_columns(
                education=pl.col("self_employed").max().over("person_id")
            ),
            "Nobody with education '0' has earnings.*Merge",
        ),
    ],
)
def test_data_that_cannot_be_used_say_why(spoil, words, small):
    with pytest.raises(abm.InputError, match=words):
        TASK.estimate(TASK.read(spoil(small)))
