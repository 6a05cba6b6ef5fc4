"""A benefit for Addis Ababa's low-skill jobless: unfunded, at the paper's tax, and paid for.

The oracle compares the steady states. Agents then live through the benefit that is paid for, in
the run folder runs/addis_ababa_benefit.
"""

import sys

import polars as pl

import abm

size = {"workers": 20_000, "periods": 300} if "--quick" in sys.argv else {}
shown = [
    "payroll_tax_rate",
    "unemployment_rate_low",
    "own_account_share_low",
    "wage_low",
    "mean_payoff",
    "welfare",
]
policies = {
    "no_benefit": "refit_benchmark",
    "unfunded": "refit_benefit_low",
    "papers_tax": "refit_benefit_low_taxed",
    "paid_for": "refit_benefit_low_balanced",
}

table = {"moment": shown}
for label, preset in policies.items():
    moments = abm.solve(f"self_employment/{preset}").moments
    table[label] = [moments[name] for name in shown]
print(pl.DataFrame(table))

reform = {"period": 120, "parameters": {"benefit_low": 0.1053, "balanced_budget": True}}
scenario = abm.scenario("self_employment", reforms=[reform], start="stationary", **size)
run = abm.run(scenario, out="runs/addis_ababa_benefit", overwrite=True)
path = run.timeseries.filter(pl.col("period").is_in([119, 120, 132, 180, 299]))
print("A myopic path: nobody foresees the reform, or the way to its steady state.")
print(path.select("period", "unemployment_rate_low", "own_account_share_low", "budget"))
print(f"{run.validation.status}; report in {run.path / 'report.html'}")
