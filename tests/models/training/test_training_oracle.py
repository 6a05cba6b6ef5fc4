"""The oracle's solution, put back into the equations as the paper states them, unreduced."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import abm
from abm.inputs.scenario import model_of, parameters_of

PRESETS = ["refit_uk", "uk", "refit_india", "no_training_uk"]


@cache
def solved(preset):
    scenario = abm.scenario(f"training/{preset}")
    p = parameters_of(scenario)
    return p, model_of(scenario).solve(p)


def own_values(p, rules):
    """What a job is worth to its worker and to its firm, from their own Bellman equations.

    Only the wage and the choices come from the solver, not the surplus.
    """
    idle, matches, power = rules.out_of_work, rules.matches, p.bargaining_power
    patience = (1 - p.retirement_rate) / (1 + p.interest_rate)
    lasts = (1 - p.firm_exit_rate) * (1 - p.separation_rate)
    cost = p.match_cost_ratio * p.home_income * matches.accepts**2 / 2
    worker, firm = np.zeros((2, *rules.nash_wage.shape))
    arriving, hiring = np.zeros((2, len(worker), p.skill_points + 1))
    for i in reversed(range(p.skill_points)):
        wage, steps, goes = rules.nash_wage[:, i], matches.step_chance[:, i], matches.accepts[:, i]
        stays = 1 - patience * lasts * (1 - steps)
        ahead = (1 - lasts) * idle[i] + lasts * steps * arriving[:, i + 1]
        worker[:, i] = (wage + patience * ahead) / stays
        ahead = steps * hiring[:, i + 1] - matches.trains[:, i] * rules.grids.training_cost
        firm[:, i] = (rules.grids.revenue[:, i] - wage + patience * lasts * ahead) / stays
        arriving[:, i] = goes * worker[:, i] + (1 - goes) * idle[i] - power * cost[:, i]
        hiring[:, i] = goes * firm[:, i] - (1 - power) * cost[:, i]
    return worker, firm, arriving[:, :-1], hiring[:, :-1], patience


@pytest.mark.parametrize("preset", PRESETS)
def test_the_wage_splits_the_surplus_as_nash_would(preset):
    p, steady = solved(preset)
    rules = steady.equilibrium
    worker, firm, *_ = own_values(p, rules)
    exists, gain = rules.matches.accepts > 0, worker - rules.out_of_work
    assert_allclose(gain[exists], p.bargaining_power * (gain + firm)[exists], rtol=1e-7, atol=1e-7)
    highest_cost = p.match_cost_ratio * p.home_income
    chance = np.minimum((gain + firm) / highest_cost, 1)
    assert_allclose(rules.matches.accepts[exists], chance[exists], atol=1e-7)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_searchers_bellman_equation_holds(preset):
    p, steady = solved(preset)
    rules, beliefs = steady.equilibrium, steady.equilibrium.beliefs
    *_, arriving, _, patience = own_values(p, rules)
    idle, meets = rules.out_of_work, beliefs.worker_contact_rate
    alone = p.depreciation_prob * np.append(idle[0], idle[:-1]) + (1 - p.depreciation_prob) * idle
    ahead = (1 - meets) * alone + meets * beliefs.vacancy_shares @ arriving
    assert_allclose(idle, p.home_income + patience * ahead, rtol=1e-9)


@pytest.mark.parametrize("preset", PRESETS)
def test_no_pair_gains_by_the_other_choice_of_training(preset):
    p, steady = solved(preset)
    rules = steady.equilibrium
    worker, firm, arriving, hiring, _ = own_values(p, rules)
    step_gain = (arriving + hiring)[:, 1:] - (worker + firm)[:, :-1]
    net = p.training_prob * step_gain - rules.grids.training_cost[:, None]
    exists, trains = rules.matches.accepts[:, :-1] > 0, rules.matches.trains[:, :-1]
    assert (np.where(trains, net, -net)[exists] > -1e-7).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_firms_post_until_the_last_vacancy_just_pays(preset):
    p, steady = solved(preset)
    rules, beliefs = steady.equilibrium, steady.equilibrium.beliefs
    gain = beliefs.vacancy_contact_rate * own_values(p, rules)[3] @ beliefs.searcher_shares
    marginal_cost = p.vacancy_cost_scale * rules.vacancies ** (p.vacancy_cost_convexity - 1)
    assert_allclose(marginal_cost, gain, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("preset", PRESETS)
def test_accounting_identities(preset):
    p, steady = solved(preset)
    m, eta = steady.statistics.moments, p.matching_curvature
    assert steady.residual < 1e-9
    searchers, vacancies = m["searchers"], m["vacancies"]
    meetings = searchers * vacancies / (searchers**eta + vacancies**eta) ** (1 / eta)
    assert m["worker_contact_rate"] * searchers == pytest.approx(meetings)
    assert m["vacancy_contact_rate"] * vacancies == pytest.approx(meetings)
    assert m["mean_firm_size"] * m["employers_per_capita"] == pytest.approx(m["employment_rate"])
    assert m["trained_per_firm"] / m["mean_firm_size"] == pytest.approx(m["trained_worker_share"])
    # Jobs that do not end in retirement end in a quarter of sitting out.
    hires = m["employment_rate"] / m["job_duration_years"] / 4
    sitting_out = hires - p.retirement_rate * m["employment_rate"]
    assert m["employment_rate"] + sitting_out + searchers - hires == pytest.approx(1)


def test_regression_our_own_solution_has_not_moved():
    moments = solved("refit_uk")[1].statistics.moments
    pinned = {
        "employment_rate": 0.78778372,
        "mean_wage": 133.64609,
        "sd_log_wage": 1.0336849,
        "mean_firm_size": 16.228432,
        "trained_worker_share": 0.62870995,
        "wage_growth_year_25": 0.7969351,
        "size_wage_premium_50_249": 1.1484153,
    }
    assert {name: moments[name] for name in pinned} == pytest.approx(pinned, rel=1e-6)


def test_an_imposed_training_rule_changes_nothing_if_it_is_the_economys_own():
    own = solved("refit_uk")[1].statistics.moments
    imposed = abm.solve("training", imposed_distortion_elasticity=0.0).moments
    assert imposed["mean_wage"] == pytest.approx(own["mean_wage"])
    foreign = abm.solve("training/refit_uk_with_mexico_training").moments
    assert foreign["trained_worker_share"] < own["trained_worker_share"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"matching_curvature": 0.01}, "so few meet a searcher"),
        ({"productivity_sd": 0.001}, "no type of firm expects profits"),
    ],
)
def test_a_shut_market_is_blamed_on_what_shuts_it(changes, reason):
    with pytest.raises(abm.NoEquilibriumError, match=reason):
        abm.solve("training", **changes)
