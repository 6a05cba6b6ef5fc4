"""A moment that comes out the same whatever the people do is marked as an input."""

import math

import pytest

import abm
from abm import models
from abm.engine.loop import average
from abm.experiments.trial import prepare

EVERY = {
    f"{name}/{model.catalog.default}": model
    for name in models.NAMES
    for model in (models.load(name), *models.load(name).applications)
}


def test_every_model_says_what_its_agents_are_given():
    assert all(model.given for model in EVERY.values())


def test_what_firms_do_whatever_the_workers_do_is_an_input(tiny):
    trial = prepare(tiny)
    _, p, steady = trial.eras[0]

    def moments(parameters):
        life = trial.begin(trial.model.populate(parameters, steady.equilibrium, trial.setup))
        return life.simulation.measure(average(life.finish().batches)).moments

    usual, restless = moments(p), moments(p.replace(separation_rate=0.3))
    same = {name for name, value in usual.items() if value == restless[name] and value % 1}
    assert same == {moment.name for moment in trial.model.moments if moment.is_input}


# In the other two, vacancies have luck of their own, and the test above applies.
@pytest.mark.parametrize("name", [key for key in EVERY if not key.startswith(("train", "unified"))])
def test_every_other_moment_has_the_luck_of_its_people(name):
    trial = prepare(abm.scenario(name, workers=3000, threads=1))
    if not trial.plan.cohort:
        trial = prepare(trial.scenario.replace(periods=30, burn_in=30), trial.eras)
    life = trial.begin().finish()
    found = life.simulation.measure(average(life.batches)).moments
    exact = trial.oracle.statistics.moments
    copied = [
        moment.name
        for moment in trial.model.moments
        if math.isclose(found[moment.name], exact[moment.name], rel_tol=1e-9)
        and round(exact[moment.name], 8) not in (0, 1)  # as when all, or none, are of one kind
        and not (moment.is_input or moment.quantiles)
    ]
    assert not copied
