"""The oracle against the unreduced equations, brute force, and the paper."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import abm
from abm.models.self_employment import MODEL, accounting, entry

SKILLS = ("low", "high")


def preset(name="refit_benchmark", **changes):
    return MODEL.parameters.build(MODEL.catalog.presets[name].parameters | changes)


@pytest.fixture(scope="module")
def refit():
    return MODEL.solve(preset())


@pytest.fixture(scope="module")
def taxed():
    p = preset("refit_benefit_low_taxed")
    return p, MODEL.solve(p).equilibrium.decisions


def values(p, decisions, k):
    """A searcher's U, W and S, from the linear Bellman equations in levels."""
    beta, r, phi = p.discount, p.interest_rate, p.retirement_rate
    delta, chi = p.pair("casual_probability")[k], p.pair("government_offer_rate")[k]
    b, f, s = decisions.pool_income[k], decisions.beliefs.job_finding[k], p.job_end_rate[k]
    government = p.pair("government_wage")[k] / (1 - beta)
    system = [
        [1 - (1 - chi) * delta * beta, 0, -(1 - chi) * (1 - delta)],
        [-(s - phi) / (1 + r), 1 - (1 - s) / (1 + r), 0],
        [-beta * (1 - f), -beta * f, 1],
    ]
    flows = [chi * (b + beta * government) + (1 - chi) * delta * b, decisions.wage[k], b]
    return np.linalg.solve(system, flows)


def value_of_draws(p, decisions, k, taste, pool):
    """E max over the options after a draw, by adaptive quadrature of values in levels."""
    lasts = p.discount * (1 - p.business_exit_rate)
    after = p.discount * p.business_exit_rate * pool
    sd = p.pair("productivity_sd")[k]

    def best(draw):
        z = np.exp(sd * draw - sd**2 / 2)
        alone = p.pair("own_account_productivity")[k] * p.pair("worker_productivity")[k] * z
        options = [pool, (taste * alone + after) / (1 - lasts)]
        for j in range(k + 1):
            gamma = p.pair("returns_to_scale")[j]
            n = decisions.size[k, 1 + j] * z ** (1 / (1 - gamma))
            output = z * (p.pair("worker_productivity")[j] * n) ** gamma
            cost = (1 + p.payroll_tax) * decisions.wage[j]
            cost += p.attrition[j] * decisions.hiring_cost[j]
            running = (taste * (output - cost * n) + after) / (1 - lasts)
            options.append(running - decisions.hiring_cost[j] * n)
        return max(options)

    ordinary = quad(lambda e: best(e) * norm._pdf(e), -9, 10, limit=200, epsrel=1e-9)[0]
    top = p.pair("top_probability")[k]
    return (1 - top) * ordinary + top * best(p.pair("top_level")[k])


@pytest.mark.parametrize("k", [0, 1])
def test_the_reservation_flow_solves_the_bellman_equations(taxed, k):
    p, decisions = taxed
    pool, _, _ = values(p, decisions, k)
    assert (1 - p.discount) * pool == pytest.approx(decisions.outlooks[k].reservation, rel=1e-10)


@pytest.mark.parametrize("k", [0, 1])
def test_wage_and_size_solve_the_stole_zwiebel_bargain(taxed, k):
    p, decisions = taxed
    eta, gamma, t = p.pair("bargaining_power")[k], p.pair("returns_to_scale")[k], p.payroll_tax
    pool, job, _ = values(p, decisions, k)
    c, n, a = decisions.hiring_cost[k], decisions.size[1, 1 + k], p.pair("worker_productivity")[k]
    rate = (p.interest_rate + p.job_end_rate[k]) / (1 + p.interest_rate)

    # The schedule that gives the worker the share η of the marginal flow at every headcount.
    def wage(size):
        product = gamma * a**gamma * size ** (gamma - 1)
        slope = eta / (1 - eta + eta * (1 + t) * gamma)
        return slope * product + (1 - eta) / (1 + eta * t) * (1 - p.discount) * pool

    def marginal(size, h=1e-6):
        def profit(x):
            return (a * x) ** gamma - (1 + t) * wage(x) * x

        return (profit(size + h) - profit(size - h)) / (2 * h)

    for size in (n / 2, n, 3 * n):
        surplus = wage(size) - (1 - p.discount) * pool
        assert (1 - eta) * surplus == pytest.approx(eta * marginal(size), abs=1e-8)
    assert wage(n) == pytest.approx(decisions.wage[k], rel=1e-10)
    assert marginal(n) == pytest.approx((p.business_discount + p.attrition[k]) * c, rel=1e-6)
    assert (1 - eta) * (job - pool) == pytest.approx(eta * marginal(n) / rate, rel=1e-6)


@pytest.mark.parametrize("k", [0, 1])
def test_the_threshold_taste_is_indifferent_between_search_and_entry(taxed, k):
    p, decisions = taxed
    pool, _, search = values(p, decisions, k)
    draws = value_of_draws(p, decisions, k, decisions.thresholds[k], pool)
    assert p.discount * (draws - p.pair("entry_cost")[k]) == pytest.approx(search, rel=1e-7)


def test_forward_looking_entrants_solve_their_own_bellman_equation():
    p = preset(forward_looking_entrants=True)
    steady = MODEL.solve(p)
    decisions, beta = steady.equilibrium.decisions, p.discount
    taste, b = 3 * decisions.thresholds[0], decisions.pool_income[0]
    pool = entry.fallback_flow(decisions.outlooks[0], taste) / (1 - beta)
    attempt = beta * (value_of_draws(p, decisions, 0, taste, pool) - p.entry_cost_low)
    chi, delta = p.government_offer_rate_low, p.casual_probability_low
    offered = b + beta * p.government_wage_low / (1 - beta)
    expected = chi * offered + (1 - chi) * (delta * (b + beta * pool) + (1 - delta) * attempt)
    assert pool == pytest.approx(expected, rel=1e-7)
    assert pool > values(p, decisions, 0)[0]


def test_markets_clear_and_shares_add_up(refit):
    moments = refit.statistics.moments
    assert set(moments) == {moment.name for moment in MODEL.moments}
    assert refit.residual < 1e-9
    for skill in SKILLS:
        kinds = ("employee", "own_account", "employer", "casual", "government")
        assert sum(moments[f"{kind}_share_{skill}"] for kind in kinds) == pytest.approx(1)
        assert moments[f"labor_demand_ratio_{skill}"] == pytest.approx(1)


def test_regression_values_of_this_solver(refit):
    pinned = {
        "job_finding_rate_low": 0.0664448,
        "job_finding_rate_high": 0.0689433,
        "unemployment_rate_low": 0.236444,
        "employer_share_low": 0.152901,
        "median_firm_size_high": 1.697684,
        "high_owners_low_tech_share": 0.813996,
        "newborn_flow_value_low": 0.726466,
        "welfare": 0.948976,
    }
    assert {name: refit.statistics.moments[name] for name in pinned} == pytest.approx(pinned, 1e-5)


def test_a_start_from_which_newton_stalls_still_clears():
    assert MODEL.solve(preset("refit_vacancy_cost_low")).residual < 1e-9


def test_the_balanced_tax_pays_for_the_benefit():
    p = preset("refit_benefit_low_balanced")
    m = MODEL.solve(p).statistics.moments
    base = sum(
        p.population[k]
        * (1 - m[f"unemployment_rate_{skill}"])
        * (
            m[f"wage_{skill}"] * m[f"employee_share_{skill}"]
            + p.pair("government_wage")[k] * m[f"government_share_{skill}"]
        )
        for k, skill in enumerate(SKILLS)
    )
    pool = p.population[0] * m["unemployment_rate_low"] / (1 - p.casual_probability_low)
    paid = p.benefit_low * pool * (1 - p.free_chance[0] * m["entry_rate_low"])
    assert m["payroll_tax_rate"] * base == pytest.approx(paid, rel=1e-8)


def test_pinned_wages_give_the_papers_response_to_a_tax():
    before, after = (
        MODEL.solve(preset(name)).statistics.moments["wage_high"]
        for name in ("pinned_benchmark", "pinned_benefit_low_taxed")
    )
    assert after / before - 1 == pytest.approx(-0.042, abs=0.002)


def test_the_beveridge_curve_agrees_with_the_oracle():
    p = preset("pinned_benchmark")
    moments = MODEL.solve(p).statistics.moments
    curve = accounting.BeveridgeCurve(p, moments)
    assert curve.unemployment() == pytest.approx(
        [moments[f"unemployment_rate_{s}"] for s in SKILLS]
    )
    # Without entrants, equation 3 is the whole model, at any job-finding rate.
    closed = p.replace(entry_cost_low=1e9, entry_cost_high=1e9)
    faster = closed.replace(matching_efficiency=2, match_destruction_rate_low=0.025)
    curve = accounting.BeveridgeCurve(closed, MODEL.solve(closed).statistics.moments)
    expected = MODEL.solve(faster).statistics.moments["unemployment_rate_low"]
    assert curve.unemployment(separations=0.5, finding=2)[0] == pytest.approx(expected)


def test_every_published_figure_has_a_preset_and_a_moment():
    experiments = {entry.experiment for entry in MODEL.catalog.presets.values()}
    names = {moment.name for moment in MODEL.moments}
    for row in MODEL.published:
        assert row.experiment in experiments
        assert row.moment.removesuffix("_change").removesuffix("_relative") in names


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"vacancy_cost_low": 1e-4}, "would exceed 1"),
        ({"entry_cost_high": 1e9}, "high-skill wage work"),
        ({"fixed_tightness_low": 4, "fixed_tightness_high": 0.1}, "above 1"),
        (
            {"benefit_low": 0.1053, "balanced_budget": True, "tax_government_wages": False},
            "no payroll tax up to 100%",
        ),
    ],
)
def test_no_equilibrium_gives_the_reason(changes, reason):
    with pytest.raises(abm.NoEquilibriumError, match=reason):
        MODEL.solve(preset(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"returns_to_scale_low": 1}, "returns_to_scale_low = 1 .* at most 0.95"),
        ({"casual_probability_high": "nan"}, "casual_probability_high"),
        ({"entry_cost": 3}, "Did you mean 'entry_cost_"),
        ({"fixed_tightness_low": 0.004}, "both or neither"),
        ({"balanced_budget": True, "payroll_tax": 0.1}, "must be 0"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(abm.InputError, match=message):
        preset(**changes)
