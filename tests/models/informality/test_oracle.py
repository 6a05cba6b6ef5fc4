import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from abm.economics.normal_law import hermite
from abm.errors import InputError, NoEquilibriumError
from abm.models.informality import MODEL
from abm.models.informality.decisions import INCUMBENT, INFORMAL, NEW_HIRE, UNEMPLOYED, decide
from abm.models.informality.stocks import steady_population

PRINTED = MODEL.parameters()
EVERY_POLICY = {
    "severance": 10, "social_security_valuation": 0.3, "health_subsidy": 0.3,
    "bargaining_power": 0.4, "matching_elasticity": 0.6,
}  # fmt: skip


def moments_of(changes):
    return MODEL.solve(PRINTED.replace(**changes)).statistics.moments


def of_preset(name):
    return moments_of(MODEL.catalog.presets[name].parameters)


class Job:
    """One type's job, valued from its wage alone. N and J are linear in productivity x."""

    def __init__(self, p, rules, job, y):
        formal = job != INFORMAL
        slope = p.productivity_slope_formal if formal else p.productivity_slope_informal
        sd = p.productivity_sd_formal if formal else p.productivity_sd_informal
        self.threshold = rules.threshold[job, 0]
        law = stats.lognorm(sd, scale=y**slope)
        self.kept = law.sf(self.threshold)
        self.mean_kept = law.expect(lb=max(self.threshold, 0), conditional=True)
        self.wage = np.polynomial.Polynomial([rules.wage_base[job, 0], rules.wage_slope[job]])

    def over_kept(self, value):
        return self.kept * value(self.mean_kept)

    def value(self, flow, discount, shock):
        """V(x) in (r + λ)·V = flow(x) + λ·E[V(x'); x' kept]."""
        total = discount + shock
        return (flow + shock * self.over_kept(flow) / (total - shock * self.kept)) / total


@pytest.mark.parametrize("score", [-3.0, 0.0, 2.0])
@pytest.mark.parametrize(
    ("changes", "rate"),
    [({}, 2.4), (EVERY_POLICY, 1.0), ({"unemployment_income": -30, "severance": 5}, 0.1)],
    ids=["printed", "policies", "negative_thresholds"],
)
def test_wages_and_thresholds_solve_the_unreduced_value_equations(changes, rate, score):
    p, x = PRINTED.replace(**changes), np.polynomial.Polynomial([0, 1])
    r, shock, power, s = p.discount_rate, p.shock_rate, p.bargaining_power, p.severance
    take_home = 1 - p.employee_tax + p.social_security_valuation * (p.employee_tax + p.employer_tax)
    with_care = 1 + p.health_subsidy_valuation * p.health_subsidy
    rules, y = decide(p, rate, np.array([score])), math.exp(p.log_type_mean + p.log_type_sd * score)
    informal, new, old = (Job(p, rules, job, y) for job in (INFORMAL, NEW_HIRE, INCUMBENT))
    idle = rules.outside[0] / r

    worker_i = informal.value(
        with_care * informal.wage + shock * (1 - informal.kept) * idle, r, shock
    )
    firm_i = informal.value(p.price_informal * x - informal.wage, r, shock)
    gain_i = informal.over_kept(worker_i - idle)

    def formal_flows(job):
        dismissal = shock * (1 - old.kept)
        profit = p.price_formal * x - (1 + p.employer_tax) * job.wage - dismissal * s
        return take_home * job.wage + dismissal * (idle + gain_i), profit

    worker_s, firm_s = (old.value(flow, r, shock) for flow in formal_flows(old))
    worker_f, firm_f = (
        (flow + shock * old.over_kept(later)) / (r + shock)
        for flow, later in zip(formal_flows(new), (worker_s, firm_s), strict=True)
    )
    search = p.informal_contact_rate * gain_i + rate * new.over_kept(worker_f - idle)
    assert r * idle == pytest.approx(p.unemployment_income + search, abs=1e-5)

    wedge = take_home / (1 + p.employer_tax)
    for state, job, worker, firm, transfer in (
        (INFORMAL, informal, worker_i, firm_i, with_care),
        (NEW_HIRE, new, worker_f, firm_f, wedge),
        (INCUMBENT, old, worker_s, firm_s + s, wedge),
    ):
        split = (1 - power) * (worker - idle) - power * transfer * firm
        assert split.coef == pytest.approx(0, abs=1e-5)
        assert worker(job.threshold) == pytest.approx(idle, abs=1e-5)
        assert firm(job.threshold + 1) == pytest.approx(rules.firm_slope[state], abs=1e-5)


@pytest.mark.parametrize("changes", [{}, EVERY_POLICY])
def test_stocks_are_stationary_and_vacancies_break_even(changes):
    p = PRINTED.replace(**changes, type_nodes=8)
    steady = MODEL.solve(p)
    rate, moments, shock = steady.equilibrium, steady.statistics.moments, p.shock_rate
    formal_gain = informal_gain = 0
    for score, weight in zip(*hermite(8), strict=True):
        rules = decide(p, rate, np.array([score]))
        y = math.exp(p.log_type_mean + p.log_type_sd * score)
        informal, new, old = (Job(p, rules, job, y) for job in (INFORMAL, NEW_HIRE, INCUMBENT))
        ends = shock * (1 - old.kept)
        after_shock = [ends * (1 - informal.kept), ends * informal.kept, 0, shock * old.kept]
        flows = np.array(
            [
                [0, p.informal_contact_rate * informal.kept, rate * new.kept, 0],
                [shock * (1 - informal.kept), 0, 0, 0],
                after_shock,
                after_shock,
            ]
        )
        shares = steady_population(p, rate, rules).shares[:, 0]
        assert shares @ flows == pytest.approx(shares * flows.sum(axis=1))
        meetings = p.informal_contact_rate * shares[UNEMPLOYED] + ends * shares[NEW_HIRE:].sum()
        formal_gain += (
            weight * rate * shares[UNEMPLOYED] * rules.firm_slope[NEW_HIRE]
            * new.kept * (new.mean_kept - new.threshold)
        )  # fmt: skip
        informal_gain += (
            weight * meetings * rules.firm_slope[INFORMAL]
            * informal.kept * (informal.mean_kept - informal.threshold)
        )  # fmt: skip
    unemployed, tightness = moments["unemployment_rate"], moments["tightness_formal"]
    informal_vacancies = moments["tightness_informal"] * (unemployed + moments["formal_employment"])
    assert formal_gain == pytest.approx(p.vacancy_cost * tightness * unemployed)
    assert informal_gain == pytest.approx(p.vacancy_cost * informal_vacancies)
    assert rate == pytest.approx(p.matching_efficiency * tightness ** (1 - p.matching_elasticity))


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(0.7, 1.3), min_size=19, max_size=19), st.floats(0, 20))
def test_identities_hold_around_the_benchmark(factors, severance):
    values = list(PRINTED.model_dump().items())[:19]
    changes = {name: value * by for (name, value), by in zip(values, factors, strict=True)}
    p = PRINTED.replace(**changes, severance=severance)
    steady = MODEL.solve(p)
    m, wages = steady.statistics.moments, steady.statistics.distributions["wage"]
    shares = np.array([m["unemployment_rate"], m["formal_employment"], m["informal_employment"]])
    types = [m[f"mean_type_{state}"] for state in ("unemployed", "formal", "informal")]
    assert steady.residual < 1e-9
    assert (shares.sum(), shares @ types) == pytest.approx((1, p.type_mean))
    # The histogram and the moments integrate over types and productivity in different ways.
    assert wages.mean == pytest.approx(m["mean_wage"], rel=1e-3)
    assert wages.logs.sd**2 == pytest.approx(m["log_wage_variance"], abs=2e-4)


def test_regression_values_of_this_solver():
    expected = {
        "unemployment_rate": 0.12150527, "formal_employment": 0.32490776,
        "tightness_formal": 1.28402426, "tightness_informal": 0.33908793,
        "mean_wage_formal": 8.08773500, "log_wage_gap": 0.18291370, "log_wage_variance": 0.06450785,
    }  # fmt: skip
    moments = moments_of({"severance": 10})
    assert {name: moments[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("prefix", "reproduced"), [("", 22), ("refit_", 34)])
def test_how_many_published_figures_reproduce(prefix, reproduced):
    found = {name: of_preset(prefix + name) for name in {row.experiment for row in MODEL.published}}
    met = [
        abs(found[name][moment] - value) <= MODEL.tolerance(name, moment, value)
        for name, moment, value, *_ in MODEL.published
    ]
    assert (sum(met), len(met)) == (reproduced, 87)


def test_taxes_and_prices_move_the_market_as_published():
    published = {(row.experiment, row.moment): row.value for row in MODEL.published}
    base = of_preset("refit_benchmark")
    market = ("unemployment_rate", "formal_employment", "informal_employment", "tightness_formal")
    for name in {name for name, _ in published if name.startswith(("taxes", "price"))}:
        found = of_preset(f"refit_{name}")
        for moment in (moment for moment in market if (name, moment) in published):
            printed = published[name, moment] - published["benchmark", moment]
            assert printed * (found[moment] - base[moment]) > 0, (name, moment)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"bargaining_power": 1}, "whole surplus"),
        ({"unemployment_income": 1e5}, "no formal vacancy can pay"),
        ({"unemployment_income": -1e4, "vacancy_cost": 1e7}, "no shock is bad enough"),
        ({"vacancy_cost": 1e-6, "matching_efficiency": 1e4}, "still pay"),
    ],
)
def test_no_equilibrium_gives_the_economic_reason(changes, reason):
    with pytest.raises(NoEquilibriumError, match=reason):
        moments_of(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"severance": -1},
        {"shock_rate": 0},
        {"type_nodes": 2.5},
        {"type_variance": 1e6},
        {"employee_tax": 1},
    ],
)
def test_bad_parameters_are_refused_by_name(changes):
    with pytest.raises(InputError, match=f"{next(iter(changes))} = .* must be"):
        PRINTED.replace(**changes)
