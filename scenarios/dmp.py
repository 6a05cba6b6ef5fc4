"""The Diamond-Mortensen-Pissarides economy, as a model of your own: abm run scenarios/dmp.py"""

import numpy as np
from scipy.optimize import brentq

import abm
from abm import modeling as m


class Settings(m.Parameters):
    productivity: float = m.parameter(1.0, "output of a job", "y", gt=0)
    benefit: float = m.parameter(0.6, "income out of work", "b", ge=0)
    vacancy_cost: float = m.parameter(0.5, "cost of a vacancy for a month", "c", gt=0)
    separation_rate: float = m.parameter(0.03, "chance that a job ends", "s", gt=0, lt=1)
    curvature: float = m.parameter(1.2, "how well the market matches", "η", ge=0.1, le=10)
    bargaining_power: float = m.parameter(0.5, "worker's share of surplus", "β", ge=0, lt=1)
    interest_rate: float = m.parameter(0.004, "monthly interest rate", "r", ge=0)


def bargain(p, finding_rate):
    """The wage and the firm's value of a job, if a searcher expects this chance of finding one."""
    discount = 1 / (1 + p.interest_rate)
    lasts = discount * (1 - p.separation_rate)
    # Whoever is out of work this month searches next month; a job loser first sits one out.
    fades = 1 - lasts + discount * finding_rate * p.bargaining_power
    _, firm = m.nash_split((p.productivity - p.benefit) / fades, p.bargaining_power)
    return p.productivity - (1 - lasts) * firm, firm


class Market(m.Simulation):
    changing = ("period", "employer", "vacancies", "firms_ever")

    def __init__(self, p, finding_rate, setup):
        self.p, self.seed, self.period = p, setup.seed, 0
        self.wage, self.job_value = bargain(p, finding_rate)
        self.employer = np.full(setup.workers, -1)
        self.vacancies, self.firms_ever = 0.01 * setup.workers, 0

    def step(self):
        p, people = self.p, len(self.employer)
        self.period += 1
        searchers = np.flatnonzero(self.employer < 0)
        self.employer[m.uniforms(self.seed, self.period, 0, people) < p.separation_rate] = -1

        posted = self.firms_ever + np.arange(round(self.vacancies))
        self.firms_ever += len(posted)
        chance, _ = m.bounded_contact_rates(len(searchers), len(posted), p.curvature)
        hired, firms = m.meet(searchers, posted, chance * len(searchers), self.seed, self.period)
        self.employer[hired] = firms

        # Free entry: vacancies come while they make a profit, and go while they make a loss.
        profit = len(hired) * self.job_value - len(posted) * p.vacancy_cost
        self.vacancies = max(self.vacancies + 0.3 * profit / p.vacancy_cost, 1.0)
        return {
            "unemployment_rate": float((self.employer < 0).mean()),
            "searchers": len(searchers),
            "vacancies": len(posted),
            "hires": len(hired),
        }

    def census(self):
        return {}  # the time series already holds all that `measure` needs

    def measure(self, tallies):
        return m.Statistics(
            {
                "unemployment_rate": float(tallies["unemployment_rate"]),
                "job_finding_rate": m.ratio(tallies["hires"], tallies["searchers"]),
                "tightness": m.ratio(tallies["vacancies"], tallies["searchers"]),
                "wage": self.wage,
            }
        )

    def workers(self, rows):
        works = self.employer[rows] >= 0
        return m.frame(
            worker_id=np.arange(*rows.indices(len(self.employer))),
            state=m.labels(works, ("unemployed", "employed")),
            firm_id=m.only(works, self.employer[rows]),
            wage=m.only(works, np.full(len(works), self.wage)),
        )


class DMP(m.Model):
    name = "dmp"
    title = "The Diamond-Mortensen-Pissarides economy"
    period = "month"
    parameters = Settings
    given = ("the wage", "the value of a job to a firm")
    moments = (
        m.Moment("unemployment_rate", "share out of work", headline=True),
        m.Moment("job_finding_rate", "hires per searcher", headline=True),
        m.Moment("tightness", "vacancies per searcher, θ", headline=True),
        m.Moment("wage", "the bargained wage", is_input=True),
    )

    def solve(self, p):
        def vacancy_profit(tightness):
            finding_rate, filling_rate = m.bounded_contact_rates(1.0, tightness, p.curvature)
            return filling_rate * bargain(p, finding_rate)[1] - p.vacancy_cost

        if not vacancy_profit(1e-9) > 0 > vacancy_profit(1e9):
            raise abm.NoEquilibriumError("No equilibrium: vacancies never, or always, pay.")
        tightness = brentq(vacancy_profit, 1e-9, 1e9, xtol=1e-14, maxiter=500)
        finding_rate, _ = m.bounded_contact_rates(1.0, tightness, p.curvature)
        moments = {
            "unemployment_rate": p.separation_rate / (p.separation_rate + finding_rate),
            "job_finding_rate": finding_rate,
            "tightness": tightness,
            "wage": bargain(p, finding_rate)[0],
        }
        return m.SteadyState(m.Statistics(moments), abs(vacancy_profit(tightness)), finding_rate)

    def plan(self, p, finding_rate, start, expectations):
        return m.Plan(workers=100_000, periods=1200, burn_in=200, memory=10, bias=30)

    def populate(self, p, finding_rate, setup):
        return Market(p, finding_rate, setup)


MODEL = DMP()
