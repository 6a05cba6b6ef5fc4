import numpy as np
import polars as pl
import pytest
from scipy import stats

import abm
from abm.models.cross_skill import mixture, prior
from abm.models.cross_skill.decisions import Beliefs, Matches
from abm.models.cross_skill.entry import thesis_entry_margin
from abm.models.cross_skill.geweke import joint_distribution_test
from abm.models.cross_skill.inversion import recover
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.posterior_policies import carry_through, shifts
from abm.models.cross_skill.prior import Known, Prior

BASE = CrossSkillParameters()
KNOWN = Known.of(BASE)


def test_the_sampler_passes_gewekes_test_and_a_planted_error_fails_it():
    right = joint_distribution_test(Prior(), Prior(), KNOWN, 500_000, seed=1)
    assert (right.functions, right.limit) == (740, pytest.approx(3.9847, abs=1e-4))
    assert right.largest < right.limit
    # As in the thesis's printed step, which loses the prior's rate.
    wrong = joint_distribution_test(Prior(), Prior(separation_rate=0.0), KNOWN, 100_000, seed=1)
    assert wrong.largest > 2 * wrong.limit


def test_the_compiled_set_is_that_of_the_models_own_inversion_and_margin():
    base = BASE.replace(matching_elasticity=0.3)
    rng = np.random.default_rng(1)
    draws = prior.draw_prior(Prior(), KNOWN, 1_000, rng)
    draws[:, prior.SIMPLE_SHARE] = rng.uniform(0.5, 0.99, len(draws))  # where the margin turns
    margins = []
    for x, implied, inside in zip(draws, *prior.assess(draws, Known.of(base)), strict=True):
        power, low, simple, rate, ends, ends_complex = x[: prior.MEAN]
        p = base.model_copy(
            update={
                "bargaining_power": power, "low_skill_share": low,
                "separation_rate_simple": ends, "separation_rate_complex": ends_complex,
            }
        )  # fmt: skip
        found = recover(p, Beliefs.of(rate, simple), Matches(*np.exp(x[prior.MEAN :][:3])))
        assert implied[:5] == pytest.approx(found, rel=1e-6)
        b, y_sl, y_sh, y_ch, cost = found
        if 0 < b < min(y_sl, y_sh) and max(y_sl, y_sh) < y_ch and cost > 0:
            margins.append(thesis_entry_margin(p.model_copy(update=found._asdict())) > 0)
            assert inside == margins[-1]
        else:
            assert not inside
    assert 5 < sum(margins) < len(margins) - 5


def test_the_likelihood_is_the_mixture_of_plain_densities():
    rng = np.random.default_rng(1)
    x, people = prior.draw_prior(Prior(), KNOWN, 1, rng)[0], np.empty((30, mixture.FEATURES))
    mixture.draw_people(x, 0.3, people, rng)
    _, low, simple, rate, ends, ends_complex, *_ = x
    _, seen, search, job, wage, _, afqt, _, iro, _ = people.T[: mixture.SCHOOLING]
    total = 0
    for weight, finds, loses, laws, skill in (
        (low, simple * rate, ends, (0, 3, 5), 0),
        ((1 - low) * simple, rate, ends + (1 - simple) * rate, (1, 4, 5), 1),
        ((1 - low) * (1 - simple), rate, ends_complex, (2, 4, 6), 1),
    ):
        density = weight * stats.expon.pdf(search, scale=1 / finds) ** seen
        density *= stats.expon.pdf(job, scale=1 / loses)
        for values, law in zip((wage, afqt, iro), laws, strict=True):
            density *= stats.norm.pdf(values, x[prior.MEAN + law], x[prior.PRECISION + law] ** -0.5)
        education = x[prior.EDUCATION :].reshape(2, -1)[skill]
        total += density * (people[:, mixture.SCHOOLING :] @ education)
    assert mixture.log_likelihood(x, people) == pytest.approx(np.log(total).sum())


def test_the_posterior_recovers_the_benchmark_and_reaches_every_policy(scratch):
    drawn = abm.sample("cross_skill")
    found = abm.estimate("cross_skill", drawn.table, sweeps=12_000, policy_draws=8)
    for name, estimate, std_error in found.table["parameter", "estimate", "std_error"].rows():
        assert abs(estimate - drawn.truth[name]) < 4 * std_error, name
    rate = found.table.row(by_predicate=pl.col("parameter") == "contact_rate", named=True)
    assert rate["std_error"] == pytest.approx(0.0027, rel=0.2)  # as in the thesis's Table 3.3
    assert found.table["r_hat"].max() < 1.05
    assert found.tables["posterior"]["contact_rate"].mean() == pytest.approx(rate["estimate"])
    effects = found.tables["policies"].filter(moment="unemployment_rate")
    assert effects["policy"].to_list() == list(shifts())
    assert len(effects) == 9


def test_a_chain_too_short_is_flagged_and_wages_may_be_in_any_currency(scratch):
    table = abm.sample("cross_skill").table.with_columns(pl.col("wage") * 50)
    found = abm.estimate("cross_skill", table, sweeps=1_000, policy_draws=0)
    assert "have not settled" in found.warnings[0]
    assert "rescale wages" in found.notes[-1]
    assert found.estimates["wage_simple_low"] == pytest.approx(50 * 191.165, rel=0.06)


def test_policies_at_the_benchmark_are_the_presets_and_dropped_draws_are_counted():
    draw = {name: getattr(BASE, name) for name in ("low_skill_share", "output_simple_high")}
    corner = draw | {"low_skill_share": 0.97}
    table = carry_through(BASE, [draw, corner], [0, 0, 1, 1], False, lambda: None).table
    for policy in ("more_skilled_with_subsidy", "complex_job_subsidy"):
        exact = abm.solve(f"cross_skill/{policy}").moments
        after = dict(table.filter(policy=policy)["moment", "after"].rows())
        assert after["unemployment_rate"] == pytest.approx(exact["unemployment_rate"])
        assert after["value_unemployed_education_4"] == pytest.approx(
            exact["value_unemployed_high"]
        )
    assert table["kept"].unique().to_list() == [0.5]
    nothing = carry_through(BASE, [corner], [0, 0, 1, 1], True, lambda: None).table
    assert nothing["share_rising"].is_null().all()
