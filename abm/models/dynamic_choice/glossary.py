"""The names and meanings of what the bus engines report."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable

PROBES = (100, 200, 300, 400)

# Facts about Rust's data. No simulation bears on them, so the agents leave them undefined.
DATA_MOMENTS = tuple(
    Moment(name, f"{meaning}; with estimate_on_data = 1", is_input=True)
    for name, meaning in {
        "estimated_replacement_cost": "RC fitted to Rust's data",
        "estimated_cost_slope": "c fitted to Rust's data",
        "se_replacement_cost": "standard error of the fitted RC",
        "se_cost_slope": "standard error of the fitted c",
        "log_likelihood": "log-likelihood of the decisions at the fit",
        "data_mean_mileage": "mean mileage in the data",
        "data_sd_mileage": "deviation of mileage in the data",
        "data_mean_increment": "mean of a month's driving in the data",
        "data_sd_increment": "deviation of a month's driving in the data",
    }.items()
)

MOMENTS = (
    *(
        Moment(
            f"replace_probability_{x}",
            f"chance of replacing at {x},000 miles, averaged over buses",
            is_input=True,
        )
        for x in PROBES
    ),
    Moment("replacement_rate", "replacements per bus-month", headline=True),
    Moment("mean_mileage", "mean mileage before the decision, in thousands", headline=True),
    Moment("sd_mileage", "deviation of that mileage", headline=True),
    Moment("mean_mileage_at_replacement", "mean mileage of engines replaced", headline=True),
    Moment("panel_replacement_rate", "replacements per bus-month in a panel of new buses"),
    Moment(
        "pooled_replacement_cost_bias",
        "error in RC from fitting one common cost to that panel",
        absolute=0.05,
    ),
    Moment("pooled_cost_slope_bias", "error in c from that fit", absolute=0.1),
    Moment("pooled_ratio_bias", "relative error in RC / c from that fit", absolute=0.005),
    *DATA_MOMENTS,
)

VARIABLES = (
    Variable("mileage", "Mileage, thousands", "buses"),
    Variable("mileage_at_replacement", "Mileage at replacement, thousands", "engines"),
)

FIGURES = (Figure("hazard", "Replacement by mileage", "Mileage, thousands", "Share replaced"),)

COLUMNS = {
    "population": Column("buses", "buses"),
    "replacements": Column("engines replaced this month", "engines"),
    "replacement_rate": Column("share of buses whose engine was replaced"),
    "mean_mileage": Column("mean mileage before the decision", "thousand miles"),
    "mileage": Column("mileage of the engine before this month's decision", "thousand miles"),
    "replacement_cost": Column("what a new engine costs this bus, RCn", "utility"),
}
