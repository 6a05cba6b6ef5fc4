"""The minimum wage goes from 45 to 55 in the illustrative `emerging` economy: who wins, who loses?

Writes the comparison runs/minimum_wage. The parameters are illustrative, not estimates.
"""

import sys

import polars as pl

import abm

quick = {"workers": 10_000, "periods": 100, "burn_in": 40, "horizon": 12}
size = quick if "--quick" in sys.argv else {"workers": 200_000, "periods": 1200, "burn_in": 100}
pl.Config.set_tbl_rows(30).set_float_precision(3)

rise = abm.compare(
    "unified/emerging", "unified/higher_minimum_wage",
    start="stationary", out="runs/minimum_wage", overwrite=True, **size,
)  # fmt: skip

print("The new steady state less the old, in an illustrative economy:")
shown = pl.col("headline") | pl.col("moment").is_in(["minimum_wage_share", "government_budget"])
print(rise.effects.filter(shown).select("moment", "oracle_effect", "lower", "upper"))
print(f"Changes over the first {rise.horizon} quarters, by where people stood before the rise:")
print(rise.winners.select("by", "group", "^income_(change|lower|upper)$", "employed_change"))
if rise.unfunded:
    print("The rise is unfunded: with fewer formal jobs, payroll taxes bring in less.")
print(f"Report in {rise.path / 'report.html'}")
