"""The thesis's nine policies, solved at draws from the posterior (its chapter 4)."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from abm.engine.estimator import TAIL, Exhibit
from abm.engine.model import Column
from abm.errors import InputError, NoEquilibriumError
from abm.models.cross_skill import MODEL, oracle
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.prior import LEVELS

Moments = dict[str, float]

_BY_EDUCATION = ("unemployment_rate", "value_unemployed")
_MOMENTS = [
    *(one.name for one in MODEL.moments if not one.name.startswith(("recovered_", "corner"))),
    *(f"{name}_education_{level + 1}" for name in _BY_EDUCATION for level in range(LEVELS)),
]
_COLUMNS = {
    "policy": Column("the preset whose changes are added to each draw"),
    "moment": Column("the statistic"),
    "kept": Column("share of the draws with an interior equilibrium under the policy"),
    "before": Column("mean over the kept draws, without the policy"),
    "before_sd": Column("its posterior deviation"),
    "after": Column("mean over the kept draws, under the policy"),
    "after_sd": Column("its posterior deviation"),
    "change": Column("mean of the difference"),
    "change_sd": Column("its posterior deviation"),
    "lower": Column("2.5% quantile of the difference"),
    "upper": Column("97.5% quantile of the difference"),
    "percent_change": Column("mean of the difference over the level before", "percent"),
    "share_rising": Column("share of the kept draws in which it rises"),
}


def shifts() -> dict[str, dict[str, float]]:
    """What each policy adds to the benchmark's parameters."""
    benchmark = CrossSkillParameters()
    return {
        name: {key: value - getattr(benchmark, key) for key, value in preset.parameters.items()}
        for name, preset in MODEL.catalog.presets.items()
        if preset.parameters and preset.kind == "printed"
    }


def carry_through(
    base: CrossSkillParameters,
    draws: Sequence[Mapping[str, float]],
    high_skilled: Sequence[float],
    needs_margin: bool,
    advance: Callable[[], None],
) -> Exhibit:
    """`draws` are values of parameters, and `high_skilled` is P(high skill) by education."""
    policies = shifts()
    pairs: dict[str, list[tuple[Moments, Moments]]] = {name: [] for name in policies}
    for draw in draws:
        if before := _solve(base, draw, high_skilled):
            for name, shift in policies.items():
                shifted = {key: draw.get(key, 0.0) + value for key, value in shift.items()}
                after = _solve(base, {**draw, **shifted}, high_skilled)
                if after and (after["thesis_entry_margin"] > 0 or not needs_margin):
                    pairs[name].append((before, after))
        advance()
    table = pl.concat(_effects(name, kept, len(draws)) for name, kept in pairs.items())
    digest = table.filter(moment="unemployment_rate").select(
        "policy", "kept", "before", "change", "lower", "upper"
    )
    title = "The unemployment rate under each policy, over the posterior"
    return Exhibit(title, table, digest, _COLUMNS)


def _solve(
    base: CrossSkillParameters, values: Mapping[str, float], high_skilled: Sequence[float]
) -> Moments | None:
    """None where the thesis drops the draw: with no equilibrium, or at a corner."""
    with suppress(InputError, NoEquilibriumError):
        moments = dict(oracle.solve(base.replace(**values)).statistics.moments)
        for name in _BY_EDUCATION:
            low, high = moments[f"{name}_low"], moments[f"{name}_high"]
            for level, share in enumerate(high_skilled, 1):
                moments[f"{name}_education_{level}"] = (1 - share) * low + share * high
        return None if moments["corner"] else moments
    return None


def _effects(policy: str, pairs: list[tuple[Moments, Moments]], draws: int) -> pl.DataFrame:
    values = [[[side[name] for name in _MOMENTS] for side in pair] for pair in pairs]
    before, after = np.array(values or np.full((1, 2, len(_MOMENTS)), np.nan)).swapaxes(0, 1)
    change = after - before
    # What a policy leaves alone still differs in its last digits.
    change[np.abs(change) < 1e-9 * np.abs(before)] = 0
    lower, upper = np.quantile(change, [TAIL, 1 - TAIL], axis=0)
    figures = {
        "before": before.mean(axis=0), "before_sd": before.std(axis=0),
        "after": after.mean(axis=0), "after_sd": after.std(axis=0),
        "change": change.mean(axis=0), "change_sd": change.std(axis=0),
        "lower": lower, "upper": upper,
        "percent_change": 100 * (change / np.where(before == 0, np.nan, before)).mean(axis=0),
        "share_rising": np.where(np.isnan(change), np.nan, change > 0).mean(axis=0),
    }  # fmt: skip
    labels = {"policy": policy, "moment": _MOMENTS, "kept": len(pairs) / draws}
    return pl.DataFrame(labels | figures, nan_to_null=True)
