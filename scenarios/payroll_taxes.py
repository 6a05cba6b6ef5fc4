"""Colombia's rise in payroll taxes: it matters whether workers value what the taxes buy.

The taxes rise in quarter 20 and people learn what that does to the market. Writes the run
folders runs/taxes_unvalued and runs/taxes_half_valued.
"""

import sys

import polars as pl

import abm

size = {"workers": 10_000, "burn_in": 160, "periods": 200} if "--quick" in sys.argv else {}

for name, valuation in (("taxes_unvalued", 0.0), ("taxes_half_valued", 0.5)):
    rise = {"employer_tax": 0.5578, "employee_tax": 0.09, "social_security_valuation": valuation}
    reforms = [{"period": 20, "parameters": rise}]
    scenario = abm.scenario("informality", expectations="learning", reforms=reforms, **size)
    run = abm.run(scenario, out=f"runs/{name}", overwrite=True)
    print(f"{name}: {run.validation.status}; report in {run.path / 'report.html'}")
    path = run.timeseries.filter(pl.col("period").is_in([19, 24, 40, 80, 160]))
    print("A myopic path: nobody foresees the reform, or the way to its steady state.")
    print(path.select("period", "unemployment_rate", "formal_employment", "mean_wage", "budget"))
