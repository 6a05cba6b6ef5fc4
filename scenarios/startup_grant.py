"""A start-up grant, among people who look ahead and people who do not.

The grant raises entry under both. Those who look ahead also leave self-employment much more
readily, because coming back has become cheaper. All parameters are illustrative.
Writes run folders under runs/startup_grant.
"""

import sys

import polars as pl

import abm

size = {"workers": 10_000, "periods": 100} if "--quick" in sys.argv else {}
GRANT = 0.09

columns = []
for people, preset in (("farsighted", "occupations"), ("myopic", "occupations_static")):
    simulated = []
    for policy, grant in (("base", 0), ("grant", GRANT)):
        scenario = abm.scenario(f"dynamic_choice/{preset}", entry_cost=-grant, **size)
        run = abm.run(scenario, out=f"runs/startup_grant/{people}_{policy}", overwrite=True)
        print(f"{people}, {policy}: {run.validation.status}")
        headlines = run.moments.filter("headline")
        simulated.append(headlines["simulated"])
    # Both runs have the same seed, so the same people meet the same luck.
    columns += [simulated[0].alias(people), (simulated[1] - simulated[0]).alias(f"{people}_effect")]

print(pl.DataFrame([headlines["moment"], *columns]))
