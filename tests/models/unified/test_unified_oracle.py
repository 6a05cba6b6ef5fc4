import numpy as np
import pytest

import abm
from abm.economics.hiring import entry_against
from abm.inputs.scenario import parameters_of
from abm.models.ladder import skill_loss
from abm.models.unified import MODEL
from abm.models.unified.grids import formal_law

SMALL = {"skill_points": 8, "productivity_points": 9}


@pytest.fixture(scope="module")
def emerging():
    return abm.solve("unified")


@pytest.fixture(
    scope="module",
    params=[
        {},
        {"minimum_wage": 70, "hiring_subsidy": 120, "training_subsidy": 0.3},
        {"training_cost_spread": 0.05, "distortion_elasticity": 0.1, "occupational_choice": False},
    ],
)
def solved(request):
    p = parameters_of(abm.scenario("unified", **request.param))
    return p, MODEL.solve(p).equilibrium


class Job:
    """The worker's and the firm's values in levels, written without the solver's reductions."""

    def __init__(self, p, decisions):
        self.p, self.grids, self.signed = p, decisions.grids, decisions.contracts
        formal = (np.arange(len(self.grids.type_share)) < self.grids.formal_types)[:, None, None]
        law = formal_law(p, p.employer_tax)
        self.cost, self.worth = (np.where(formal, rate, 1) for rate in law[:2])
        self.tax, self.subsidy, self.covered = (formal * amount for amount in law[2:5])
        self.minimum = np.where(formal, p.minimum_wage, -np.inf)
        self.jobless = decisions.values[0][:, None]
        self.worker = self.signed.worker_gain + self.jobless
        self.firm = self.signed.firm_gain - self.tax
        self.match_cost = p.match_cost_ratio * p.home_income

    def agrees(self, firm_gain):
        power = self.p.bargaining_power
        covered = np.minimum(self.signed.worker_gain / power, firm_gain / (1 - power))
        return np.clip(covered / self.match_cost, 0, 1)

    def on_arrival(self, value, fallback, share):
        a = self.agrees(self.signed.firm_gain)
        return a * (value - share * self.match_cost * a / 2) + (1 - a) * fallback

    def tomorrow(self, now, arrival, t):
        p, shock = self.p, self.p.match_shock_rate
        redrawn = (arrival @ self.grids.node_share)[..., None]
        steps = (p.learning_prob + p.training_prob * t) * (self.grids.skill < self.grids.skill[-1])[
            :, None
        ]
        above = np.roll((1 - shock) * arrival + shock * redrawn, -1, axis=1)
        return steps * above + (1 - steps) * ((1 - shock) * now + shock * redrawn)

    def worker_value(self, now, wage, t):
        p = self.p
        arrival = self.on_arrival(self.worker, self.jobless, p.bargaining_power)
        future = p.match_survival * self.tomorrow(now, arrival, t)
        return self.worth * wage + p.discount * (future + (1 - p.match_survival) * self.jobless)

    def firm_value(self, now, wage, t):
        p = self.p
        arrival = self.on_arrival(self.firm, -self.tax, 1 - p.bargaining_power)
        price = (1 - self.covered) * self.grids.training_cost[:, None, None]
        lasting = self.tomorrow(now, arrival, t) - price * t * (
            1 - p.training_cost_spread * (1 - t)
        )
        future = (1 - p.separation_rate) * lasting - p.separation_rate * self.tax
        return self.grids.revenue - self.cost * wage + p.discount * (1 - p.firm_exit_rate) * future

    def nash_wage_and_firm_value(self, t):
        """If the pair trained with chance t for as long as its state lasts."""

        def lasting(value, wage):
            return value(0, wage, t) / (1 - value(1, wage, t) + value(0, wage, t))

        def imbalance(wage):
            worker = (lasting(self.worker_value, wage) - self.jobless) * self.cost / self.worth
            firm = lasting(self.firm_value, wage) + self.tax
            return (1 - self.p.bargaining_power) * worker - self.p.bargaining_power * firm

        nash = 100 * imbalance(0) / (imbalance(0) - imbalance(100))
        return nash, lasting(self.firm_value, np.maximum(nash, self.minimum))


def close(left, right):
    return np.allclose(left, right, rtol=1e-8, atol=1e-6)


def test_both_sides_of_a_job_meet_their_bellman_equations(solved):
    job = Job(*solved)
    terms = job.signed.wage, job.signed.training
    assert close(job.worker_value(job.worker, *terms), job.worker)
    assert close(job.firm_value(job.firm, *terms), job.firm)
    assert close(job.signed.goes_on, job.agrees(job.signed.firm_gain))


def test_the_wage_is_the_larger_of_nash_and_the_minimum(solved):
    job = Job(*solved)
    nash, _ = job.nash_wage_and_firm_value(job.signed.training)
    assert close(job.signed.wage, np.maximum(nash, job.minimum))
    assert (nash < job.minimum - 1).any()


def test_no_other_training_pays_the_firm_more(solved):
    job = Job(*solved)
    for t in np.linspace(0, 1, 21):
        assert (job.nash_wage_and_firm_value(t)[1] <= job.firm + 1e-5).all()


def test_the_jobless_and_owners_meet_their_bellman_equations(solved):
    p, decisions = solved
    job, beliefs, (jobless, owner) = Job(*solved), decisions.beliefs, decisions.values
    a = job.agrees(job.signed.firm_gain - np.maximum(job.tax - job.subsidy, 0))
    met = a * (job.worker - p.bargaining_power * job.match_cost * a / 2) + (1 - a) * job.jobless
    meets = beliefs.worker_contact_rate
    search = (1 - meets) * skill_loss(p) @ jobless
    search += meets * beliefs.vacancy_shares @ (met @ job.grids.node_share)

    def best(business):
        both = p.taste_scale * np.logaddexp(search / p.taste_scale, business / p.taste_scale)
        return both if p.occupational_choice else search

    assert close(p.jobless_income + p.discount * best(owner - p.own_account_entry_cost), jobless)
    tomorrow = p.own_account_exit_rate * jobless + (1 - p.own_account_exit_rate) * best(owner)
    assert close(job.grids.own_account_income + p.discount * tomorrow, owner)


def test_entry_between_two_sectors_is_what_a_fine_grid_of_costs_gives():
    formal, informal = np.array([0.0, 900, 2500, 5000, 3000]), np.array([50.0, 100, 900, 60, 4000])
    draws = (np.arange(1000) + 0.5) / 500 - 1
    cost, rival_cost = 2000 * (1 + 0.8 * draws)[:, None], 80 * (1 + 0.8 * draws)
    chance, paid = entry_against(formal, 2000, informal, 80, 0.8)
    for k in range(len(formal)):
        enters = formal[k] - cost > np.maximum(informal[k] - rival_cost, 0)
        assert chance[k] == pytest.approx(enters.mean(), abs=1e-3)
        assert chance[k] * paid[k] == pytest.approx((enters * cost).mean(), abs=3)


def test_with_every_mechanism_off_it_is_the_training_economy():
    limit = abm.solve("unified/training_limit").moments
    training = abm.solve("training/refit_uk").moments
    shared = limit.keys() & training.keys()
    assert len(shared) >= 20
    for name in shared:
        assert limit[name] == pytest.approx(training[name], rel=1e-6), name
    assert limit["informal_employment"] == limit["own_account_employment"] == 0


def test_firm_sizes_add_up_to_the_employees(emerging):
    p = parameters_of(emerging.scenario)
    cases, moments = MODEL.solve(p).statistics.cases, emerging.moments
    for sector in ("formal", "informal"):
        staff = cases[f"mean_firm_size_{sector}"] * moments[f"mean_firm_size_{sector}"]
        assert staff == pytest.approx(moments[f"{sector}_employment"], rel=1e-7)


def test_regression_our_own_values_for_the_default_economy(emerging):
    pinned = {
        "formal_employment": 0.413352, "informal_employment": 0.218366,
        "own_account_employment": 0.205236, "mean_wage": 96.974979, "welfare": 96.778875,
        "mean_firm_size": 5.190122, "trained_worker_share": 0.211822,
    }  # fmt: skip
    assert emerging.scenario.preset == "emerging"
    assert emerging.residual < 1e-9
    assert {name: emerging.moments[name] for name in pinned} == pytest.approx(pinned, rel=1e-5)


def test_beliefs_without_exact_values_do_not_end_the_search():
    assert abm.solve("unified", training_cost_spread=0).residual < 1e-9


def test_a_balanced_budget_takes_the_lowest_tax_wherever_the_search_starts():
    funded = abm.scenario("unified/funded_benefit", **SMALL, government_spending=5)
    found = [abm.solve(funded, employer_tax=start).moments for start in (0.2, 1.5)]
    tax = found[0]["employer_tax_rate"]
    assert found[1]["employer_tax_rate"] == pytest.approx(tax, abs=1e-6)
    assert found[0]["government_budget"] == pytest.approx(0, abs=1e-6)
    lower = abm.solve(funded, balanced_budget=False, employer_tax=tax - 0.02)
    assert lower.moments["government_budget"] < 0


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"potential_entrants": 0}, "potential_entrants is 0"),
        ({"matching_curvature": 0.01}, "under one searcher in"),
        ({"unemployment_benefit": 1e5}, "no job leaves both sides better off"),
        ({"balanced_budget": 1, "government_spending": 50}, "leaves a deficit"),
    ],
)
def test_an_economy_without_an_equilibrium_says_why(changes, reason):
    with pytest.raises(abm.NoEquilibriumError, match=reason):
        abm.solve("unified", **SMALL, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"bargaining_power": 0},
        {"employee_tax": 1},
        {"minimum_wage": -1},
        {"informal_sector": 2},
        {"match_points": 100, "skill_points": 100},
    ],
)
def test_bad_input_is_refused_by_name(changes):
    with pytest.raises(abm.InputError, match=next(iter(changes))):
        abm.scenario("unified", **changes)
