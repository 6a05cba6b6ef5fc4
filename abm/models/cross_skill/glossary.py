"""The names and meanings of what `cross_skill` reports."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment
from abm.models.cross_skill.inversion import Recovered

_MATCHES = {
    "simple_low": "a low-skilled worker in a simple job",
    "simple_high": "a high-skilled worker in a simple job",
    "complex_high": "a high-skilled worker in a complex job",
}
_SKILLS = ("low", "high")
# Half-widths that are precise enough for a share near zero, and for dollars a week per head.
_SHARE, _DOLLARS = 0.0005, 0.05

MOMENTS = (
    Moment("unemployment_rate", "share of workers unemployed, u", headline=True),
    Moment("contact_rate", "meetings of a seeker a week, f", headline=True),
    Moment("tightness", "vacancies per seeker, θ"),
    Moment("simple_vacancy_share", "share of vacancies that are simple, η", True, absolute=_SHARE),
    Moment("job_finding_rate_low", "jobs found by the low-skilled a week", absolute=_SHARE / 10),
    *(
        Moment(
            f"unemployment_duration_{skill}", f"mean weeks of a {skill}-skilled spell out of work"
        )
        for skill in _SKILLS
    ),
    *(
        Moment(f"job_duration_{match}", f"mean weeks of {who}", headline=match == "simple_high")
        for match, who in _MATCHES.items()
    ),
    *(
        Moment(f"unemployed_{skill}", f"share of workers who are {skill}-skilled and unemployed")
        for skill in _SKILLS
    ),
    *(
        Moment(f"unemployment_rate_{skill}", f"share of the {skill}-skilled who are unemployed")
        for skill in _SKILLS
    ),
    Moment("low_share_of_unemployed", "share of the unemployed who are low-skilled, φ"),
    Moment("unemployed_share_of_seekers", "share of seekers who are unemployed, ψ"),
    *(
        Moment(f"employed_{match}", f"chance of being {who}", match == "simple_high", _SHARE)
        for match, who in _MATCHES.items()
    ),
    *(
        Moment(f"wage_{match}", f"weekly wage of {who}", is_input=True)
        for match, who in _MATCHES.items()
    ),
    Moment(
        "skill_premium", "mean high-skilled wage over the low-skilled, less 1", True, absolute=0.002
    ),
    *(
        Moment(
            f"value_unemployed_{skill}", f"value of {skill}-skilled unemployment, U", is_input=True
        )
        for skill in _SKILLS
    ),
    *(
        Moment(f"value_worker_{match}", f"value of being {who}, W", is_input=True)
        for match, who in _MATCHES.items()
    ),
    *(
        Moment(f"value_firm_{match}", f"value of employing {who}, J", is_input=True)
        for match, who in _MATCHES.items()
    ),
    Moment("jobs_simple", "simple jobs per head, vacant ones included", absolute=_SHARE),
    Moment("jobs_complex", "complex jobs per head, vacant ones included", absolute=_SHARE),
    Moment("output", "output a week per head"),
    Moment("policy_cost", "subsidies and benefits less taxes, a week per head", absolute=_DOLLARS),
    Moment("welfare", "value per head of the steady state for ever; taxes and transfers cancel"),
    Moment(
        "private_value",
        "value of workers and firms per head, before policy_cost: the thesis's welfare",
        is_input=True,
        formerly="welfare",
    ),
    Moment("corner", "1 if only one kind of vacancy is posted, else 0", absolute=_SHARE),
    Moment("thesis_entry_margin", "M of the thesis's condition for complex entry", is_input=True),
    *(
        Moment(f"recovered_{name}", f"{name} as inferred from wages and the market, without policy")
        for name in Recovered._fields
    ),
)

FIGURES = (
    Figure("spells", "Spells of unemployment", "Weeks", "Share of the unemployed out this long"),
)

_WEEKLY = "dollars a week"
COLUMNS = {
    "population": Column("workers", "people"),
    "employed": Column("people in work at the end of the week", "people"),
    "unemployed": Column("people out of work at the end of the week", "people"),
    **{
        f"people_unemployed_{skill}": Column(f"{skill}-skilled people out of work", "people")
        for skill in _SKILLS
    },
    **{
        f"people_{match}": Column(f"jobs held by {who}", "people")
        for match, who in _MATCHES.items()
    },
    "meetings": Column("meetings of seekers with vacancies, refused ones included", "people"),
    **{
        f"hires_{match}": Column(f"the unemployed who became {who}", "people")
        for match, who in _MATCHES.items()
    },
    "quits": Column("moves from a simple job to a complex one", "people"),
    **{
        f"separations_{match}": Column(f"jobs lost by {who}, at a reform too", "people")
        for match, who in _MATCHES.items()
    },
    "vacancies": Column("vacancies open, not rounded", "vacancies"),
    "vacancies_simple": Column("those for simple jobs", "vacancies"),
    "vacancies_complex": Column("those for complex jobs", "vacancies"),
    "unemployment_rate": Column("share of workers unemployed"),
    "mismatched_share": Column("share of workers who are high-skilled and in a simple job"),
    "contact_rate": Column("rate of meetings, from seekers and vacancies", "a week"),
    "simple_vacancy_share": Column("share of vacancies that are simple"),
    "mean_wage": Column("mean wage of the employed", _WEEKLY),
    "output": Column("total output", _WEEKLY),
    "profits": Column("firms' income per head, after policy and the cost of vacancies", _WEEKLY),
    "budget": Column("taxes less subsidies and benefits, per head", _WEEKLY),
    "belief_contact_rate": Column("contact rate that learners expect", "a week"),
    "belief_simple_vacancy_share": Column("share of simple offers that learners expect"),
    "income": Column("the wage, or income out of work with the benefit", _WEEKLY),
    "duration": Column("completed weeks in this job or spell out of work", "weeks"),
    "skill": Column("low or high, for life"),
    "job": Column("simple or complex"),
    "product": Column("the job's output", _WEEKLY),
    "age": Column("completed weeks since the job was filled", "weeks"),
}
