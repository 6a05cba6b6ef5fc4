"""The employers' tax is halved in the illustrative `emerging` economy: alone, and paid for.

It is paid for by as much enforcement against informal firms as restores the government's budget
in the steady state. Writes the comparisons runs/tax_cut_alone and runs/tax_cut_paid_for. The
parameters are illustrative, not estimates.
"""

import sys

import polars as pl
from scipy.optimize import brentq

import abm

quick = {"workers": 10_000, "periods": 100, "burn_in": 40, "horizon": 12}
size = quick if "--quick" in sys.argv else {"workers": 200_000, "periods": 1200, "burn_in": 100}
pl.Config.set_tbl_rows(30).set_float_precision(3)

before = abm.scenario("unified/emerging")
alone = abm.scenario("unified/payroll_tax_cut")
budget = abm.solve(before).moments["government_budget"]


def shortfall(enforcement):
    return budget - abm.solve(alone, enforcement=enforcement).moments["government_budget"]


enforcement = brentq(shortfall, before.parameters["enforcement"], 0.06, rtol=1e-3)
print(f"Enforcement must rise from {before.parameters['enforcement']} to {enforcement:.4f}.")

columns = []
for name, policy in {"alone": alone, "paid_for": alone.replace(enforcement=enforcement)}.items():
    cut = abm.compare(
        before, policy, start="stationary", out=f"runs/tax_cut_{name}", overwrite=True, **size
    )
    # Firms keep their sector for life, so even the cut that is paid for runs a deficit at first.
    label = "unfunded" if cut.unfunded else "not clearly unfunded"
    print(f"{name}: {label} over {cut.horizon} quarters; report in {cut.path / 'report.html'}")
    print(cut.accounts)
    columns.append(cut.effects.select("moment", "headline", pl.col("simulated_effect").alias(name)))

print("The agents' new steady state less the old, in an illustrative economy:")
effects = columns[0].with_columns(columns[1]["paid_for"])
also = pl.col("moment").is_in(["output_per_capita", "government_budget", "welfare"])
print(effects.filter(pl.col("headline") | also).drop("headline"))
