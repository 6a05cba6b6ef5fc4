"""The names and meanings of what `earnings_risk` reports."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable
from abm.models.earnings_risk.education import EDUCATIONS

# A half-width that is precise enough for a share near zero.
_SHARE = 0.001

MOMENTS = (
    Moment("self_employed_share", "panel: share of person-years self-employed", headline=True),
    Moment("entry_rate", "panel: entries over years at risk of one", headline=True),
    Moment("exit_rate", "panel: exits over years at risk of one", headline=True),
    Moment("probability_if_not_before", "panel: share self-employed, had nobody been last year"),
    Moment("probability_if_before", "panel: share self-employed, had everybody been last year"),
    Moment("ever_self_employed_share", "panel: share self-employed in some year after year 0"),
    Moment("mean_log_earnings", "panel: mean log kroner of the self-employed", headline=True),
    Moment("sd_log_earnings", "panel: deviation of their log earnings"),
    Moment("sd_earnings_growth", "panel: deviation of its yearly change, among those who stay"),
    Moment("choice_share_self_employed", "choice: share in self-employment", headline=True),
    Moment("choice_share_wage_work", "choice: share in wage work"),
    Moment("choice_share_unemployed", "choice: share unemployed"),
    *(
        Moment(
            f"choice_share_self_employed_{name}",
            f"choice: share in self-employment, education {name.replace('_', ' ')}",
            absolute=_SHARE,
        )
        for name in EDUCATIONS
    ),
)

VARIABLES = (Variable("years_self_employed", "Years self-employed", "people", whole_numbers=True),)

FIGURES = (
    Figure("share_by_year", "Self-employment over the panel", "Year", "Share self-employed"),
    Figure("exit_by_year", "Leaving self-employment", "Year", "Share who leave"),
    Figure("earnings_by_year", "Earnings of the self-employed", "Year", "Mean log kroner"),
)

COLUMNS = {
    "population": Column("people in the cohort", "people"),
    "self_employed": Column("people self-employed in the panel process", "people"),
    "entries": Column("those of them who were not last year", "people"),
    "exits": Column("people self-employed last year and not this year", "people"),
    "self_employed_share": Column("share self-employed in the panel process"),
    "mean_log_earnings": Column("mean log earnings of the self-employed", "log kroner"),
    "choice_share_self_employed": Column("share who choose self-employment"),
    "choice_share_wage_work": Column("share who choose wage work"),
    "choice_share_unemployed": Column("share who choose unemployment"),
    "log_earnings": Column("log earnings if self-employed; no others are modeled", "log kroner"),
    "age": Column("age", "years"),
    "married": Column("whether she is married"),
    "spouse_self_employed": Column("whether she has a self-employed spouse"),
    "initially_self_employed": Column("whether she was self-employed in year 0"),
    "years_self_employed": Column("years self-employed since year 1", "years"),
    "selection_effect": Column("her permanent effect in the probit, μ"),
    "earnings_effect": Column("the permanent part of her log earnings, a"),
    "education": Column("her group by education, in the choice process"),
    "choice": Column("this year's option in the choice process, which is apart from `state`"),
}
