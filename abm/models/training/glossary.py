"""The names and meanings of what `training` reports."""

from abm.economics.firm_sizes import SIZE_CLASSES, classes, in_words
from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable

TRAINING_CLASSES = classes("1_49", "50_249", "250_plus")
PREMIUM_CLASSES = classes("10_24", "25_49", "50_249", "250_plus")
TENURE_CLASSES = classes("1_3", "4_7", "8_plus")
SIZE_PERCENTILES = (10, 25, 40, 50, 60, 75, 90, 95, 99)

# Half-widths that are precise enough for a log gap and for a share near zero.
_GAP, _SHARE = 0.02, 0.002

MOMENTS = (
    Moment("employment_rate", "share of people in work", headline=True),
    Moment("searchers", "searchers per head, U"),
    Moment("vacancies", "vacancies per head, V", is_input=True),
    Moment("worker_contact_rate", "chance that a searcher meets a firm, φw", headline=True),
    Moment("vacancy_contact_rate", "chance that a vacancy meets a searcher, φf"),
    Moment("entry_share", "share of potential firms that enter", is_input=True),
    Moment("firms_per_capita", "firms per head, empty ones included", is_input=True),
    Moment("employers_per_capita", "firms with a worker, per head"),
    Moment("job_duration_years", "employment over a year's hires", headline=True),
    Moment("output_per_capita", "output per head, gross of the wedge and of costs"),
    Moment("mean_log_skill", "mean log skill of the employed", absolute=_GAP),
    Moment("top_skill_share", "share of the employed at the top skill", absolute=_SHARE),
    Moment("mean_nash_wage", "mean bargained wage, before the floor"),
    Moment("negative_wage_share", "share of bargained wages below zero", absolute=_SHARE),
    Moment("wage_floor_share", "share of bargained wages below the floor", absolute=_SHARE),
    Moment("mean_wage", "mean wage", headline=True),
    Moment("home_production_ratio", "home production over the mean wage"),
    Moment("sd_log_wage", "standard deviation of log wages", headline=True),
    Moment("wage_cv", "coefficient of variation of wages"),
    Moment("wage_gini", "Gini coefficient of wages"),
    Moment("wage_mean_median", "mean over median wage", quantiles=(("wage", 0.5),)),
    Moment("wage_p90_p50", "90th over 50th percentile", quantiles=(("wage", 0.9), ("wage", 0.5))),
    Moment("wage_p50_p10", "50th over 10th percentile", quantiles=(("wage", 0.5), ("wage", 0.1))),
    *(
        Moment(f"log_wage_year_{y}", f"mean log wage in year {y}, less the overall", absolute=_GAP)
        for y in (1, 20)
    ),
    *(Moment(f"sd_log_wage_year_{y}", f"deviation of log wages in year {y}") for y in (1, 20)),
    *(
        Moment(f"wage_growth_year_{y}", f"mean log wage in year {y}, less year 1", absolute=_GAP)
        for y in (10, 20, 25)
    ),
    Moment("log_wage_reemployed", "mean log wage of the rehired, less the overall", absolute=_GAP),
    Moment("sd_log_wage_reemployed", "deviation of log wages of the rehired"),
    *(
        Moment(f"tenure_wage_ratio_{c}", f"mean wage after {in_words(c)} quarters, over new hires'")
        for c in TENURE_CLASSES
    ),
    Moment("trained_worker_share", "share of workers in training", headline=True, absolute=_SHARE),
    Moment("training_wage_premium", "mean log wage in training, less the others'", absolute=_GAP),
    Moment("mean_firm_size", "mean headcount of firms with a worker", headline=True),
    Moment("sd_firm_size", "standard deviation of headcount"),
    Moment("skew_firm_size", "skewness of headcount"),
    Moment("mean_log_firm_size", "mean log headcount"),
    Moment("sd_log_firm_size", "standard deviation of log headcount"),
    *(
        Moment(f"firm_size_p{q}", f"{q}th percentile of size", quantiles=(("firm_size", q / 100),))
        for q in SIZE_PERCENTILES
    ),
    *(
        Moment(f"firm_share_{c}", f"share of firms with {in_words(c)} workers")
        for c in SIZE_CLASSES
    ),
    Moment("trained_per_firm", "workers in training per firm"),
    *(
        Moment(f"trained_per_firm_{c}", f"workers in training per firm of {in_words(c)}")
        for c in SIZE_CLASSES
    ),
    Moment("training_firm_share", "share of firms that train someone"),
    *(
        Moment(f"training_firm_share_{c}", f"share of firms of {in_words(c)} that train someone")
        for c in TRAINING_CLASSES
    ),
    Moment("firm_trained_share", "mean over firms of the share in training"),
    *(
        Moment(
            f"size_wage_premium_{c}",
            f"mean log wage in firms of {in_words(c)}, less that in firms of 1 to 9",
            absolute=_GAP,
        )
        for c in PREMIUM_CLASSES
    ),
)

VARIABLES = (
    Variable("wage", "Wage", "workers", log_scale=True),
    Variable("skill", "Skill", "workers"),
    Variable("firm_size", "Firm size", "firms", log_scale=True, whole_numbers=True),
)

FIGURES = (
    Figure("wage_profile", "Wages by experience", "Year since entry", "Mean log wage, less year 1"),
)

COLUMNS = {
    "population": Column("people alive", "people"),
    "employed": Column("people in work", "people"),
    "unemployed": Column("people out of work after this quarter's hiring", "people"),
    "searchers": Column("people who searched this quarter, the newly hired included", "people"),
    "meetings": Column("searchers who met a firm", "people"),
    "hires": Column("meetings that became jobs", "people"),
    "separations": Column("jobs ended by firm exit, a break or a quit", "people"),
    "retirements": Column("people who retired and were replaced", "people"),
    "retirements_from_work": Column("those of them who had a job", "people"),
    "firms": Column("firms, empty ones included", "firms"),
    "firm_entries": Column("firms that opened", "firms"),
    "firm_exits": Column("firms that closed", "firms"),
    "vacancies": Column("vacancies posted, not rounded", "vacancies"),
    "employment_rate": Column("share of people in work"),
    "worker_contact_rate": Column("chance of a meeting, from searchers and vacancies"),
    "mean_wage": Column("mean wage of the employed", "goods a quarter"),
    "output": Column("total output, gross of the wedge and of costs", "goods a quarter"),
    "output_per_capita": Column("output per head", "goods a quarter"),
    "profits": Column(
        "revenue less wages and the costs of training, vacancies and entry, per head",
        "goods a quarter",
    ),
    "budget": Column("always 0: there is no government, and the wedge is lost", "goods a quarter"),
    "belief_worker_contact_rate": Column("chance of a meeting that searchers expect"),
    "belief_vacancy_contact_rate": Column("chance of a meeting that firms expect for a vacancy"),
    "belief_vacancy_productivity": Column("mean productivity of the firms that searchers expect"),
    "belief_searcher_skill": Column("mean skill of the searchers that firms expect"),
    "income": Column("the bargained wage, or else home production", "goods a quarter"),
    "nash_wage": Column("bargained wage; `wage` is this, raised to the floor", "goods a quarter"),
    "skill": Column("human capital, h"),
    "skill_step": Column("place on the skill ladder, from 0"),
    "age": Column("completed quarters since entry", "quarters"),
    "training": Column("whether the worker is in training"),
    "sitting_out": Column("whether she just lost a job and so did not search"),
    "has_worked": Column("whether she has ever held a job"),
    "productivity": Column("the firm's productivity, z"),
    "training_cost": Column("the firm's cost of training a worker, ξ", "goods a quarter"),
    "trained": Column("workers in training", "people"),
}
