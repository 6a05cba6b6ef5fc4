"""Moments from tallies, whether the oracle computed them or a census counted them.

Tallies, all on the scale of `population`:
    jobs        the employed by firm type and skill
    by_age      for each age in quarters: the employed, their log wages, and the squares of those
    rehired     the same three sums over this quarter's hires who have worked before
    by_tenure   for 0 to 7 completed quarters, and 8 or more: the employed and their wages
    by_size     for each headcount, the columns of SIZE_COLUMNS
and the totals employed, searchers, vacancies, meetings, hires, firms and firm_entries.
"""

import numpy as np

from abm.arrays import Array, Floats
from abm.economics.distribution import Distribution, deviation, ratio
from abm.economics.firm_sizes import SIZE_CLASSES
from abm.engine.statistics import Curve, Statistics, Tallies
from abm.models.training.decisions import Decisions
from abm.models.training.glossary import (
    PREMIUM_CLASSES,
    SIZE_PERCENTILES,
    TENURE_CLASSES,
    TRAINING_CLASSES,
)
from abm.models.training.parameters import TrainingParameters

AGES = 160
TENURES = 9
SIZE_COLUMNS = ("firms", "firms that train", "workers in training", "sum of log wages")

Moments = dict[str, float]


def statistics(p: TrainingParameters, decisions: Decisions, tallies: Tallies) -> Statistics:
    jobs, by_size = tallies["jobs"], tallies["by_size"]
    wages = Distribution.of(decisions.wage, jobs)
    skills = Distribution.of(decisions.grids.skill, jobs.sum(axis=0))
    sizes = Distribution.of(np.arange(1, len(by_size)), by_size[1:, 0])
    # The four ages of a year count alike, however many people have retired in between.
    by_age = (
        tallies["by_age"] / np.tile((1 - p.retirement_rate) ** np.arange(4), AGES // 4)[:, None]
    )
    by_year = by_age.reshape(-1, 4, 3).sum(axis=1)
    profile = np.array([ratio(logs, count) for count, logs, _ in by_year])
    moments = {
        **_market(p, tallies),
        **_jobs(p, decisions, tallies, skills),
        **_wages(p, wages),
        **_careers(tallies, by_year, profile, wages.logs.mean),
        **_firm_sizes(by_size, sizes),
        **_firm_training(by_size),
        "employers_per_capita": ratio(by_size[1:, 0].sum(), tallies["population"]),
    }
    years = np.arange(1.0, len(profile) + 1)
    return Statistics(
        moments,
        {"wage": wages, "skill": skills, "firm_size": sizes},
        (Curve("wage_profile", "", years, profile - profile[0]),),
        _cases(tallies, moments),
    )


def _market(p: TrainingParameters, tallies: Tallies) -> Moments:
    people = tallies["population"]
    # Only when the entry share is applied twice do vacancies count other meetings than searchers.
    met = tallies.get("vacancy_meetings", tallies["meetings"])
    return {
        "employment_rate": ratio(tallies["employed"], people),
        "searchers": ratio(tallies["searchers"], people),
        "vacancies": ratio(tallies["vacancies"], people),
        "worker_contact_rate": ratio(tallies["meetings"], tallies["searchers"]),
        "vacancy_contact_rate": ratio(met, tallies["vacancies"]),
        "entry_share": ratio(tallies["firm_entries"], p.potential_entrants * people),
        "firms_per_capita": ratio(tallies["firms"], people),
        "job_duration_years": ratio(tallies["employed"], tallies["hires"]) / 4,
    }


def _jobs(
    p: TrainingParameters, decisions: Decisions, tallies: Tallies, skills: Distribution
) -> Moments:
    held = tallies["jobs"] > 0
    jobs = tallies["jobs"][held]
    nash, trains = decisions.nash_wage[held], decisions.matches.trains[held]
    log_wage, rest = np.log(decisions.wage[held]), 1 - trains

    def mean(values: Array, weights: Floats = jobs) -> float:
        return ratio((weights * values).sum(), weights.sum())

    output = (jobs * decisions.grids.output[held]).sum()
    return {
        "output_per_capita": ratio(output, tallies["population"]),
        "mean_log_skill": skills.logs.mean,
        "top_skill_share": ratio(tallies["jobs"][:, -1].sum(), jobs.sum()),
        "mean_nash_wage": mean(nash),
        "negative_wage_share": mean(nash < 0),
        "wage_floor_share": mean(nash < p.wage_floor),
        "trained_worker_share": mean(trains),
        "training_wage_premium": mean(log_wage, jobs * trains) - mean(log_wage, jobs * rest),
    }


def _wages(p: TrainingParameters, wages: Distribution) -> Moments:
    low, median, high = (wages.quantile(share) for share in (0.1, 0.5, 0.9))
    return {
        "mean_wage": wages.mean,
        "home_production_ratio": p.home_income / wages.mean,
        "sd_log_wage": wages.logs.sd,
        "wage_cv": wages.sd / wages.mean,
        "wage_gini": wages.gini,
        "wage_mean_median": wages.mean / median,
        "wage_p90_p50": high / median,
        "wage_p50_p10": median / low,
    }


def _careers(tallies: Tallies, by_year: Floats, profile: Floats, mean_log_wage: float) -> Moments:
    rehired, by_tenure = tallies["rehired"], tallies["by_tenure"]
    moments = {
        "log_wage_reemployed": ratio(rehired[1], rehired[0]) - mean_log_wage,
        "sd_log_wage_reemployed": deviation(*rehired),
    }
    for year in (1, 20):
        moments[f"log_wage_year_{year}"] = profile[year - 1] - mean_log_wage
        moments[f"sd_log_wage_year_{year}"] = deviation(*by_year[year - 1])
    for year in (10, 20, 25):
        moments[f"wage_growth_year_{year}"] = profile[year - 1] - profile[0]
    starting_wage = ratio(by_tenure[0, 1], by_tenure[0, 0])
    for name, tenures in TENURE_CLASSES.items():
        workers, wages = by_tenure[tenures].sum(axis=0)
        moments[f"tenure_wage_ratio_{name}"] = ratio(wages, workers) / starting_wage
    return moments


def _firm_sizes(by_size: Floats, sizes: Distribution) -> Moments:
    firms, log_wages = by_size[:, 0], by_size[:, 3]
    workers = firms * np.arange(len(firms))

    def mean_log_wage(among: slice) -> float:
        return ratio(log_wages[among].sum(), workers[among].sum())

    moments = {
        "mean_firm_size": sizes.mean,
        "sd_firm_size": sizes.sd,
        "skew_firm_size": sizes.skewness,
        "mean_log_firm_size": sizes.logs.mean,
        "sd_log_firm_size": sizes.logs.sd,
    }
    for percent in SIZE_PERCENTILES:
        moments[f"firm_size_p{percent}"] = sizes.quantile(percent / 100)
    for name, among in SIZE_CLASSES.items():
        moments[f"firm_share_{name}"] = ratio(firms[among].sum(), firms[1:].sum())
    smallest = mean_log_wage(SIZE_CLASSES["1_9"])
    for name, among in PREMIUM_CLASSES.items():
        moments[f"size_wage_premium_{name}"] = mean_log_wage(among) - smallest
    return moments


def _firm_training(by_size: Floats) -> Moments:
    firms, training, trained = by_size[:, 0], by_size[:, 1], by_size[:, 2]

    def per_firm(totals: Floats, among: slice = slice(1, None)) -> float:
        return ratio(totals[among].sum(), firms[among].sum())

    moments = {
        "trained_per_firm": per_firm(trained),
        "training_firm_share": per_firm(training),
        "firm_trained_share": per_firm(trained / np.maximum(np.arange(len(firms)), 1)),
    }
    for name, among in SIZE_CLASSES.items():
        moments[f"trained_per_firm_{name}"] = per_firm(trained, among)
    for name, among in TRAINING_CLASSES.items():
        moments[f"training_firm_share_{name}"] = per_firm(training, among)
    return moments


def _cases(tallies: Tallies, moments: Moments) -> Moments:
    """The firms or workers, per head, behind the moments that can rest on few of them."""
    by_size = tallies["by_size"] / tallies["population"]
    firms, training = by_size[:, 0], by_size[:, 1]
    cases = {"firm_size": firms[1:].sum()}
    for name, among in SIZE_CLASSES.items():
        cases[f"firm_share_{name}"] = firms[among].sum()
        cases[f"trained_per_firm_{name}"] = training[among].sum()
    for name, among in PREMIUM_CLASSES.items():
        cases[f"size_wage_premium_{name}"] = firms[among].sum()
    for name, among in {"": slice(1, None), **TRAINING_CLASSES}.items():
        rarer = min(training[among].sum(), (firms - training)[among].sum())
        cases[f"training_firm_share_{name}".rstrip("_")] = rarer
    for name in ("negative_wage_share", "wage_floor_share", "top_skill_share"):
        cases[name] = moments["employment_rate"] * min(moments[name], 1 - moments[name])
    trained = moments["trained_worker_share"]
    cases["training_wage_premium"] = moments["employment_rate"] * min(trained, 1 - trained)
    return cases
