"""The names and meanings of what `unified` reports."""

from abm.economics.firm_sizes import SIZE_CLASSES, in_words
from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable

# Half-widths that are precise enough for a log gap, a share and a sum of money near zero.
_GAP, _SHARE, _MONEY = 0.02, 0.002, 0.05
_FLOW = "goods a quarter"

MOMENTS = (
    Moment("unemployment_rate", "share of people out of work", headline=True),
    *(
        Moment(f"{kind}_employment", f"share of people {words}", headline=True, absolute=_SHARE)
        for kind, words in {
            "formal": "in a formal job",
            "informal": "in an informal job",
            "own_account": "who work on their own account",
        }.items()
    ),
    Moment("employment_rate", "share of people in any of the three"),
    Moment("informal_employment_share", "informal and own-account share of all who work"),
    Moment("informality_rate", "informal share of employees", absolute=_SHARE),
    Moment("informal_vacancy_share", "informal share of vacancies", absolute=_SHARE, is_input=True),
    Moment(
        "informal_firm_share",
        "informal share of firms, empty ones included",
        absolute=_SHARE,
        is_input=True,
    ),
    Moment("searchers", "searchers per head, U"),
    Moment("vacancies", "vacancies per head, V", is_input=True),
    Moment("worker_contact_rate", "chance that a searcher meets a firm, φw"),
    Moment("vacancy_contact_rate", "chance that a vacancy meets a searcher, φf"),
    Moment("job_finding_rate", "chance that a searcher is hired", headline=True),
    Moment("job_duration_years", "employees over a year's hires"),
    Moment("endogenous_separation_rate", "share of jobs that a pair ends by choice in a quarter"),
    Moment("own_account_entry_rate", "share of jobless choosers who open a business"),
    Moment("entry_share", "share of potential firms that enter", is_input=True),
    Moment("firms_per_capita", "firms per head, empty ones included", is_input=True),
    Moment("mean_log_skill", "mean log skill of employees", absolute=_GAP),
    Moment("mean_log_skill_own_account", "mean log skill of own-account workers", absolute=_GAP),
    Moment("mean_nash_wage", "mean contract wage, before the floor of statistics"),
    Moment("mean_wage", "mean wage", headline=True),
    Moment("sd_log_wage", "standard deviation of log wages", headline=True),
    Moment("wage_gini", "Gini coefficient of wages"),
    Moment("wage_p90_p50", "90th over 50th percentile", quantiles=(("wage", 0.9), ("wage", 0.5))),
    Moment("wage_p50_p10", "50th over 10th percentile", quantiles=(("wage", 0.5), ("wage", 0.1))),
    Moment("formal_wage_gap", "mean log wage, formal less informal", absolute=_GAP),
    Moment("minimum_wage_share", "share of formal employees paid the minimum", absolute=_SHARE),
    Moment("minimum_to_median_wage", "minimum over median wage", quantiles=(("wage", 0.5),)),
    Moment("mean_own_account_income", "income of an own-account worker"),
    Moment("own_account_income_ratio", "that income over the mean wage"),
    Moment("trained_worker_share", "share of employees trained", headline=True, absolute=_SHARE),
    Moment("trained_share_formal", "share of formal employees trained", absolute=_SHARE),
    Moment("trained_share_informal", "share of informal employees trained", absolute=_SHARE),
    Moment("mean_firm_size", "mean headcount of firms with a worker", headline=True),
    Moment("mean_firm_size_formal", "the same among formal firms"),
    Moment("mean_firm_size_informal", "the same among informal firms"),
    *(
        Moment(f"firm_share_{c}", f"share of firms with {in_words(c)} workers")
        for c in SIZE_CLASSES
    ),
    *(
        Moment(f"employee_share_{c}", f"share of employees in firms of {in_words(c)}")
        for c in SIZE_CLASSES
    ),
    Moment("output_per_capita", "output of firms and own-account workers per head, before costs"),
    Moment("mean_income", "people's income after taxes and transfers, per head"),
    Moment("profits", "firms' profits per head, net of entry costs", absolute=_MONEY),
    Moment("employer_tax_rate", "employers' tax in force, τf", is_input=True),
    Moment("government_budget", "the government's surplus per head", absolute=_MONEY),
    Moment("welfare", "all payoffs per head, tastes included; taxes and transfers cancel"),
)

VARIABLES = (
    Variable("wage", "Wage", "employees", log_scale=True),
    Variable("skill", "Skill", "employees"),
    Variable("firm_size", "Firm size", "firms", log_scale=True, whole_numbers=True),
)

FIGURES = (Figure("work_by_skill", "Kinds of work by skill", "Skill", "Share of those who work"),)

COLUMNS = {
    "population": Column("people alive", "people"),
    "employed": Column("employees and own-account workers", "people"),
    "formal_employees": Column("people in a formal job", "people"),
    "informal_employees": Column("people in an informal job", "people"),
    "own_account_workers": Column("people who work on their own account", "people"),
    "unemployed": Column("people out of work after this quarter's hiring", "people"),
    "searchers": Column("people who searched this quarter, the newly hired included", "people"),
    "choosers": Column("jobless people who chose between searching and a business", "people"),
    "business_openings": Column("those of them who opened a business", "people"),
    "business_closures": Column("own-account workers who closed in order to search", "people"),
    "business_failures": Column("own-account workers whose business failed", "people"),
    "meetings": Column("searchers who met a firm", "people"),
    "hires": Column("meetings that became jobs", "people"),
    "formal_hires": Column("those of them in formal firms", "people"),
    "separations": Column("jobs ended by firm exit, a break or the pair's choice", "people"),
    "endogenous_separations": Column("those of them ended by choice", "people"),
    "dismissals": Column("formal separations at living firms, which pay the firing tax", "people"),
    "retirements": Column("people who retired and were replaced", "people"),
    "retirements_from_jobs": Column("those of them who were employees", "people"),
    "retirements_from_business": Column("those of them who were own-account workers", "people"),
    "firms": Column("firms, empty ones included", "firms"),
    "informal_firms": Column("those of them that are informal", "firms"),
    "firm_entries": Column("firms that opened", "firms"),
    "firm_exits": Column("firms that closed", "firms"),
    "vacancies": Column("vacancies posted, not rounded", "vacancies"),
    "informal_vacancies": Column("those of them at informal firms", "vacancies"),
    "employment_rate": Column("share of people in work of any kind"),
    "unemployment_rate": Column("share of people out of work"),
    "formal_employment": Column("share of people in a formal job"),
    "informal_employment": Column("share of people in an informal job"),
    "own_account_employment": Column("share of people who work on their own account"),
    "worker_contact_rate": Column("chance of a meeting, from searchers and vacancies"),
    "job_finding_rate": Column("hires over searchers"),
    "mean_wage": Column("mean wage of employees, before taxes", _FLOW),
    "output": Column("output of firms and own-account workers, before all costs", _FLOW),
    "output_per_capita": Column("output per head", _FLOW),
    "mean_income": Column("mean of people's `income`", _FLOW),
    "profits": Column(
        "revenue and subsidies less wages, taxes, training, vacancies and entry, per head", _FLOW
    ),
    "budget": Column("taxes less benefits, subsidies and other spending, per head", _FLOW),
    "welfare": Column("all payoffs per head, tastes and one-off costs included", _FLOW),
    "belief_worker_contact_rate": Column("chance of a meeting that searchers expect"),
    "belief_vacancy_contact_rate": Column("chance of a meeting that firms expect for a vacancy"),
    "belief_informal_vacancy_share": Column("informal share of vacancies that searchers expect"),
    "belief_searcher_skill": Column("mean skill of the searchers that firms expect"),
    "income": Column(
        "wage after tax with the benefits that contributions buy, own-account income, or home "
        "production and the unemployment benefit",
        _FLOW,
    ),
    "nash_wage": Column("contract wage; `wage` is this, raised to the floor of statistics", _FLOW),
    "skill": Column("human capital, h"),
    "skill_step": Column("place on the skill ladder, from 0"),
    "match_quality": Column("the job's quality, x"),
    "age": Column("completed quarters since entry", "quarters"),
    "training": Column("whether she trains at the end of this quarter, if her job lasts"),
    "sitting_out": Column("whether she just lost her work and so did not search"),
    "sector": Column("formal or informal"),
    "productivity": Column("the firm's productivity, z"),
    "training_cost": Column("the firm's mean cost of training a worker, ξ", _FLOW),
}
