"""Why do fewer women choose self-employment? Give them men's tastes for risk, one at a time.

Incomes and risks by education are the same for both sexes here, so only tastes differ. The
constants of the choice were fitted to each sex's share and stay as they are.
Writes the run folders runs/men and runs/women.
"""

import sys

import polars as pl

import abm

size = {"workers": 200_000} if "--quick" in sys.argv else {}
SHARE = "choice_share_self_employed"

for sex in ("men", "women"):
    run = abm.run(abm.scenario(f"earnings_risk/{sex}", **size), out=f"runs/{sex}", overwrite=True)
    print(f"{sex}: {run.validation.status}; report in {run.path / 'report.html'}")

men = abm.scenario("earnings_risk/men").parameters
variance, skewness = ({name: men[name]} for name in ("utility_variance", "utility_skewness"))
cases = {
    "women": abm.solve("earnings_risk/women"),
    "with men's taste for variance": abm.solve("earnings_risk/women", **variance),
    "with men's taste for skewness": abm.solve("earnings_risk/women", **skewness),
    "with both": abm.solve("earnings_risk/women", **variance, **skewness),
    "men": abm.solve("earnings_risk/men"),
}
print(pl.DataFrame({"who": list(cases), SHARE: [case.moments[SHARE] for case in cases.values()]}))
