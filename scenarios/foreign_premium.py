"""How the wage premium of foreign firms fades, and turns negative, as their trainees leave.

Also writes the run folder runs/spillovers, which analysis/spillover_regressions.py reads.
"""

import sys

import polars as pl

import abm

shown = ["transit_share", "wage_experienced", "foreign_premium", "foreign_premium_given_size"]
rows = []
for percent in range(0, 11, 2):
    moments = abm.solve(f"spillovers/refit_self_employment_{percent}").moments
    rows.append({"percent": percent, **{name: moments[name] for name in shown}})
print(pl.DataFrame(rows))

size = {"workers": 50_000, "periods": 20} if "--quick" in sys.argv else {}
run = abm.run(abm.scenario("spillovers", **size), out="runs/spillovers", overwrite=True)
print(f"spillovers: {run.validation.status}; report in {run.path / 'report.html'}")
print(
    run.workers.group_by("role").agg(pl.len(), pl.col("earnings").mean()).sort("earnings", "role")
)
