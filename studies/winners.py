"""How often the 95% intervals of winners and accounts cover the true effect.

Each policy is followed from many seeds, at a short horizon and a long one. An interval covers if it
holds the mean of the other seeds' estimates. That mean has noise of its own, which lowers the
coverage found by a little.
"""

import argparse
import copy
from dataclasses import replace

import polars as pl

import abm
from abm.experiments.comparison import prepare_pair
from abm.experiments.incidence import Branches, default_horizon
from abm.experiments.trial import Trial

# Each with its seeds, which are fewer where a life takes longer.
POLICIES = {
    "training": ({"separation_rate": 0.016}, 100),
    "informality": ({"employer_tax": 0.4}, 100),
    "cross_skill": ({"unemployment_benefit": 15}, 40),
    "unified": ({"minimum_wage": 55}, 30),
    "self_employment": ({"benefit_low": 0.1053}, 30),
}
_WORKERS, _SHORT = 10_000, 20
_ENDS = ("change", "lower", "upper")


def intervals(pair: tuple[Trial, Trial], horizons: list[int], seed: int) -> pl.DataFrame:
    """Every interval that `abm compare` gives at these horizons, from one life of the baseline."""
    base, policy = (replace(one, setup=replace(one.setup, seed=seed)) for one in pair)
    branches = {horizon: Branches(base, policy, horizon) for horizon in horizons}
    # Only branches are wanted of this life, so it takes as few censuses as it can.
    life = replace(base, plan=replace(base.plan, census_every=base.plan.periods)).begin()
    while not life.finished:
        life.step()
        for one in branches.values():
            one.observe(life)
    tables = []
    for horizon, one in branches.items():
        found = one.finish(copy.deepcopy(life.simulation), progress=False)
        parts = [found.accounts.select(kind=pl.lit("accounts"), name="account", **_ends(""))]
        parts += [
            found.groups.select(
                kind=pl.when(by="everyone").then("by").otherwise(pl.lit("groups")),
                name=pl.concat_str(pl.lit(what), "by", "group"),
                **_ends(what),
            )
            for what in ("income_", "employed_")
        ]
        tables.append(pl.concat(parts).with_columns(horizon=horizon, seed=seed))
    return pl.concat(tables)


def coverage(found: pl.DataFrame) -> pl.DataFrame:
    """By horizon and kind. The seeds are independent, so their spread gives the standard error."""
    change, lower, upper = map(pl.col, _ENDS)
    each = ("horizon", "name")
    truth = ((change.sum() - change) / (pl.len() - 1)).over(each)
    by_seed = (
        found.filter(change.std().over(each) > 0)
        .with_columns(
            covers=(lower <= truth) & (truth <= upper),
            width=(upper - lower) / 2 / change.std().over(each),
        )
        .group_by("horizon", "kind", "seed")
        .agg(pl.col("covers", "width").mean())
    )
    covers = pl.col("covers")
    return (
        by_seed.group_by("horizon", "kind")
        .agg(covers.mean(), error=covers.std() / pl.len().sqrt(), width=pl.col("width").mean())
        .sort("horizon", "kind")
    )


def _ends(prefix: str) -> dict[str, str]:
    return {end: prefix + end for end in _ENDS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(POLICIES))
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--periods", type=int, help="the length of the run, if not the default")
    arguments = parser.parse_args()
    for name in arguments.models:
        base = abm.scenario(name, workers=_WORKERS, periods=arguments.periods, threads=1)
        policy, seeds = POLICIES[name]
        pair = prepare_pair(base, base.replace(**policy))
        horizons = [_SHORT, default_horizon(pair[0])]
        found = pl.concat(
            intervals(pair, horizons, seed) for seed in range(arguments.seeds or seeds)
        )
        for horizon, kind, covers, error, width in coverage(found).rows():
            print(
                f"{name}, horizon {horizon}, {kind}: {covers:.1%} ± {error:.1%} covered; "
                f"half-width {width:.1f} true deviations",
                flush=True,
            )


if __name__ == "__main__":
    main()
