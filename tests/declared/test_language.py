"""What a declaration may say, and what is refused as it is declared."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import abm
from abm import modeling as m


def model_with(change, large=False):
    """A plain economy, whose parts `change` may replace before the stages are declared."""

    def declare(p):
        e = m.Declaration(interest_rate=0.01)
        skill, quality = e.trait("skill", "h", [1, 1.2]), e.trait("quality", "x", [1, 1.1, 1.2])
        unemployed, job = e.state("unemployed", skill), e.job("job", skill, quality)
        idle = m.Produce(0.5, unemployed, at_home=True)
        terms = {"matching": m.bounded_matching(1), "vacancy_cost": 1.0}
        growth = {"exit_rate": 0.1, "potential_entrants": 0.05, "entry_cost": 3.0}
        parts = SimpleNamespace(
            **{"e": e, "skill": skill, "quality": quality, "unemployed": unemployed, "job": job},
            firms=m.LargeFirms(**terms, **growth, vacancy_cost_convexity=2)
            if large
            else m.SingleJobs(**terms),
            losses={job: (m.Closing if large else m.Chance)(0.1, unemployed)},
            search={unemployed: m.Search(m.Draw(quality, job))},
            work={unemployed: idle, job: m.Bargain(skill.level, threat=idle, power=0.5)},
        )
        change(parts)
        e.firms(parts.firms)
        e.stage("retirement", {(unemployed, job): m.Chance(0.02, m.Retire())})
        for name in ("losses", "search", "work"):
            e.stage(name, getattr(parts, name))
        return e

    return m.DeclaredModel(declare, m.Parameters, name="plain", title="Plain", period="month")


def losing(tree):
    return lambda x: x.losses.update({x.job: tree(x)})


AT_JOB, AT_SEARCH = "In stage 'losses', state 'job': ", "In stage 'search', state 'unemployed': "
MISTAKES = [
    (losing(lambda x: m.Chance(1.2, x.unemployed)), f"{AT_JOB}Chance: chance = 1.2 .* at most 1"),
    (losing(lambda x: m.Chance(1 - x.skill.level, x.unemployed)), f"{AT_JOB}.* = -0.2 is not"),
    (losing(lambda x: m.Chance(math.nan, x.unemployed)), f"{AT_JOB}.*chance = nan"),
    (losing(lambda x: m.Chance("0.1", x.unemployed)), f"{AT_JOB}.*'0.1' .* number"),
    (losing(lambda x: m.Chance(x.skill, x.unemployed)), f"{AT_JOB}.*skill.level"),
    (losing(lambda x: m.Chance([0.1, 0.2], x.unemployed)), f"{AT_JOB}.*levels of traits"),
    (losing(lambda x: m.Chance(np.full(7, 0.1), x.unemployed)), f"{AT_JOB}.*levels of traits"),
    (losing(lambda x: m.Chance(0.1, "unemployed")), f"{AT_JOB}a str stands where an event"),
    (losing(lambda x: m.Chance(0.1, m.Retire)), f"{AT_JOB}a type stands where an event"),
    (losing(lambda x: m.Pay(1, by="frim", to="person")), f"{AT_JOB}.*'frim'.*firm"),
    (losing(lambda x: m.Step(x.skill, 0.5)), f"{AT_JOB}.*whole number"),
    (losing(lambda x: m.Closing(0.1, x.unemployed)), f"{AT_JOB}use Chance for SingleJobs"),
    (losing(lambda x: m.Count("hires")), f"{AT_JOB}Count cannot be named 'hires'"),
    (
        lambda x: x.search.update({x.unemployed: m.Search(x.job)}),
        f"{AT_SEARCH}it leads to 'job', which has quality, but people lack that here",
    ),
    (
        lambda x: x.losses.update({x.unemployed: m.Chance(x.quality.level / 9, m.Retire())}),
        "In stage 'losses', state 'unemployed': Chance: chance varies with quality",
    ),
    (
        lambda x: x.losses.update({x.unemployed: m.Step(x.quality, 1)}),
        "In stage 'losses', state 'unemployed': Step: it moves quality, which people lack",
    ),
    (
        lambda x: x.losses.update({x.e.state("insured", x.skill): x.unemployed}),
        "In stage 'losses', state 'insured': no event leads to the state 'insured'",
    ),
    (lambda x: x.e.trait("age", "a", np.arange(20_000)), "too large: it has 120,000 combinations"),
    (lambda x: x.e.firm_types(np.arange(300), np.arange(300)), "too large: it has 90,000 types"),
    (lambda x: x.e.trait("skill", "h", [1]), "The trait 'skill' is declared twice"),
    (lambda x: x.e.trait("wage", "w", [1]), "cannot be named 'wage'"),
    (lambda x: x.work.pop(x.job), "In stage 'work', state 'job': every job needs one Bargain"),
    (lambda x: x.search.clear(), "no event leads to the state 'job'"),
    (lambda x: setattr(x.firms, "matching", lambda u, v: u * v), "constant returns"),
    (lambda x: x.e.moment("mean_wage", "w", lambda c: 1), "'mean_wage' comes unasked"),
    (lambda x: x.e.balance_budget("tax", 0, 1), "balance_budget.*'tax'"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES)
def test_a_mistake_is_refused_where_it_stands(mistake, message):
    with pytest.raises(abm.InputError, match=message):
        model_with(mistake)


def test_a_grid_too_large_for_one_state_names_it():
    def many_types(x):
        x.e.firm_types(np.arange(60_000))
        x.losses[x.job] = m.Draw(x.e.trait("age", "a", [1, 2, 3]), x.losses[x.job])

    with pytest.raises(abm.InputError, match=f"{AT_JOB}The grid is too large: it has 1,080,000"):
        model_with(many_types, large=True)


def test_a_job_cannot_outlive_its_firm():
    sheltered = losing(lambda x: m.Chance(0.5, m.Closing(0.1, x.unemployed)))
    with pytest.raises(abm.InputError, match=f"{AT_JOB}a job can outlive its firm"):
        model_with(sheltered, large=True)


def test_a_state_that_only_a_chance_of_zero_leads_to_changes_nothing():
    def dormant(x):
        insured = x.e.state("insured", x.skill)
        x.losses[x.job] = m.Chance(0.1, m.Chance(0.0, insured, x.unemployed))
        x.work[insured] = m.Pay(9, x.unemployed, by="government", to="person")

    plain, extended = (abm.solve(model_with(one)).moments for one in (lambda x: None, dormant))
    assert extended == pytest.approx(plain, rel=1e-8)


class Temptation(m.Fork):
    """She quits more often, the less her job is worth to her."""

    def __init__(self, yes, no):
        self.yes, self.no = yes, no

    def back(self, after, market):
        leaving, staying = after
        chance = 0.05 / (1 + (staying.person - leaving.person) ** 2)
        return m.Value(*(self.expect(chance, sides) for sides in zip(*after, strict=True))), chance


class Misled(Temptation):
    def move(self, rule, crowd):
        return crowd.split(3 * rule)


class Unpaid(Temptation):
    def payments(self, rule):
        yield m.Payment(0.1, "government", "person")


def tempted(kind):
    return model_with(losing(lambda x: m.Chance(0.1, x.unemployed, kind(x.unemployed, m.STAY))))


def test_a_users_event_is_solved_and_lived(scratch, no_page):
    assert abm.check(tempted(Temptation)).passed
    run = abm.run(tempted(Temptation), workers=30_000)
    assert run.validation.validated, run.validation.summary
    plain = abm.solve(model_with(lambda x: None)).moments["job_duration_years"]
    assert run.moments.filter(moment="job_duration_years")["simulated"].item() < 0.95 * plain


@pytest.mark.parametrize(
    ("kind", "check", "message"),
    [(Misled, "payoffs", "but agents collect"), (Unpaid, "oracle", "Unpaid does not add up")],
)
def test_an_event_whose_roles_disagree_fails_its_check(kind, check, message):
    failed = abm.check(tempted(kind)).findings.filter(verdict="failed")
    assert set(failed["check"]) == {check}
    assert message in failed["message"][0]
