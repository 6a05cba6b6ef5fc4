"""Ways out of the poverty trap: a grant at birth against easier credit, and a cost of entry.

Every cohort has the same luck. Writes a run folder for each under runs/poverty_trap.
"""

import sys

import polars as pl

import abm

size = {"workers": 20_000, "asset_points": 301} if "--quick" in sys.argv else {}
policies = {
    "baseline": {},
    "grant": {"initial_assets": 0.75},
    "credit": {"leverage_limit": 1.02},
    "credit_and_entry_cost": {"leverage_limit": 1.02, "entry_cost": 0.02},
}
shown = ["trap_asset_threshold", "entrepreneur_share", "mean_consumption", "assets_gini"]

rows = []
for name, changes in policies.items():
    cohort = abm.scenario("entrepreneurship/refit_poor_start", **size, **changes)
    run = abm.run(cohort, out=f"runs/poverty_trap/{name}", overwrite=True)
    print(f"{name}: {run.validation.status}; report in {run.path / 'report.html'}")
    found = dict(run.moments.select("moment", "simulated").rows())
    rows.append({"policy": name, **{moment: found[moment] for moment in shown}})

print(pl.DataFrame(rows))
