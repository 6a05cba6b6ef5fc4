from collections import Counter

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import abm
from abm.models.spillovers import MODEL


def moments(preset="benchmark", **changes):
    return abm.solve(f"spillovers/{preset}", **changes).moments


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    st.fixed_dictionaries(
        {
            "self_employment_probability": st.floats(0, 0.5),
            "self_employment_multiplier": st.floats(1, 6),
            "discount_factor": st.floats(0, 1),
            "substitution_elasticity": st.floats(2, 4),
            "productivity_experienced": st.floats(1.5, 2.6),
            "transit_productivity_floor": st.floats(0.8, 1.25),
            "minimum_wage": st.floats(0.6, 1),
            "tax_rate": st.floats(0, 0.4),
            "tax_whole_wage": st.integers(0, 1),
        }
    )
)
def test_the_chapters_unreduced_conditions_hold(changes):
    p = MODEL.parameters.build(changes)
    try:
        x = MODEL.solve(p).equilibrium
    except abm.NoEquilibriumError:
        reject()
    alpha, v, sigma = (
        p.self_employment_probability,
        p.self_employment_multiplier,
        p.substitution_elasticity,
    )
    w1, w2, r1, r2 = (
        x.wage_young,
        x.wage_experienced,
        p.productivity_young,
        p.productivity_experienced,
    )
    price, highs = sigma / (sigma - 1), p.firms_high_domestic + p.firms_high_foreign

    def complementary(slack, quantity):
        return min(slack, quantity) == pytest.approx(0, abs=1e-9)

    def net(income, trained_and_old=False):
        if p.tax_whole_wage:
            return income / (1 + p.tax_rate * trained_and_old)
        return income - p.tax_rate * max(income - 1, 0)

    # Marginal revenue products, equations (2), (3) and (5).
    assert x.price_high / price * r1 == pytest.approx(w1)
    assert complementary(w2 - x.price_high / price * r2, x.experienced_high)
    assert complementary(w2 - x.transit_productivity, x.transit_workers)
    # Work done in each kind of firm, (6), (8) and (13).
    transit_work = x.transit_productivity * x.transit_workers
    work = x.firms_moderate * (x.output_moderate + p.fixed_cost_moderate)
    assert transit_work + x.ordinary_workers == pytest.approx(work)
    assert x.transit_productivity == pytest.approx(
        p.transit_productivity_floor + p.transit_productivity_range * (1 - transit_work / work)
    )
    fixed = (
        p.firms_high_domestic * p.fixed_cost_domestic + p.firms_high_foreign * p.fixed_cost_foreign
    )
    assert r1 * x.young_high + r2 * x.experienced_high == pytest.approx(
        highs * x.output_high + fixed
    )
    assert (1 - alpha) * x.young_high == pytest.approx(x.experienced_high + x.transit_workers)
    # Careers (9), zero profit (10) and demand (11), (12).
    high = net(w1) + p.discount_factor * ((1 - alpha) * net(w2, True) + alpha * net(v * w2, True))
    assert complementary(
        high - 1 - p.discount_factor * (1 - alpha + alpha * net(v)), w1 - p.minimum_wage
    )
    assert price * x.output_moderate == pytest.approx(x.output_moderate + p.fixed_cost_moderate)
    index = highs * x.price_high ** (1 - sigma) + x.firms_moderate * price ** (1 - sigma)
    assert x.output_high == pytest.approx(x.price_high**-sigma * p.expenditure / index)
    assert x.output_moderate == pytest.approx(price**-sigma * p.expenditure / index)


def test_entries_of_the_four_tables_that_reproduce():
    reproduced, entries = Counter(), Counter()
    for name, preset in MODEL.catalog.presets.items():
        found = moments(name)
        for row in MODEL.published:
            if row.experiment == preset.experiment and row.source.startswith("Table"):
                key = preset.kind, row.source in ("Table 3.1", "Table 3.2")
                entries[key] += 1
                gap = abs(found[row.moment] - row.value)
                reproduced[key] += gap <= MODEL.tolerance(name, row.moment, row.value)
    assert entries == {("printed", True): 102, ("printed", False): 102, ("refit", True): 102}
    assert reproduced == {("printed", True): 81, ("printed", False): 102, ("refit", True): 102}


@pytest.mark.parametrize(("floor", "regime"), [(0.95, 0), (0.9501, 1), (1.088, 1), (1.0882, 2)])
def test_regimes_change_at_the_borders_of_the_appendix(floor, regime):
    assert moments(transit_productivity_floor=floor)["regime"] == regime


def test_regression_values_of_this_solver():
    expected = {
        ("full_transit", "wage_young"): 0.87851,
        ("full_transit", "wage_experienced"): 1.24299,
        ("full_transit", "firms_moderate"): 48.62409,
        ("tax_20_as_worded", "wage_experienced"): 1.21739,
        ("refit_self_employment_10", "self_employed"): 5.59426,
        ("refit_self_employment_10", "foreign_premium"): -0.01541,
        ("refit_self_employment_10", "size_elasticity"): -0.02318,
    }
    found = {(preset, name): moments(preset)[name] for preset, name in expected}
    assert found == pytest.approx(expected, abs=1e-5)


def test_a_larger_industry_has_the_same_wages_and_shares():
    small = moments("transit_99")
    large = moments(
        "transit_99", expenditure=1166.667, firms_high_domestic=50, firms_high_foreign=50
    )
    for name in ("wage_young", "transit_share", "foreign_premium", "size_elasticity"):
        assert large[name] == pytest.approx(small[name])


def test_a_premium_needs_firms_to_compare():
    assert moments(firms_high_foreign=0)["foreign_premium"] is None
    without_domestic = moments(firms_high_domestic=0)
    assert without_domestic["foreign_premium"] > 0
    assert without_domestic["size_elasticity"] is None


def test_the_chapters_claims_hold():
    assert [claim.holds for claim in MODEL.claims()] == [True] * 8


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"expenditure": 30}, abm.NoEquilibriumError, "take all of expenditure = 30"),
        ({"transit_productivity_floor": 3}, abm.NoEquilibriumError, "only trained ones"),
        ({"minimum_wage": 1.1}, abm.InputError, "minimum_wage = 1.1 .* at most 1"),
        ({"productivity_experienced": 1}, abm.InputError, "at least productivity_young"),
        ({"firms_high_domestic": 0, "firms_high_foreign": 0}, abm.InputError, "nobody is trained"),
        ({"tax_whole_wage": 2}, abm.InputError, "tax_whole_wage = 2"),
    ],
)
def test_what_lies_outside_the_model_is_refused(changes, error, message):
    with pytest.raises(error, match=message):
        moments(**changes)
