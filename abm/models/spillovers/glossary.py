"""The names and meanings of what `spillovers` reports."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable

# Half-widths that are precise enough for a log gap or a share, and a headcount, near zero.
_NEAR_ZERO, _FEW = 0.001, 0.005

_INPUTS = {
    "regime": "0 if no trained worker moves to a moderate firm, 1 if some do, 2 if all do",
    "wage_young": "wage of the young in a high firm, w1",
    "wage_experienced": "wage of a trained worker, w2",
    "wage_growth": "w2/w1 - 1",
    "take_home_wage_growth": "the same after tax",
    "transit_productivity": "output of a trained worker in a moderate firm",
    "price_high": "price of a high firm's good",
    "firms_moderate": "number of moderate firms, nm",
    "young_high": "young workers hired by high firms, L1",
}

MOMENTS = (
    Moment("self_employed", "self-employed workers", headline=True, absolute=_FEW),
    Moment(
        "transit_share", "share of high firms' young who move to a moderate firm",
        headline=True, absolute=_NEAR_ZERO,
    ),
    Moment("mean_wage_domestic", "mean wage in domestic firms", headline=True),
    Moment(
        "foreign_premium", "log wage in foreign firms, less that in domestic ones",
        headline=True, absolute=_NEAR_ZERO,
    ),
    Moment("foreign_premium_given_size", "the same at equal firm size", absolute=_NEAR_ZERO),
    Moment("size_elasticity", "slope of log wage on log staff, given owner", absolute=_NEAR_ZERO),
    Moment("mean_wage_foreign", "mean wage in foreign firms"),
    Moment("mean_wage_domestic_production", "mean domestic wage, without fixed-cost staff"),
    Moment(
        "transit_share_production", "movers among trained employees, without fixed-cost staff",
        absolute=_NEAR_ZERO,
    ),
    Moment("output_moderate", "output of a moderate firm, Xm"),
    Moment("output_high", "output of a high firm, Xh"),
    Moment("experienced_high", "trained workers who stay in a high firm, L2", absolute=_FEW),
    Moment("transit_workers", "trained workers in moderate firms, T", absolute=_FEW),
    Moment("ordinary_workers", "untrained workers in moderate firms, O"),
    *(Moment(name, meaning, is_input=True) for name, meaning in _INPUTS.items()),
)  # fmt: skip

VARIABLES = (Variable("earnings", "Earnings before tax", "everyone", log_scale=True),)

FIGURES = (
    Figure("careers", "Earnings over a career", "Period of life", "Mean earnings before tax"),
    Figure(
        "transit", "Transit in the three regimes", "transit_productivity_floor", "transit_share"
    ),
)

COLUMNS = {
    "population": Column("people alive", "people"),
    "employed": Column("employees", "people"),
    "self_employed_people": Column("the self-employed", "people"),
    "hires": Column("newborns, all of whom are hired", "people"),
    "hires_high": Column("those of them hired by high firms", "people"),
    "movers": Column("trained workers who moved to a moderate firm", "people"),
    "retirements": Column("people who retired and were replaced", "people"),
    "self_employed": Column("the self-employed, on the scale of the model", "workers"),
    "transit_share": Column("movers over the young hired by high firms"),
    "mean_wage": Column("mean wage of employees", "untrained wages"),
    "mean_wage_domestic": Column("mean wage in domestic firms", "untrained wages"),
    "mean_wage_foreign": Column("mean wage in foreign firms", "untrained wages"),
    "revenue": Column("sales of all firms, on the scale of expenditure", "untrained wages"),
    "profits": Column("sales less wages, per head", "untrained wages"),
    "budget": Column("income tax, per head", "untrained wages"),
    "role": Column("age, kind of employer and training, in one label"),
    "age": Column("0 when young, 1 when old", "generations"),
    "earnings": Column("wage, or income from self-employment, before tax", "untrained wages"),
    "trained": Column("whether the person is old and started in a high firm"),
    "first_firm_id": Column("the employer when young"),
    "first_wage": Column("the wage when young", "untrained wages"),
    "high_productivity": Column("whether the firm trains its staff"),
    "foreign": Column("whether the firm has foreign owners"),
    "scale": Column("1, or the fraction of a whole firm that the last entrant is"),
    "staff": Column("size on the scale of the model, for a whole firm", "workers"),
    "output": Column("output left after fixed costs, for a whole firm", "goods"),
}
