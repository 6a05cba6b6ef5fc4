"""The rates of job finding and job loss, from years worked (the paper's section 2.2).

Everyone starts working life jobless, finds work with a monthly chance f and loses it with ξ. Least
squares matches the density of completed years worked, at the ages of the sample. The paper
simulates that density; a recursion gives it here without noise. No parameter of the model is used.
"""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from abm.arrays import Array, Floats
from abm.economics.maximum_likelihood import is_singular
from abm.engine.estimator import (
    REACH,
    Chart,
    Data,
    Design,
    Estimate,
    Estimator,
    Example,
    Field,
    Findings,
    Job,
    Settings,
)
from abm.engine.parameters import parameter
from abm.engine.tables import frame
from abm.errors import InputError, NoEquilibriumError
from abm.models.self_employment.parameters import SelfEmploymentParameters

_MONTHS, _OLDEST = 12, 110
# The search is over the logits of the two chances.
_START, _LOWEST, _HIGHEST = logit([0.05, 1e-5, 0.999]).tolist()


class WorkingLife(Settings):
    entry_age: int = parameter(15, "age at which everyone starts, jobless", ge=0, le=60)


class Survey(Design):
    people: int = parameter(20_000, "people", ge=1, le=10_000_000)
    job_finding_rate: float = parameter(0.051, "monthly chance of finding work", "f", gt=0, lt=1)
    job_loss_rate: float = parameter(0.066, "monthly chance of losing it", "ξ", gt=0, lt=1)
    entry_age: int = parameter(15, "age at which everyone starts, jobless", ge=0, le=60)


class YearsWorked(Estimator[SelfEmploymentParameters, WorkingLife, Survey]):
    method = "Least squares on the density of years worked"
    row = "a person"
    fields = (
        Field("age", "completed years", "whole", at_least=0, at_most=_OLDEST),
        Field("years_worked", "completed years in all jobs together", "whole", at_least=0),
        Field("weight", "sampling weight", optional=True, above=0),
    )
    settings = WorkingLife
    design = Survey
    simulates_the_model = False

    def estimate(
        self, parameters: SelfEmploymentParameters, settings: WorkingLife, data: Data, job: Job
    ) -> Findings:
        careers, worked = data["age"] - settings.entry_age, data["years_worked"]
        weights = data["weight"] if "weight" in data else np.ones(len(data))
        data.require(careers >= 0, "age", f"it is below entry_age = {settings.entry_age}.")
        data.require(worked <= data["age"], "years_worked", "it is more than the person's age.")
        data.require(np.isfinite(weights), "weight", "the value is missing.")
        if len(np.unique(worked)) < 3:
            raise InputError("Two rates need at least three different values of years_worked.")
        weights, bins = weights / weights.sum(), 1 + int(max(careers.max(), worked.max()))
        ages, seen = (
            np.bincount(one, weights, bins).astype(np.float64) for one in (careers, worked)
        )

        def gaps(logits: Floats) -> Floats:
            finds, loses = expit(logits)
            return ages @ years_by_age(finds, loses, bins) - seen

        found = least_squares(gaps, [_START, _START], bounds=(_LOWEST, _HIGHEST), gtol=1e-14)
        inside = found.x.min() > _LOWEST + 0.1 and found.x.max() < _HIGHEST - 0.1
        finds, loses = expit(found.x)
        if not (found.success and inside) or is_singular(found.jac.T @ found.jac):
            raise NoEquilibriumError(
                f"No convergence: the fit runs off to a job-finding rate of {finds:.3g} and a "
                f"job-loss rate of {loses:.3g} a month. The data show the share of time in work "
                f"({finds / (finds + loses):.3f}), but not how fast people move in and out."
            )
        law = years_by_age(finds, loses, bins)
        # Each person moves the estimates by her own surprise, given her age.
        response = np.linalg.pinv(found.jac).T
        influence = weights[:, None] * (response[worked] - (law @ response)[careers])
        covariance = influence.T @ influence
        early = int((worked > careers).sum())
        notes = ["Years worked show the share of time in work much better than either rate."]
        if early:
            notes.append(
                f"{early:,} people have worked longer than entry_age = {settings.entry_age} "
                "allows. They count in the density, which the fit cannot follow there."
            )
        years = np.arange(bins, dtype=np.float64)
        return Findings(
            _estimates(found.x, covariance),
            {"people": len(data), "sum_of_squares": 2 * float(found.cost)},
            notes,
            [Chart("Years worked", "Completed years", "Share of people", years, seen, ages @ law)],
        )

    def simulate(self, parameters: SelfEmploymentParameters, design: Survey, seed: int) -> Example:
        """The ages are ours: fifty years of them, each 4% rarer than the last."""
        rng, finds, loses = (
            np.random.default_rng(seed),
            design.job_finding_rate,
            design.job_loss_rate,
        )
        shares = 0.96 ** np.arange(50)
        careers = rng.choice(len(shares), design.people, p=shares / shares.sum())
        left = _MONTHS * careers + rng.integers(_MONTHS, size=design.people)
        worked: Array = np.zeros(design.people, np.int64)
        while left.any():
            # A month counts as worked if it ends in work, so the first search is one month shorter.
            left = np.maximum(left - rng.geometric(finds, design.people) + (worked == 0), 0)
            spell = np.minimum(rng.geometric(loses, design.people), left)
            worked, left = worked + spell, left - spell
        table = frame(age=design.entry_age + careers, years_worked=worked // _MONTHS)
        truth = {"job_finding_rate": finds, "job_loss_rate": loses}
        return Example(table, truth | {"time_in_work": finds / (finds + loses)})


def years_by_age(finds: float, loses: float, years: int) -> Floats:
    """The chance of each number of years worked (columns), by completed years since entry.

    Birthdays are spread evenly over the year.
    """
    months = _MONTHS * years
    law, (idle, busy) = np.zeros((years, months)), np.zeros((2, months))
    idle[0] = 1
    for month in range(months):
        law[month // _MONTHS] += idle + busy
        hired = finds * idle - loses * busy
        idle -= hired
        busy[1:] = (busy + hired)[:-1]
    by_year: Floats = law.reshape(years, years, _MONTHS).sum(axis=2) / _MONTHS
    return by_year


def _estimates(logits: Floats, covariance: Floats) -> list[Estimate]:
    """Intervals are normal in logits, so that they stay between 0 and 1."""
    finds, loses = expit(logits)
    rows = (
        ("job_finding_rate", finds, [1, 0], "monthly chance of finding work, f"),
        ("job_loss_rate", loses, [0, 1], "monthly chance of losing it, ξ"),
        ("time_in_work", finds / (finds + loses), [1 - finds, loses - 1], "f / (f + ξ)"),
    )
    estimates = []
    for name, value, slope, meaning in rows:
        spread = float(np.sqrt(np.array(slope) @ covariance @ slope))
        lower, upper = expit(logit(value) + REACH * spread * np.array([-1, 1])).tolist()
        share = float(value)
        estimates.append(Estimate(name, share, share * (1 - share) * spread, lower, upper, meaning))
    return estimates


ESTIMATOR = YearsWorked()
