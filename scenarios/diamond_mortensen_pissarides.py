"""Diamond, Mortensen and Pissarides: identical workers and jobs, and free entry of vacancies.

The parameters are illustrative. Try: abm run scenarios/diamond_mortensen_pissarides.py
"""

from abm import modeling as m


class Settings(m.Parameters):
    productivity: float = m.parameter(1.0, "output of a job", "y", gt=0)
    benefit: float = m.parameter(0.6, "income out of work", "b", ge=0)
    vacancy_cost: float = m.parameter(0.5, "cost of a vacancy for a month", "c", gt=0)
    separation_rate: float = m.parameter(0.03, "chance that a job ends", "s", gt=0, lt=1)
    efficiency: float = m.parameter(0.4, "scale of the matching function", "A", gt=0)
    elasticity: float = m.parameter(0.5, "weight of searchers in matching", "a", gt=0, lt=1)
    bargaining_power: float = m.parameter(0.5, "worker's share of surplus", "β", gt=0, lt=1)
    interest_rate: float = m.parameter(0.004, "monthly interest rate", "r", gt=0)


def declare(p):
    e = m.Declaration(interest_rate=p.interest_rate)
    matching = m.cobb_douglas_matching(p.efficiency, p.elasticity)
    e.firms(m.SingleJobs(matching=matching, vacancy_cost=p.vacancy_cost))
    unemployed, job = e.state("unemployed"), e.job("job")

    # Searchers are hired while some jobs end, so whoever loses hers is out of work for a month.
    e.stage("market", {unemployed: m.Search(job), job: m.Chance(p.separation_rate, unemployed)})

    idle = m.Produce(p.benefit, unemployed, at_home=True)
    work = m.Bargain(p.productivity, threat=idle, power=p.bargaining_power)
    e.stage("production", {unemployed: idle, job: work})
    return e


MODEL = m.DeclaredModel(
    declare,
    Settings,
    name="diamond_mortensen_pissarides",
    title="Search, Nash wages and free entry",
    period="month",
    workers=100_000,
)
