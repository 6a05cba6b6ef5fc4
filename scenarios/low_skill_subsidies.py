"""Four subsidies of about the same cost: which one puts the low-skilled to work?

Compares their steady states, then follows the first from the week in which it starts. Writes the
run folder runs/low_skill_subsidy.
"""

import sys

import polars as pl

import abm

size = {"workers": 20_000, "burn_in": 800, "periods": 600} if "--quick" in sys.argv else {}

subsidies = [
    f"{on}_subsidy_{skill}" for skill in ("low", "high") for on in ("employment", "hiring")
]
shown = ("unemployment_rate_low", "employed_simple_high", "skill_premium", "policy_cost")
rows = []
for preset in ("benchmark", *subsidies):
    moments = abm.solve(f"cross_skill/{preset}").moments
    rows.append({"preset": preset} | {name: moments[name] for name in shown})
print(pl.DataFrame(rows))

reforms = [{"period": 52, "parameters": {"employment_subsidy_low": 28}}]
scenario = abm.scenario("cross_skill", expectations="learning", reforms=reforms, **size)
run = abm.run(scenario, out="runs/low_skill_subsidy", overwrite=True)
print(f"{run.validation.status}; report in {run.path / 'report.html'}")
path = run.timeseries.filter(pl.col("period").is_in([51, 78, 104, 208, 520]))
print("A myopic path: nobody foresees the reform, or the way to its steady state.")
print(path.select("period", "unemployment_rate", "simple_vacancy_share", "budget"))
