"""A model written for release 0.1, whose people draw traits for good and do not save them."""

import numpy as np

from abm import modeling as m


class Settings(m.Parameters):
    own_generators: bool = m.parameter(False, "whether every draw comes from numpy")


class Town(m.Simulation):
    changing = ("seed", "period", "works")

    def __init__(self, p, setup):
        self.p, self.seed, self.period = p, setup.seed, 0
        self.works = np.zeros(setup.workers, bool)
        self.talent = np.random.default_rng(setup.seed).random(setup.workers)
        self.grit = self.luck(setup.seed + 1)

    def luck(self, seed):
        if self.p.own_generators:
            return np.random.default_rng([seed, self.period]).random(len(self.works))
        return m.uniforms(seed, self.period, 0, len(self.works))

    def step(self):
        self.period += 1
        self.works = self.luck(self.seed) < self.grit
        return {"employment_rate": float(self.works.mean())}

    def census(self):
        return {}

    def measure(self, tallies):
        return m.Statistics({"employment_rate": float(tallies["employment_rate"])})

    def workers(self, rows):
        works = self.works[rows]
        return m.frame(
            worker_id=np.arange(*rows.indices(len(self.works))),
            state=m.labels(works, ("unemployed", "employed")),
            firm_id=m.only(works, np.zeros(len(works), int)),
            wage=m.only(works, 1 + self.talent[rows]),
        )


class Traits(m.Model):
    name = "traits"
    title = "People with permanent traits"
    period = "month"
    parameters = Settings
    moments = (m.Moment("employment_rate", "share in work", headline=True),)

    def solve(self, p):
        return m.SteadyState(m.Statistics({"employment_rate": 0.5}), 0.0, None)

    def plan(self, p, equilibrium, start, expectations):
        return m.Plan(workers=100, periods=12, burn_in=4, bias=30)

    def populate(self, p, equilibrium, setup):
        return Town(p, setup)


MODEL = Traits()
