"""Fit a re-fitted preset again from the paper's figures, and say how near it lands.

    python scenarios/refit.py self_employment

Each fit starts at the printed parameters, unless its entry says otherwise. A weight multiplies
the squared relative gap. A weight of 0 holds a figure out: it is scored after the fit.
"""

import argparse
import math
from fnmatch import fnmatch
from importlib.resources import files
from typing import NamedTuple

import polars as pl

import abm


class Refit(NamedTuple):
    """`weights` maps the paper's experiments to patterns of moments. The last match counts."""

    start: str
    shipped: str
    free: str
    weights: dict[str, dict[str, float]]
    starts: int = 4
    steps: int = 50
    changes: tuple[tuple[str, float], ...] = ()


LADDER = "potential_entrants,vacancy_cost_scale,learning_prob"
# Left out of every fit of `training`: firms per head, which contradicts employment and mean size;
# percentiles of size, which the paper gives as fractions; and its second share of trained workers.
UNUSABLE = {"firms_per_capita": None, "firm_size_p*": None, "trained_worker_share": None}
CAREERS = dict.fromkeys(
    ("*wage_year_*", "wage_growth_*", "*_reemployed", "tenure_*", "sd_log_wage", "job_duration_*"),
    1,
)
ANCHORS = {"employment_rate": 100, "mean_firm_size": 100}
WIDE = {"*": 1, **UNUSABLE, "employment_rate": 25, "mean_firm_size": 10, "wage_mean_median": 10}
MOVERS = {"mean_wage_domestic": 1, "mean_wage_foreign": 1, "transit_share_production": 1}

REFITS = {
    "training": Refit(
        "training/uk", "training/refit_uk", LADDER,
        {"uk": CAREERS | {"*_log_firm_size": 1, "home_production_ratio": 1} | ANCHORS}, starts=2,
    ),
    "large_firms": Refit(
        "training/refit_uk", "training/large_firms_uk",
        f"{LADDER},vacancy_cost_convexity,productivity_sd",
        {"uk": CAREERS | {"*_firm_size": 1, "firm_share_*": 1, "size_wage_*": 1} | ANCHORS},
        starts=1,
    ),
    "two_countries": Refit(
        "training/refit_uk", "training/refit_uk",
        f"{LADDER},vacancy_cost_convexity,productivity_sd,skill_sd,log_skill_bound,training_prob,"
        "depreciation_prob,home_production,entry_cost,training_cost_high",
        {"uk": WIDE, "mexico": WIDE}
        | {country: {"*": 0} for country in ("brazil", "peru", "vietnam", "india")},
        starts=1, steps=8,
    ),
    "informality": Refit(
        "informality/benchmark", "informality/refit_benchmark",
        "unemployment_income,vacancy_cost,informal_contact_rate",
        {"benchmark": {"unemployment_rate": 1, "formal_employment": 1, "tightness_formal": 1}},
    ),
    "self_employment": Refit(
        "self_employment/benchmark", "self_employment/refit_benchmark",
        "productivity_sd_low,productivity_sd_high,entry_cost_low,entry_cost_high,"
        "government_offer_rate_high",
        {"benchmark": dict.fromkeys(
            ("job_finding_*", "own_account_share_*", "employer_share_*", "government_share_high"), 1
        )},
        # The sixth change is not fitted: it gives log tastes a mean of 0.
        changes=(("taste_mean", math.exp(1.195**2 / 2)),),
    ),
    "spillovers_transit": Refit(
        "spillovers/transit_94", "spillovers/refit_transit_94",
        "fixed_cost_domestic,fixed_cost_foreign",
        {f"transit_{floor}": MOVERS for floor in range(94, 100)},
    ),
    "spillovers_self_employment": Refit(
        "spillovers/self_employment_0", "spillovers/refit_self_employment_0",
        "fixed_cost_domestic,fixed_cost_foreign,transit_productivity_floor",
        {f"self_employment_{percent}": MOVERS for percent in range(0, 11, 2)},
    ),
    "entrepreneurship": Refit(
        "entrepreneurship/benchmark", "entrepreneurship/refit", "ability",
        {"benchmark": {"trap_cash_threshold": 1}},
    ),
    "impatient": Refit(
        "entrepreneurship/benchmark", "entrepreneurship/refit_impatient",
        "ability,discount_rate,interest_rate",
        {"benchmark": {"*_cash_threshold": 1, "mean_first_entry_period": 1}},
    ),
}  # fmt: skip


def targets_of(refit: Refit) -> pl.DataFrame:
    model, own = refit.start.split("/")
    published = pl.read_csv((files("abm.models") / model / "published.csv").read_bytes())
    prefix = "refit_" if own.startswith("refit_") else ""
    rows = []
    for experiment, moment, value in published.select("experiment", "moment", "published").rows():
        patterns = refit.weights.get(experiment, {})
        weights = [weight for pattern, weight in patterns.items() if fnmatch(moment, pattern)]
        if weights and weights[-1] is not None:
            rows.append((prefix + experiment, moment, value, float(weights[-1])))
    if model == "training":  # The printed parameters give negative wages, which a fit should not.
        rows.append((own, "negative_wage_share", 0.0, 10.0))
    return pl.DataFrame(rows, ["preset", "moment", "value", "weight"], orient="row")


def scores(fit: pl.DataFrame) -> pl.DataFrame:
    """How many figures are within 5% of the paper's, and the median error, before and after."""
    rows = fit.filter(pl.col("target") != 0).unpivot(
        ["before", "oracle"], index=["target", "weight"], variable_name="parameters"
    )
    error = (pl.col("value") / pl.col("target") - 1).abs().fill_null(float("inf"))
    return rows.group_by(
        pl.when(pl.col("weight") > 0)
        .then(pl.lit("fitted"))
        .otherwise(pl.lit("held out"))
        .alias("role"),
        pl.col("parameters").replace("oracle", "after"),
        maintain_order=True,
    ).agg(figures=pl.len(), within_5_percent=(error <= 0.05).sum(), median_error=error.median())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", nargs="?", choices=REFITS, default="entrepreneurship")
    parser.add_argument("--quick", action="store_true", help="one start, and few steps")
    arguments = parser.parse_args()
    refit = REFITS[arguments.family]
    starts, steps = (1, 3) if arguments.quick else (refit.starts, refit.steps)
    found = abm.calibrate(
        refit.start, targets_of(refit), refit.free, starts=starts, steps=steps,
        out=f"runs/refit-{arguments.family}", overwrite=True, **dict(refit.changes),
    )  # fmt: skip
    shipped = abm.scenario(refit.shipped).parameters
    table = found.parameters.select(
        "parameter", "start", "estimate", shipped=pl.Series([shipped[n] for n in found.estimates])
    )
    with pl.Config(tbl_rows=-1, fmt_str_lengths=40, float_precision=4):
        print(table.with_columns(ratio=pl.col("estimate") / pl.col("shipped")))
        print(scores(found.fit))
    loss = found.loss_at(**{name: shipped[name] for name in found.estimates})
    print(f"The loss is {found.loss:.3g} as found, and {loss:.3g} at the shipped values.")
    print(*found.warnings, f"Target by target: {found.path / 'report.html'}", sep="\n")


if __name__ == "__main__":
    main()
