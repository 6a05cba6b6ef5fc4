"""The thesis's Bayesian estimator (its chapter 3), on one row for each person's first job."""

import math

import numpy as np
import polars as pl
from scipy.special import ndtr

from abm.arrays import Floats
from abm.engine.estimator import (
    TAIL,
    Chart,
    Data,
    Design,
    Estimate,
    Estimator,
    Example,
    Exhibit,
    Field,
    Findings,
    Job,
    Settings,
)
from abm.engine.parameters import parameter
from abm.engine.tables import frame, only
from abm.errors import InputError
from abm.models.cross_skill import mixture, oracle, prior
from abm.models.cross_skill.decisions import Matches
from abm.models.cross_skill.parameters import POLICIES, CrossSkillParameters
from abm.models.cross_skill.posterior_policies import carry_through
from abm.models.cross_skill.prior import EDUCATION, LEVELS, MEAN, PRECISION, Known, Prior
from abm.models.cross_skill.sampler import find_start, run_chain

_CHAINS, _MOST_KEPT, _PIECES = 4, 2_500, 25
_ECONOMY = (
    "bargaining_power", "low_skill_share", "simple_vacancy_share", "contact_rate",
    "separation_rate_simple", "separation_rate_complex",
)  # fmt: skip
_NORMALS = {
    **{f"log_wage_{match}": f"log wages in {match} jobs" for match in Matches._fields},
    **{f"afqt_{skill}": f"test scores of the {skill}-skilled" for skill in ("low", "high")},
    **{f"iro_{job}": f"intelligence required in {job} jobs" for job in ("simple", "complex")},
}
_MEASUREMENT = {
    **{f"{name}_mean": f"mean of the {what}, γ" for name, what in _NORMALS.items()},
    **{f"{name}_precision": f"precision of the {what}, h" for name, what in _NORMALS.items()},
    **{
        f"education_{level + 1}_{skill}": f"share of the {skill}-skilled with education {level + 1}"
        for skill in ("low", "high")
        for level in range(LEVELS)
    },
}
_HIGH_SKILLED = {
    f"high_skilled_education_{level}": f"chance of being high-skilled with education {level}"
    for level in range(1, LEVELS + 1)
}
# The thesis's posterior means of what the model leaves open: γ4 to γ7, every h, and education.
_MEANS = (-0.387, 0.948, -0.654, 1.204)
_PRECISIONS = (6.813, 4.592, 7.185, 1.438, 4.264, 2.140, 4.204)
_EDUCATION = np.array([[0.160, 0.750, 0.082, 0.008], [0.009, 0.115, 0.188, 0.689]])


class Sampling(Settings):
    sweeps: int = parameter(100_000, "sweeps in all, over four chains", ge=1_000, le=10**9)
    policy_draws: int = parameter(
        400, "draws to carry through the nine policies; 0 for none", ge=0, le=4 * _MOST_KEPT
    )
    thesis_filter: bool = parameter(
        False, "also drop a draw if a policy makes its entry margin M negative, as the thesis does"
    )


class Survey(Design):
    people: int = parameter(830, "people, each with one first job", ge=1, le=10_000_000)
    missing_share: float = parameter(0.24, "share with no length of search", ge=0, le=1)


class MixtureEstimator(Estimator[CrossSkillParameters, Sampling, Survey]):
    method = "Bayesian mixture of three kinds of match, by Gibbs sampling"
    row = "the first job of a person who started unemployed"
    fields = (
        Field("unemployment_weeks", "completed search", blanks=True, at_least=0, at_most=5_000),
        Field("job_weeks", "completed length of the job", above=0, at_most=1e6),
        Field("wage", "weekly; the prior and policies are in 1986 dollars", above=0, at_most=1e9),
        Field("afqt", "test score, standardized", at_least=-20, at_most=20),
        Field("iro", "intelligence that the job requires, standardized", at_least=-20, at_most=20),
        Field(
            "education", "1: under 12 years; 2: 12; 3: 13 to 15; 4: more",
            "whole", at_least=1, at_most=LEVELS,
        ),
    )  # fmt: skip
    given = Known._fields
    settings = Sampling
    design = Survey

    def estimate(
        self, parameters: CrossSkillParameters, settings: Sampling, data: Data, job: Job
    ) -> Findings:
        people, known = _features(data), Known.of(parameters)
        chains = sample_posterior(people, known, settings.sweeps, job)
        pooled = chains.reshape(-1, prior.UNKNOWNS)
        named = quantities(pooled, known)
        meanings = _MEASUREMENT | _HIGH_SKILLED
        estimates = []
        for name, values in named.items():
            lower, upper = np.quantile(values, [TAIL, 1 - TAIL]).tolist()
            center, spread = float(values.mean()), float(values.std(ddof=1))
            estimates.append(Estimate(name, center, spread, lower, upper, meanings.get(name, "")))
        return Findings(
            estimates,
            {"people": len(people), "searches_seen": int(people[:, mixture.SEARCH_SEEN].sum())},
            _notes(people, settings),
            _charts(people, pooled.mean(axis=0)),
            {"policies": _policies(known, named, settings, job)} if settings.policy_draws else {},
            {name: values.reshape(_CHAINS, -1) for name, values in named.items()},
        )

    def simulate(self, parameters: CrossSkillParameters, design: Survey, seed: int) -> Example:
        moments = oracle.solve(parameters).statistics.moments
        wages = [moments[f"wage_{match}"] for match in Matches._fields]
        if moments["corner"] or min(wages) <= 0:
            raise InputError(
                "This economy cannot be surveyed: the estimator needs both kinds of vacancy and "
                "three wages above 0. `abm solve` shows simple_vacancy_share and the wages."
            )
        values = parameters.model_dump() | dict(moments)
        education = _EDUCATION / _EDUCATION.sum(axis=1, keepdims=True)
        economy = [values[name] for name in _ECONOMY]
        x = np.concatenate([economy, np.log(wages), _MEANS, _PRECISIONS, education.ravel()])
        people = np.empty((design.people, mixture.FEATURES))
        mixture.draw_people(x, design.missing_share, people, np.random.default_rng(seed))
        measures = people[:, mixture.MEASURES : mixture.SCHOOLING : 2].T
        table = frame(
            unemployment_weeks=only(
                people[:, mixture.SEARCH_SEEN] == 1, people[:, mixture.SEARCH_WEEKS]
            ),
            job_weeks=people[:, mixture.JOB_WEEKS],
            wage=np.exp(measures[0]),
            afqt=measures[1],
            iro=measures[2],
            education=1 + people[:, mixture.SCHOOLING :].argmax(axis=1),
        )
        truth = {
            name: float(at[0]) for name, at in quantities(x[None], Known.of(parameters)).items()
        }
        if any(getattr(parameters, name) for name in POLICIES):
            # The inversion supposes that there is no policy.
            truth = {name: truth[name] for name in truth if name not in prior.IMPLIED[:5]}
        return Example(table, truth)


def sample_posterior(people: Floats, known: Known, sweeps: int, job: Job) -> Floats:
    """Unknowns by chain and draw. Each chain has its own start, and drops its first tenth."""
    length = math.ceil(sweeps / _CHAINS)
    warm_up = length // 10
    every = math.ceil((length - warm_up) / _MOST_KEPT)
    chains = np.empty((_CHAINS, (length - warm_up) // every, prior.UNKNOWNS))
    with job.progress("Sampling", _CHAINS * _PIECES) as advance:
        for kept, rng in zip(chains, np.random.default_rng(job.seed).spawn(_CHAINS), strict=True):
            x = find_start(people, Prior(), known, rng)
            run_chain(x, people, Prior(), known, rng, length - every * len(kept), kept[:1])
            for piece in np.array_split(kept, _PIECES):
                run_chain(x, people, Prior(), known, rng, every, piece)
                advance()
    return chains


def quantities(draws: Floats, known: Known) -> dict[str, Floats]:
    """Everything reported, by name, for each row of unknowns."""
    low = draws[:, [prior.LOW_SHARE]] * draws[:, EDUCATION : EDUCATION + LEVELS]
    high = (1 - draws[:, [prior.LOW_SHARE]]) * draws[:, EDUCATION + LEVELS :]
    names = [
        *_ECONOMY, *(f"wage_{match}" for match in Matches._fields), *prior.IMPLIED,
        *_MEASUREMENT, *_HIGH_SKILLED,
    ]  # fmt: skip
    wages, implied = np.exp(draws[:, MEAN : MEAN + 3]), prior.assess(draws, known)[0]
    values = np.hstack([draws[:, :MEAN], wages, implied, draws[:, MEAN:], high / (low + high)])
    return dict(zip(names, values.T, strict=True))


def _features(data: Data) -> Floats:
    search = data["unemployment_weeks"].astype(np.float64)
    columns = [np.ones(len(data)), ~np.isnan(search), np.nan_to_num(search), data["job_weeks"]]
    for measure in (np.log(data["wage"]), data["afqt"], data["iro"]):
        columns += [measure, measure**2]
    levels = data["education"][:, None] == 1 + np.arange(LEVELS)
    return np.ascontiguousarray(np.column_stack([*columns, levels]))


def _policies(known: Known, named: dict[str, Floats], settings: Sampling, job: Job) -> Exhibit:
    primitives = {name: named[name] for name in CrossSkillParameters.model_fields if name in named}
    table = pl.DataFrame(primitives)
    picked = np.random.default_rng(job.seed).permutation(len(table))[: settings.policy_draws]
    high_skilled = [float(named[name].mean()) for name in _HIGH_SKILLED]
    base = CrossSkillParameters.build(known._asdict())
    with job.progress("Solving the policies", len(picked)) as advance:
        draws = table[picked].to_dicts()
        return carry_through(base, draws, high_skilled, settings.thesis_filter, advance)


def _notes(people: Floats, settings: Sampling) -> list[str]:
    notes = [
        "Estimates are posterior means, with posterior deviations and central 95% intervals.",
        "bargaining_power is not in the likelihood. Only its prior and the conditions for an "
        "equilibrium bear on it, so outputs and vacancy_cost stay uncertain in any sample.",
    ]
    if settings.policy_draws:
        margin = ", or a negative entry margin" * settings.thesis_filter
        notes.append(
            "A policy's effects leave out the draws at which it gives no equilibrium, or only one "
            f"kind of vacancy{margin}. `kept` is the share that remains."
        )
    typical, expected = np.exp([people[:, mixture.MEASURES].mean(), np.mean(Prior().means[:3])])
    if not 1 / 4 < typical / expected < 4:
        notes.append(
            f"The typical wage is {typical:,.4g}, and the prior expects about {expected:.0f} a "
            "week. The policies are sums of 1986 dollars too, so rescale wages to that level."
        )
    return notes


def _charts(people: Floats, x: Floats) -> list[Chart]:
    weights, finds, loses = np.transpose([mixture.class_law(x, k) for k in range(mixture.CLASSES)])
    shares = np.linspace(0.025, 0.975, 20)
    searches = people[people[:, mixture.SEARCH_SEEN] == 1, mixture.SEARCH_WEEKS]
    charts = []
    for title, spells, rates in (
        ("Searches", searches, finds),
        ("Jobs", people[:, mixture.JOB_WEEKS], loses),
    ):
        if len(spells):
            weeks = np.quantile(spells, shares)
            fitted = np.exp(-np.outer(weeks, rates)) @ weights
            charts.append(Chart(title, "Weeks", "Share lasting longer", weeks, 1 - shares, fitted))
    logs = np.quantile(people[:, mixture.MEASURES], shares)
    scores = (logs[:, None] - x[MEAN : MEAN + 3]) * np.sqrt(x[PRECISION : PRECISION + 3])
    fitted = ndtr(scores) @ weights
    return [*charts, Chart("Wages", "Weekly wage", "Share below", np.exp(logs), shares, fitted)]


ESTIMATOR = MixtureEstimator()
