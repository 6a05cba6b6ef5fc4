"""A job ladder: employees search too, and move whenever they meet a better match.

The parameters are illustrative. Try: abm run scenarios/job_ladder.py
"""

from abm import modeling as m


class Settings(m.Parameters):
    benefit: float = m.parameter(0.6, "income out of work", "b", ge=0)
    vacancy_cost: float = m.parameter(0.8, "cost of a vacancy for a month", "c", gt=0)
    separation_rate: float = m.parameter(0.02, "chance that a job ends", "s", gt=0, lt=1)
    employed_search: float = m.parameter(0.3, "an employee's search effort", "e", ge=0, le=1)
    best: float = m.parameter(2.0, "a match's output is drawn evenly from 1 to this", gt=1)
    curvature: float = m.parameter(0.8, "how well the market matches", "η", ge=0.1, le=10)
    bargaining_power: float = m.parameter(0.5, "worker's share of surplus", "β", gt=0, lt=1)
    interest_rate: float = m.parameter(0.004, "monthly interest rate", "r", gt=0)


def declare(p):
    e = m.Declaration(interest_rate=p.interest_rate)
    e.firms(m.SingleJobs(matching=m.bounded_matching(p.curvature), vacancy_cost=p.vacancy_cost))
    x = e.trait("productivity", "the match's output, x", m.even_grid(1, p.best, 25))
    unemployed, job, power = e.state("unemployed"), e.job("job", x), p.bargaining_power

    looking = m.Search(m.Draw(x, m.Agree(job, power=power)))
    climbing = m.SearchOnTheJob(effort=p.employed_search, power=power, redraw=[x])
    e.stage("search", {unemployed: looking, job: climbing})

    spared = m.Endure(job, unemployed, power=power)  # a reform may ruin a standing job
    e.stage("losses", {job: m.Chance(p.separation_rate, unemployed, spared)})

    idle = m.Produce(p.benefit, unemployed, at_home=True)
    e.stage("production", {unemployed: idle, job: m.Bargain(x.level, threat=idle, power=power)})
    return e


MODEL = m.DeclaredModel(
    declare,
    Settings,
    name="job_ladder",
    title="A job ladder, with search on the job",
    period="month",
    workers=100_000,
)
