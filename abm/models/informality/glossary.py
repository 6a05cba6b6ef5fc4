"""The names and meanings of what `informality` reports."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable

_SECTORS = ("formal", "informal")
# Half-widths that are precise enough for a log gap, and for a share or a variance near zero.
_GAP, _SMALL = 0.005, 0.0005

MOMENTS = (
    Moment("unemployment_rate", "share of workers unemployed, u", headline=True),
    Moment("formal_employment", "share of workers in formal jobs", True, absolute=_SMALL),
    Moment("informal_employment", "share of workers in informal jobs", absolute=_SMALL),
    Moment("informality_rate", "share of jobs that are informal", absolute=_SMALL),
    Moment("tightness_formal", "formal vacancies over the unemployed, θ", headline=True),
    Moment("tightness_informal", "informal vacancies over all who are not informal, ϑ"),
    Moment("formal_contact_rate", "formal meetings of an unemployed worker a quarter, m"),
    Moment("unemployment_duration_quarters", "mean completed spell out of work", headline=True),
    *(Moment(f"{s}_duration_years", f"mean length of a completed {s} job") for s in _SECTORS),
    Moment("formal_to_informal_rate", "direct moves a quarter, over formal employment"),
    Moment("new_hire_share_formal", "share of formal jobs not yet hit by a shock"),
    *(Moment(f"mean_type_{s}", f"mean type y of the {s}") for s in ("unemployed", *_SECTORS)),
    *(Moment(f"mean_productivity_{s}", f"mean productivity x of {s} jobs") for s in _SECTORS),
    *(Moment(f"mean_wage_{s}", f"mean contract wage of {s} jobs") for s in _SECTORS),
    Moment("mean_wage", "mean contract wage", headline=True),
    Moment("log_wage_gap", "mean log wage, formal less informal", absolute=_GAP),
    Moment("log_wage_sd_ratio", "deviation of log wages, informal over formal"),
    Moment("log_wage_variance_within", "variance of log wages within sectors"),
    Moment("log_wage_variance_between", "variance of log wages between sectors", absolute=_SMALL),
    Moment("log_wage_variance", "variance of log wages", headline=True),
)

VARIABLES = (
    Variable("wage", "Wage", "workers", log_scale=True),
    *(Variable(f"wage_{s}", f"{s.capitalize()} wage", "workers", log_scale=True) for s in _SECTORS),
)

FIGURES = (Figure("sorting", "Who works where", "Decile of type", "Share of the decile"),)

_FLOW = "goods a quarter"
COLUMNS = {
    "population": Column("workers", "people"),
    "employed": Column("people in work at the end of the quarter", "people"),
    "unemployed": Column("people out of work at the end of the quarter", "people"),
    **{s: Column(f"people in {s} jobs", "people") for s in _SECTORS},
    "formal_meetings": Column("meetings with formal vacancies, refused ones included", "people"),
    **{f"{s}_hires": Column(f"the unemployed who took {s} jobs", "people") for s in _SECTORS},
    **{
        f"{s}_separations": Column(f"{s} jobs ended by a shock or a reform", "people")
        for s in _SECTORS
    },
    "formal_to_informal": Column("formal separations straight into an informal job", "people"),
    "vacancies": Column("vacancies open on average, not rounded", "vacancies"),
    **{f"vacancies_{s}": Column(f"those of {s} firms", "vacancies") for s in _SECTORS},
    "unemployment_rate": Column("share of workers unemployed"),
    "formal_employment": Column("share of workers in formal jobs"),
    "tightness_formal": Column("formal vacancies over the unemployed"),
    "formal_contact_rate": Column("formal meetings over the unemployed", "a quarter"),
    "mean_wage": Column("mean contract wage of the employed", _FLOW),
    "output": Column("total output, at each sector's price", _FLOW),
    "profits": Column("firms' income per head, after taxes and the cost of vacancies", _FLOW),
    "budget": Column(
        "payroll taxes and severance, less valued benefits and the health subsidy, per head", _FLOW
    ),
    "belief_formal_contact_rate": Column("formal contact rate that learners expect", "a quarter"),
    "income": Column("wage after taxes, with benefits as she values them; b out of work", _FLOW),
    "duration": Column("completed quarters in this job or spell out of work", "quarters"),
    "type": Column("the worker's type y, for life"),
    "type_quintile": Column("her fifth of all types, from 1"),
    "productivity": Column("productivity x of the match"),
    "new_hire": Column("whether she holds a formal job that no shock has hit yet"),
    "sector": Column("formal or informal"),
    "age": Column("completed quarters since the job was filled", "quarters"),
}
