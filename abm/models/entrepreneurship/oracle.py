"""The exact distribution of people over states, carried forward under the best rule."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from abm.arrays import Floats
from abm.compiled import compiled
from abm.economics.distribution import Distribution
from abm.engine.model import SteadyState
from abm.engine.statistics import Curve, Statistics
from abm.errors import NoEquilibriumError
from abm.models.entrepreneurship.claims import verdicts
from abm.models.entrepreneurship.decisions import Chain, Decisions, decide, expect
from abm.models.entrepreneurship.grids import ENTREPRENEUR, WORKER, Grids
from abm.models.entrepreneurship.moments import LONGEST, PATHS, Policy, statistics
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters
from abm.models.entrepreneurship.readings import (
    OCCUPATIONS,
    first_where,
    rule_curves,
    switch,
    thresholds,
)

_TOLERANCE = 1e-10
_KRYLOV_VECTORS, _RESTARTS = 60, 50
# Assets at birth whose wealth paths are drawn, as multiples of those at which the trap ends.
_STARTS = (0.5, 0.9, 1.1, 2.0)


def solve(p: EntrepreneurshipParameters) -> SteadyState[Policy]:
    decisions, chain = decide(p)
    grids, residual = decisions.grids, decisions.residual
    newborns = np.zeros_like(grids.capital)
    newborns[WORKER, 0] = grids.newborn

    people, first_entries, tallies = _cohort(p, grids, chain, newborns)
    tallies |= _cross_section(grids, chain, people)
    cases = _cases_by_moment(grids, people)
    cases["mean_first_entry_period"] = _cases(np.arange(p.horizon + 1.0), first_entries)
    if p.death_rate:
        people, imbalance = _stationary(p.death_rate, chain, newborns)
        tallies |= {f"stationary_{k}": v for k, v in _cross_section(grids, chain, people).items()}
        cases |= {f"stationary_{k}": v for k, v in _cases_by_moment(grids, people).items()}
        residual = max(residual, imbalance)

    trap, prospects = _prospects(p, grids, chain)
    readings = {"trap_asset_threshold": trap, "trap_cash_threshold": trap + p.wage}
    readings |= thresholds(p, decisions)
    found = statistics(p, Policy(decisions, readings), tallies)
    claims = verdicts(p, {**found.moments, **_without_costs(p, decisions)})
    curves = (*rule_curves(p, decisions), *prospects, *found.curves)
    complete = Statistics(
        {**found.moments, **claims}, found.distributions, curves, {**found.cases, **cases}
    )
    return SteadyState(complete, residual, Policy(decisions, readings | claims))


@compiled
def carry(chain: Chain, people: Floats) -> Floats:
    """Next year's people by state, apart for each of this year's occupations."""
    first, destination, chance = chain.first, chain.destination, chain.chance
    masses, moved = people.reshape(-1), np.zeros((2, people.size))
    for state, mass in enumerate(masses):
        if mass != 0:
            row = moved[2 * state // len(masses)]
            for entry in range(np.uint64(first[state]), np.uint64(first[state + 1])):
                row[destination[entry]] += mass * chance[entry]
    return moved


def _year(chain: Chain, people: Floats) -> tuple[Floats, Floats]:
    """Next year's people who kept their occupation, and those who changed it."""
    moved = carry(chain, people).reshape(2, *people.shape)
    return moved[[0, 1], [0, 1]], moved[[1, 0], [0, 1]]


def _cohort(
    p: EntrepreneurshipParameters, grids: Grids, chain: Chain, newborns: Floats
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """People by state at T, first entries by age, and the tallies of their careers."""
    people, never_entered, begun = newborns, newborns, newborns.copy()
    first_entries, paths = np.zeros(p.horizon + 1), np.zeros((p.horizon + 1, len(PATHS)))
    for age in range(p.horizon + 1):
        if age:
            stayed, switched = _year(chain, people)
            people = stayed + switched
            begun += switched
            never_entered, entering = _year(chain, never_entered)
            first_entries[age] = entering.sum()
        holdings = people.sum(axis=1)
        paths[age] = *holdings.sum(axis=1), *holdings @ grids.assets

    # A spell's future depends only on its first state, so all spells can start together.
    spells, lasting = np.zeros((2, LONGEST + 1)), begun
    for year in range(LONGEST):
        lasting, ended = _year(chain, lasting)
        spells[:, year] = ended.sum(axis=(1, 2))[::-1]
    spells[:, LONGEST] = lasting.sum(axis=(1, 2))
    entrants = np.array([first_entries.sum(), first_entries @ np.arange(p.horizon + 1)])
    return people, first_entries, {"entrants": entrants, "spells": spells, "paths": paths}


def _stationary(death_rate: float, chain: Chain, newborns: Floats) -> tuple[Floats, float]:
    """The μ with μ = d·newborns + (1 - d)·μP, and the mass by which it misses that equation."""

    def net_of_survivors(people: Floats) -> Floats:
        net: Floats = people - (1 - death_rate) * carry(chain, people).sum(axis=0)
        return net

    births = death_rate * newborns.ravel()
    system = LinearOperator((births.size, births.size), net_of_survivors, dtype=np.float64)
    people, failed = gmres(
        system, births, rtol=_TOLERANCE, restart=_KRYLOV_VECTORS, maxiter=_RESTARTS
    )
    people = np.maximum(people, 0)
    imbalance = float(np.abs(net_of_survivors(people) - births).sum())
    if failed:
        raise NoEquilibriumError(
            f"No convergence: flows in the stationary population are {imbalance:.1e} out of "
            f"balance. Raise death_rate = {death_rate:g}, or set it to 0 for the cohort alone."
        )
    return people.reshape(newborns.shape), imbalance


def _cross_section(grids: Grids, chain: Chain, people: Floats) -> dict[str, Floats]:
    # The shocks are symmetric, so mean income needs no sum over them.
    by_state = (
        grids.human_capital[:, None],
        grids.mean_income,
        chain.consumption.reshape(people.shape),
    )
    totals = np.array([(people * values).sum() for values in by_state])
    return {"holdings": people.sum(axis=1), "totals": totals}


def _cases_by_moment(grids: Grids, people: Floats) -> dict[str, float]:
    holdings = people.sum(axis=1)
    everyone = _cases(grids.assets, holdings.sum(axis=0))
    return {
        "mean_assets": everyone,
        "assets_gini": everyone,
        "mean_assets_workers": _cases(grids.assets, holdings[WORKER]),
        "mean_assets_entrepreneurs": _cases(grids.assets, holdings[ENTREPRENEUR]),
        "mean_human_capital": _cases(grids.human_capital, people.sum(axis=(0, 2))),
    }


def _cases(values: Floats, masses: Floats) -> float:
    """The people per head on whom a mean rests: their mass over the kurtosis of their values.

    For a rare event that is its chance. A few rich people can carry a mean in the same way, and
    only the oracle can tell, because a sample that misses them looks precise.
    """
    spread = Distribution.of(values, masses)
    fourth = spread.expect((spread.values - spread.mean) ** 4)
    return float(masses.sum()) * spread.sd**4 / fourth if fourth > 0 else 0.0


def _prospects(
    p: EntrepreneurshipParameters, grids: Grids, chain: Chain
) -> tuple[float, list[Curve]]:
    """The assets at which the trap ends, and the pictures of what awaits each start in life."""
    shape, assets = grids.capital.shape, grids.assets
    in_business = (np.indices(shape)[0] == ENTREPRENEUR).ravel().astype(np.float64)
    wealth, nodes = np.broadcast_to(assets, shape).flatten(), len(assets)
    saving = np.where(grids.viable, (expect(chain, wealth) - wealth).reshape(shape), np.nan)
    paths = [assets]
    for _ in range(p.horizon):
        in_business, wealth = expect(chain, in_business), expect(chain, wealth)
        paths.append(wealth[:nodes].copy())  # newborns' states come first
    trap = first_where(in_business[:nodes] >= 0.5, assets)

    scale = trap if trap > 0 else p.wage
    starts = np.unique(np.searchsorted(assets[:-1], scale * np.array(_STARTS)))
    near = slice(np.searchsorted(assets, 2 * scale) + 1)
    wide = slice(np.searchsorted(assets, max(2 * scale, 8 * p.wage)) + 1)
    ages, by_start = np.arange(p.horizon + 1.0), np.transpose(paths)
    return trap, [
        *(
            Curve("saving_rule", who, assets[wide], saving[i, 0, wide])
            for i, who in OCCUPATIONS.items()
        ),
        Curve("saving_rule", "No change", assets[wide], np.zeros_like(assets[wide])),
        Curve("trap", "Newborns", assets[near], in_business[:nodes][near]),
        Curve("trap", "Even chance", assets[near], np.full_like(assets[near], 0.5)),
        *(Curve("wealth_by_start", f"From {assets[k]:.3g}", ages, by_start[k]) for k in starts),
    ]


def _without_costs(p: EntrepreneurshipParameters, decisions: Decisions) -> dict[str, float]:
    """The thresholds against which switching costs are said to delay entry and exit."""
    if p.entry_cost or p.exit_cost:
        decisions, _ = decide(p.replace(entry_cost=0.0, exit_cost=0.0))
    return {
        "costless_entry_cash_threshold": switch(decisions, WORKER, 0)[0],
        "costless_exit_cash_threshold": switch(decisions, ENTREPRENEUR, 0)[0],
    }
