"""Small declarations drawn at random, and the errors in the engine that their checks must catch."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import abm
from abm import modeling as m
from abm.declared import ledger
from abm.declared.exact import oracle
from abm.declared.lived import crowd
from abm.declared.lived.payoffs import shortfalls
from abm.declared.model import payoffs_of
from abm.engine.contract import solved

PEOPLE = 5000
MATCHING = {
    "ours": m.bounded_matching(0.8),
    "cobb-douglas": m.cobb_douglas_matching(0.4, 0.5),
    "urn-ball": lambda searchers, vacancies: vacancies * -np.expm1(-searchers / vacancies),
}


def trees(leaves, forks, passages):
    """Nested tuples: (event, size, branches...)."""
    size = st.floats(0.05, 0.5)
    return st.recursive(
        st.sampled_from(leaves),
        lambda below: (
            st.tuples(st.sampled_from(forks), size, below, below)
            | st.tuples(st.sampled_from(passages), size, below)
        ),
        max_leaves=4,
    )


FORKS, PASSAGES = ["chance", "by skill", "choose"], ["up", "down", "reborn", "benefit", "effort"]
JOBLESS = trees(["stay", "unemployed", "owner"], FORKS, PASSAGES)
EMPLOYED = trees(
    ["stay", "job", "senior", "unemployed"],
    [*FORKS, "by firm", "agree", "endure"],
    [*PASSAGES, "redraw", "tax", "bonus"],
)


@dataclass(frozen=True)
class Recipe:
    skills: int = 3
    qualities: int = 2
    types: int = 2  # 0 is single jobs
    matching: str = "ours"
    retirement: float = 0.03
    employed_search: float = 0.3
    match_cost: float = 1.0
    minimum_wage: float = 0.0
    jobless: tuple = (("choose", 0.3, "owner", ("down", 0.1, "stay")),) * 2
    employed: tuple = (("by firm", 0.4, ("tax", 0.3, ("up", 0.1, "senior")), "unemployed"),) * 2

    def declare(self, p):
        e = m.Declaration(interest_rate=0.02, government_spending=0.1)
        skill = e.trait("skill", "h", np.linspace(1, 1.5, self.skills), range(1, self.skills + 1))
        quality = e.trait("quality", "x", np.linspace(1, 1.4, self.qualities))
        terms, z = {"matching": MATCHING[self.matching], "vacancy_cost": 1.0}, 1.0
        if self.types:
            (z,) = e.firm_types(np.linspace(1, 1.3, self.types))
            terms |= {"exit_rate": 0.06, "potential_entrants": 0.02, "entry_cost": 5.0}
            e.firms(m.LargeFirms(**terms, vacancy_cost_convexity=2))
            e.firm_column("z", "the firm's productivity", z)
            e.worker_column("employers_z", "the one at which she works", z)
        else:
            e.firms(m.SingleJobs(**terms))
        unemployed, owner = e.state("unemployed", skill), e.state("owner", skill, own_account=True)
        job, senior = e.job("job", skill, quality), e.job("senior", skill, quality)
        leaves = {"stay": m.STAY} | {s.name: s for s in (unemployed, owner, job, senior)}
        pair = {"power": 0.4, "cost": self.match_cost}
        events = {
            "chance": m.Chance,
            "by skill": lambda size, *ways: m.Chance(size * skill.level, *ways),
            "by firm": lambda size, *ways: m.Chance(size * z * quality.level, *ways),
            "choose": lambda size, *ways: m.Choose(*ways, 4 * size),
            "agree": lambda size, *ways: m.Agree(*ways, **pair),
            "endure": lambda size, *ways: m.Endure(*ways, **pair),
            "up": lambda size, then: m.Step(skill, 1 + (size > 0.3), then),
            "down": lambda size, then: m.Step(skill, -1, then),
            "reborn": lambda size, then: m.Draw(skill, then),
            "redraw": lambda size, then: m.Draw(quality, then),
            "benefit": lambda size, then: m.Pay(size, then, by="government", to="person"),
            "effort": lambda size, then: m.Effort(size * skill.level, then),
            "tax": lambda size, then: m.Pay(size * z, then, by="firm", to="government"),
            "bonus": lambda size, then: m.Pay(size, then, by="firm", to="person"),
        }

        def built(tree):
            if isinstance(tree, str):
                return leaves[tree]
            return events[tree[0]](tree[1], *map(built, tree[2:]))

        if self.retirement:
            everyone = unemployed, owner, job, senior
            e.stage("retirement", {everyone: m.Chance(self.retirement, m.Retire())})
        losing = (m.Closing if self.types else m.Chance)(0.06, unemployed)
        e.stage("losses", {(job, senior): losing, owner: m.Chance(0.3, unemployed)})
        # Everyone may lose her skill, so that a steady state does not depend on the start.
        anew = m.Chance(0.05, m.Draw(skill))
        e.stage("starts", {unemployed: m.Chance(0.1, owner, anew), job: m.Chance(0.1, senior)})
        drawn = zip((unemployed, owner, job, senior), self.jobless + self.employed, strict=True)
        e.stage("surprises", {state: m.Chance(0.2, built(tree)) for state, tree in drawn})
        searches = {unemployed: m.Search(m.Draw(quality, m.Agree(job, **pair)))}
        if self.employed_search:
            effort = self.employed_search
            searches[job] = m.SearchOnTheJob(effort=effort, redraw=[quality], **pair)
        e.stage("search", searches)
        idle, output = m.Produce(0.4, unemployed, at_home=True), skill.level * quality.level * z
        law = {"threat": idle, "power": 0.4, "employer_tax": 0.1, "minimum_wage": self.minimum_wage}
        junior = m.Bargain(output, option=m.Option(senior, 0.5, 0.9, 0.2), **law)
        work = {job: junior, senior: m.Bargain(1.1 * output, revenue=1.05 * output, **law)}
        e.stage("production", {unemployed: idle, owner: m.Produce(0.5 * skill.level), **work})
        return e


RECIPES = st.builds(
    Recipe,
    skills=st.integers(1, 4),
    qualities=st.integers(1, 3),
    types=st.integers(0, 3),
    matching=st.sampled_from(list(MATCHING)),
    retirement=st.sampled_from([0.03, 0.0]),
    employed_search=st.sampled_from([0.0, 0.3]),
    match_cost=st.floats(0.5, 3),
    minimum_wage=st.sampled_from([0.0, 0.9]),
    jobless=st.tuples(JOBLESS, JOBLESS),
    employed=st.tuples(EMPLOYED, EMPLOYED),
)


def require_sound(recipe, start="cold", seed=1):
    model = m.DeclaredModel(recipe.declare, m.Parameters, name="x", title="X", period="month")
    steady = solved(model, m.Parameters())
    assert steady.residual < 1e-9
    found = payoffs_of(steady.equilibrium, 200_000, 12, seed)
    assert {one.party for one in found} == {"person", "firm"}
    assert not shortfalls(found)

    setup = m.Setup(workers=PEOPLE, seed=seed, threads=1, start=start)
    agents = model.populate(m.Parameters(), steady.equilibrium, setup)
    before = agents.workers(slice(None))
    for _ in range(6):
        row = agents.step()
        people, firms = agents.workers(slice(None)), agents.firms()
        assert people["worker_id"].n_unique() == PEOPLE
        assert (people["worker_id"] != before["worker_id"]).sum() == row.get("retirements", 0)
        gone = row["separations"] + row.get("retirements_from_jobs", 0)
        assert people["firm_id"].count() == before["firm_id"].count() + row["hires"] - gone
        assert (people["state"] == "unemployed").sum() == row["unemployed"]
        assert people["income"].mean() == pytest.approx(row["mean_income"]), "incomes"
        staffed = firms.filter(pl.col("size") > 0).select("firm_id", "size")
        headcounts = people["firm_id"].drop_nulls().value_counts()
        assert dict(headcounts.rows()) == dict(staffed.rows()), "headcounts"
        jobs = people.join(firms, on="firm_id", suffix="_of_firm")
        assert (jobs["duration"] <= jobs["age_of_firm"]).all(), "headcounts"
        assert recipe.types < 2 or (jobs["employers_z"] == jobs["z"]).all(), "headcounts"
        before = people


@settings(max_examples=30)
@given(RECIPES, st.sampled_from(["cold", "stationary"]), st.integers(0, 2**63 - 1))
def test_a_random_declaration_keeps_its_people_firms_books_and_promises(recipe, start, seed):
    try:
        require_sound(recipe, start, seed)
    except abm.NoEquilibriumError as error:
        if "No convergence" in str(error):
            raise
        reject()


def wrapping(owner, name, change):
    """An error in what a function of the engine returns."""
    right = getattr(owner, name)
    return owner, name, lambda *given, **named: change(right(*given, **named))


SPLIT, STEP = crowd.Crowd.split, crowd.Crowd.step
PLANTED = {
    "agents' chances are 5% low": (
        (crowd.Crowd, "split", lambda self, chance: SPLIT(self, 0.95 * np.asarray(chance))),
        "agents collect",
    ),
    "agents step the wrong way": (
        (crowd.Crowd, "step", lambda self, trait, by: STEP(self, trait, -by)),
        "agents collect",
    ),
    "a split loses people": (
        wrapping(crowd.Crowd, "_split_by_firm", lambda sides: (sides[0]._next(0), sides[1])),
        "agents collect|people were counted",
    ),
    "hires keep their last firm": ((crowd.Crowd, "_hire", lambda self: None), "headcounts"),
    "a payment is entered once": (
        wrapping(ledger, "_money", lambda lines: (one for one in lines if one[0] != "costs")),
        "ledger is off",
    ),
    "a tax is valued but not paid": (
        wrapping(m.Bargain, "payments", lambda lines: [x for x in lines if x.to != "government"]),
        "Bargain does not add up",
    ),
    "the cost of a match is not booked": (
        (m.Agree, "payments", lambda self, rule: ()),
        "Agree does not add up",
    ),
    "masses leak": (
        wrapping(m.Step, "push", lambda parts: [0.999 * parts[0]]),
        "No convergence|people were counted",
    ),
    "the solver stops early": ((oracle, "EXACT", 1e-2), "No convergence|people were counted"),
}


def test_the_economy_in_which_errors_are_planted_is_sound():
    require_sound(Recipe())


@pytest.mark.parametrize("error", PLANTED)
def test_a_planted_error_is_caught(error, monkeypatch):
    patch, alarm = PLANTED[error]
    monkeypatch.setattr(*patch)
    monkeypatch.setattr(oracle, "_DAMPED_ROUNDS", 5)  # a hopeless search ends sooner
    with pytest.raises((AssertionError, ArithmeticError, abm.AbmError), match=alarm):
        require_sound(Recipe())
