from collections import Counter

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from abm.errors import InputError, NoEquilibriumError
from abm.models.cross_skill import MODEL
from abm.models.cross_skill.decisions import Beliefs, Matches
from abm.models.cross_skill.inversion import recover

BENCHMARK = MODEL.parameters()
EVERY_POLICY = {
    "employment_subsidy_low": 10, "employment_subsidy_high": -5, "hiring_subsidy_low": 300,
    "hiring_subsidy_high": 900, "firing_tax_low": 200, "firing_tax_high": 500,
    "unemployment_benefit": 4, "matching_elasticity": 0.4,
}  # fmt: skip
ONLY_SIMPLE, ONLY_COMPLEX = {"low_skill_share": 0.97}, {"unemployment_benefit": 35}
ECONOMIES = [{}, EVERY_POLICY, ONLY_SIMPLE, ONLY_COMPLEX]
MATCHES = ("simple_low", "simple_high", "complex_high")


def solved(changes):
    p = BENCHMARK.replace(**changes)
    return p, MODEL.solve(p).statistics.moments


def by_match(moments, prefix):
    return np.array([moments[f"{prefix}_{match}"] for match in MATCHES])


def rates(moments):
    share = moments["simple_vacancy_share"]
    return moments["contact_rate"] * share, moments["contact_rate"] * (1 - share)


def check_equilibrium(p, m):
    """The model as first stated, with nothing substituted out."""
    r, (simple, best) = p.discount_rate, rates(m)
    worker, firm, wage = (by_match(m, name) for name in ("value_worker", "value_firm", "wage"))
    idle = np.array([m[f"value_unemployed_{skill}"] for skill in ("low", "high", "high")])
    ends = np.array([p.separation_rate_simple] * 2 + [p.separation_rate_complex])
    output = np.array([p.output_simple_low, p.output_simple_high, p.output_complex_high])
    subsidy, at_hire, tax = (
        np.array([getattr(p, f"{name}_{skill}") for skill in ("low", "high", "high")])
        for name in ("employment_subsidy", "hiring_subsidy", "firing_tax")
    )
    quits, gain = np.array([0, best, 0]), worker - idle

    assert r * idle[0] == pytest.approx(p.idle_income + simple * gain[0])
    assert r * idle[1] == pytest.approx(p.idle_income + simple * gain[1] + best * gain[2])
    assert r * worker == pytest.approx(wage - ends * gain + quits * (worker[2] - worker))
    assert r * firm == pytest.approx(output + subsidy - wage - ends * (firm + tax) - quits * firm)
    assert (1 - p.bargaining_power) * gain == pytest.approx(p.bargaining_power * (firm + at_hire))

    low, high, jobs = m["unemployed_low"], m["unemployed_high"], by_match(m, "employed")
    hires = np.array([simple * low, simple * high, best * (high + jobs[1])])
    assert hires == pytest.approx((ends + quits) * jobs)
    assert (low + jobs[0], low + high + jobs.sum()) == pytest.approx((p.low_skill_share, 1))

    contact_rate = p.matching_efficiency * m["tightness"] ** (1 - p.matching_elasticity)
    assert contact_rate == pytest.approx(m["contact_rate"])
    meets = contact_rate / m["tightness"] * np.array([low, high, high + jobs[1]])
    earned = meets * (firm + at_hire) / (low + high + jobs[1]) / p.vacancy_cost
    for rate, earnings in ((simple, earned[:2].sum()), (best, earned[2])):
        assert earnings == pytest.approx(1) if rate else earnings <= 1

    cost = subsidy @ jobs + at_hire @ hires - tax @ (ends * jobs)
    assert m["policy_cost"] == pytest.approx(cost + p.unemployment_benefit * (low + high), abs=1e-9)


@pytest.mark.parametrize("changes", ECONOMIES)
def test_unreduced_equations_hold(changes):
    check_equilibrium(*solved(changes))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(0.7, 1.3), min_size=12, max_size=12))
def test_they_hold_around_the_benchmark(factors):
    values = list(BENCHMARK.model_dump().items())[:12]
    changes = {name: value * by for (name, value), by in zip(values, factors, strict=True)}
    try:
        p, moments = solved(changes)
    except NoEquilibriumError:
        reject()
    if not moments["corner"]:
        check_equilibrium(p, moments)
    assert 0 < moments["unemployment_rate"] < 1


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (0.046, 0.464, 0.4185809, 0)),
        ({"firing_tax_low": 300, "firing_tax_high": 500}, (0.04272423, 0.4233255, 0.4521606, 0)),
        (ONLY_SIMPLE, (0.03566492, 1, 0.3592927, 1)),
        (ONLY_COMPLEX, (0.02435629, 0, 0.8266447, 1)),
    ],
)
def test_regression_values_of_this_solver(changes, expected):
    _, moments = solved(changes)
    names = ("contact_rate", "simple_vacancy_share", "unemployment_rate", "corner")
    assert [moments[name] for name in names] == pytest.approx(expected)


def test_where_nobody_would_quit_for_a_complex_job_only_simple_ones_are_posted():
    p, m = solved({"output_simple_high": 450})
    assert m["simple_vacancy_share"] == 1
    assert m["value_worker_complex_high"] < m["value_worker_simple_high"]
    seekers = m["unemployment_rate"] + m["employed_simple_high"]
    meets = m["contact_rate"] / m["tightness"] / seekers / p.vacancy_cost
    low, high, best = by_match(m, "value_firm")
    assert meets * (m["unemployed_low"] * low + m["unemployed_high"] * high) == pytest.approx(1)
    assert meets * m["unemployed_high"] * best < 1


def test_the_thesis_margin_turns_negative_before_the_corner():
    _, moments = solved({"low_skill_share": 0.9})
    assert solved({})[1]["thesis_entry_margin"] > 0 > moments["thesis_entry_margin"]
    assert not moments["corner"]


def test_matching_efficiency_only_chooses_units():
    cost = BENCHMARK.vacancy_cost * (0.046 / 2) ** 2
    _, rescaled = solved({"matching_efficiency": 0.046, "vacancy_cost": cost})
    assert rescaled["tightness"] == pytest.approx(1)
    assert rescaled["unemployment_rate"] == pytest.approx(solved({})[1]["unemployment_rate"])


def test_only_table_4_6_fails_to_reproduce():
    presets = MODEL.catalog.presets
    found = {name: solved(preset.parameters)[1] for name, preset in presets.items()}
    misses = Counter(
        row.experiment
        for row in MODEL.published
        if not abs(found[row.experiment][row.moment] - row.value) <= row.tolerance
    )
    assert (len(MODEL.published), misses) == (323, {"hiring_subsidy_high": 15})


def test_the_defaults_are_the_inversion_of_the_posterior_means():
    found = recover(BENCHMARK, Beliefs.of(0.046, 0.464), Matches(191.165, 247.411, 323.422))
    assert found == pytest.approx([getattr(BENCHMARK, name) for name in found._fields], rel=1e-12)


def test_an_inverted_economy_shows_what_was_observed():
    seen = {"contact_rate": 0.08, "simple_vacancy_share": 0.55, "wage_complex_high": 360}
    known = BENCHMARK.replace(bargaining_power=0.3, matching_elasticity=0.7)
    found = recover(known, Beliefs.of(0.08, 0.55), Matches(191.165, 247.411, 360))
    moments = MODEL.solve(known.replace(**found._asdict())).statistics.moments
    assert {name: moments[name] for name in seen} == pytest.approx(seen)
    assert moments["recovered_vacancy_cost"] == pytest.approx(found.vacancy_cost)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"bargaining_power": 1}, "whole surplus"),
        ({"unemployment_income": 400}, "no match yields more"),
        ({"vacancy_cost": 1e15, "matching_elasticity": 0.05}, "even with so few rivals"),
        ({"output_simple_high": 150}, "high-skilled would refuse simple jobs"),
        ({"output_simple_low": 150, "output_simple_high": 900}, "low-skilled would refuse"),
    ],
)
def test_no_equilibrium_gives_the_economic_reason(changes, reason):
    with pytest.raises(NoEquilibriumError, match=reason):
        solved(changes)


@pytest.mark.parametrize(
    "changes", [{"low_skill_share": 1}, {"vacancy_cost": 0}, {"discount_rate": "nan"}]
)
def test_bad_parameters_are_refused_by_name(changes):
    with pytest.raises(InputError, match=f"{next(iter(changes))} = .* must be"):
        BENCHMARK.replace(**changes)
