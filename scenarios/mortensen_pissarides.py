"""Mortensen and Pissarides (1994): jobs start at the best productivity, and end after bad draws.

The parameters are illustrative. Try: abm run scenarios/mortensen_pissarides.py
"""

from abm import modeling as m


class Settings(m.Parameters):
    benefit: float = m.parameter(0.6, "income out of work", "b", ge=0)
    vacancy_cost: float = m.parameter(0.5, "cost of a vacancy for a month", "c", gt=0)
    shock_rate: float = m.parameter(0.04, "chance of a new productivity", "λ", gt=0, le=1)
    lowest: float = m.parameter(0.4, "productivity is drawn evenly from this to 1", ge=0, lt=1)
    efficiency: float = m.parameter(0.4, "scale of the matching function", "A", gt=0)
    elasticity: float = m.parameter(0.5, "weight of searchers in matching", "a", gt=0, lt=1)
    bargaining_power: float = m.parameter(0.5, "worker's share of surplus", "β", gt=0, lt=1)
    interest_rate: float = m.parameter(0.004, "monthly interest rate", "r", gt=0)


def declare(p):
    e = m.Declaration(interest_rate=p.interest_rate)
    matching = m.cobb_douglas_matching(p.efficiency, p.elasticity)
    e.firms(m.SingleJobs(matching=matching, vacancy_cost=p.vacancy_cost))
    x = e.trait("productivity", "the job's output, x", m.even_grid(p.lowest, 1, 200))
    unemployed, job, power = e.state("unemployed"), e.job("job", x), p.bargaining_power

    hired = m.Draw(x, job, shares=x.level == x.level.max())
    shocked = m.Draw(x, m.Agree(job, unemployed, power=power))
    spared = m.Endure(job, unemployed, power=power)  # a reform may ruin a standing job
    e.stage("market", {unemployed: m.Search(hired), job: m.Chance(p.shock_rate, shocked, spared)})

    idle = m.Produce(p.benefit, unemployed, at_home=True)
    e.stage("production", {unemployed: idle, job: m.Bargain(x.level, threat=idle, power=power)})
    return e


MODEL = m.DeclaredModel(
    declare,
    Settings,
    name="mortensen_pissarides",
    title="Job creation and endogenous job destruction",
    period="month",
    workers=100_000,
)
