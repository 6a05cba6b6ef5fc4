"""A calibration's tables, and what its user must be told about them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.engine.contract import solved
from abm.errors import InputError, NoEquilibriumError
from abm.estimation.distance import Descent, Distance
from abm.estimation.free_parameters import FreeParameters
from abm.estimation.inference import Inference, slopes_at
from abm.inputs.scenario import Scenario, model_of, parameters_of, with_parameters

_Z = 1.959964
_REJECTED, _MISSED = 0.01, 0.05
# Sampling leaves a gap of this many standard errors once in a hundred.
_FAR, _MOST_NAMED = 2.576, 8
# An estimate is barely identified if 1% in the targets can move it by this many percent.
_WEAK = 100
# Another start is a rival if it fits within 1% as well, with an estimate over 5% away.
_AS_GOOD, _ELSEWHERE = 1.01, 0.05


@dataclass(frozen=True)
class Findings:
    distance: Distance
    descents: list[Descent]
    inference: Inference

    @property
    def point(self) -> Floats:
        return self.descents[0].point

    @property
    def values(self) -> Floats:
        return self.distance.free.values(self.point)

    @property
    def identified(self) -> bool:
        return not (self.inference.unidentified.any() or self._rivals)

    def parameters(self) -> pl.DataFrame:
        free, found, errors = self.distance.free, self.inference, self.inference.std_errors
        flags = [found.unidentified, found.on_bound, found.at_edge]
        table = {
            "parameter": free.names,
            "start": free.start,
            "estimate": self.values,
            "std_error": errors,
            "lower": np.maximum(self.values - _Z * errors, free.lowest),
            "upper": np.minimum(self.values + _Z * errors, free.highest),
            "status": np.select(flags, ["unidentified", "on_bound", "at_edge"], "interior"),
        }
        return pl.DataFrame(table).fill_nan(None)

    @cached_property
    def fit(self) -> pl.DataFrame:
        targets, free = self.distance.targets, self.distance.free
        every = np.ones(len(targets.values), dtype=bool)
        oracle = targets.oracle(free.named(self.values), every)
        try:
            before = targets.oracle(free.named(free.start), every)
        except (NoEquilibriumError, InputError):
            before = np.nan * oracle
        errors = np.nan * oracle if targets.errors is None else targets.errors
        gaps = oracle - targets.values
        table = {
            "moment": targets.moments,
            "preset": pl.Series(targets.presets, dtype=pl.String),
            "target": targets.values,
            "std_error": errors,
            "weight": targets.weights,
            "before": before,
            "oracle": oracle,
            "relative_gap": gaps / np.where(targets.values != 0, np.abs(targets.values), np.nan),
            "gap_in_errors": gaps / errors,
        }
        return pl.DataFrame(table).fill_nan(None)

    def sensitivity(self) -> pl.DataFrame:
        targets, names = self.distance.targets, self.distance.free.names
        slopes, fitted = self.inference.sensitivity, targets.fitted
        errors = np.nan if targets.errors is None else targets.errors[fitted]
        with np.errstate(divide="ignore", invalid="ignore"):
            elasticity = slopes * targets.values[fitted] / self.values[:, None]
            in_errors = slopes * errors / self.inference.std_errors[:, None]
        rows = self.fit.filter(fitted).select("moment", "preset")
        pairs = pl.DataFrame({"parameter": names}).join(
            rows, how="cross", maintain_order="left_right"
        )
        return pairs.with_columns(
            derivative=slopes.ravel(), elasticity=elasticity.ravel(), in_errors=in_errors.ravel()
        ).fill_nan(None)

    def starts(self) -> pl.DataFrame:
        free = self.distance.free
        return pl.DataFrame(
            {"loss": one.loss, "converged": one.converged, **free.named(free.values(one.point))}
            for one in self.descents
        )

    def warnings(self) -> Iterator[str]:
        found, targets = self.inference, self.distance.targets
        if not self.descents[0].converged:
            yield "The search ran out of steps. Raise --steps, or calibrate again from its result."
        if found.unidentified.any():
            count, free = int(targets.fitted.sum()), len(self.point)
            few = f" There are fewer targets ({count}) than free parameters ({free})."
            yield (
                f"The targets cannot identify {self._names(found.unidentified)}: other values fit "
                f"as well.{few * (count < free)} Add a target that responds, or free less."
            )
        elif self._rivals:
            yield (
                "The targets cannot identify the parameters: another start fits as well with "
                f"other values of {self._names(np.any(self._rivals, axis=0))}."
            )
        moved = np.linalg.norm(found.sensitivity * targets.sizes[targets.fitted], axis=1)
        if (weak := moved > _WEAK * self.distance.free.stretch(self.point)).any():
            yield (
                f"The targets barely identify {self._names(weak)}: a change of 1% in them can "
                "move the estimate by more than its size."
            )
        for name, value, bound, edge in zip(
            self.distance.free.names, self.values, found.on_bound, found.at_edge, strict=True
        ):
            if bound or edge:
                where = "on a bound of its range" if bound else "where the equilibrium ends"
                yield (
                    f"{name} sits {where}, at {round(value, 6):.4g}. It gets no standard error, "
                    "and those of the others take it as known."
                )
        yield from self._misfit()

    def _misfit(self) -> Iterator[str]:
        targets, p_value = self.distance.targets, self.inference.p_value
        fit = self.fit.with_columns(label=pl.Series(targets.labels)).filter(targets.fitted)
        errors = pl.col("gap_in_errors").abs()
        ranked = fit.drop_nulls("gap_in_errors").sort(errors, descending=True)
        far = ranked.filter(errors > _FAR)
        # With no target to spare there is no test, and the gaps should be nothing at all.
        if len(far) if p_value is None else p_value < _REJECTED:
            named = ranked.head(max(len(far), 1)).select("label", errors).rows()
            misses = [f"{label} by {gap:.1f}" for label, gap in named[:_MOST_NAMED]]
            more = f", and {len(named) - len(misses)} more" * (len(named) > len(misses))
            test = "" if p_value is None else f" (p = {p_value:.2g})"
            yield (
                f"The gaps are larger than sampling error explains{test}. In standard errors, the "
                f"fit misses {', '.join(misses)}{more}. The estimates' standard errors do not "
                "allow for a model that is wrong."
            )
        elif p_value is None and len(missed := fit.filter(pl.col("relative_gap").abs() > _MISSED)):
            worst = missed.sort(pl.col("relative_gap").abs()).row(-1, named=True)
            yield (
                f"The fit misses {len(missed)} of {len(fit)} targets by over {_MISSED:.0%}, and "
                f"{worst['label']} by {abs(worst['relative_gap']):.0%}."
            )
        stepped = {one.name for one in model_of(targets.scenario).moments if one.quantiles}
        if jumping := sorted(stepped & set(fit["moment"])):
            yield (
                f"Quantiles on a grid jump, so slopes and standard errors that rest on "
                f"{', '.join(jumping)} are rough."
            )

    @cached_property
    def _rivals(self) -> list[Array]:
        """For each start that fits as well but ends elsewhere, the parameters that differ."""
        limit = _AS_GOOD * self.descents[0].loss + 1e-10
        noise = np.nan_to_num(self.inference.std_errors) / self.distance.free.stretch(self.point)
        apart = [
            np.abs(other.point - self.point) > np.maximum(_ELSEWHERE, 2 * noise)
            for other in self.descents[1:]
            if other.loss <= limit
        ]
        return [differs for differs in apart if differs.any()]

    def _names(self, which: Array) -> str:
        return ", ".join(np.array(self.distance.free.names)[which])


def policy_effects(
    fitted: Scenario, free: FreeParameters, covariance: Floats | None, policy: Mapping[str, Any]
) -> pl.DataFrame:
    """A policy's effect on every moment, with the interval that the estimates' errors give it."""
    model = model_of(fitted)
    names = [moment.name for moment in model.moments]
    with_parameters(fitted, policy)
    seen: dict[bytes, Floats] = {}

    def both(point: Floats) -> Floats:
        if point.tobytes() not in seen:
            values = free.named(free.values(point))
            sides = (
                solved(model, parameters_of(fitted, values | dict(one))) for one in ({}, policy)
            )
            seen[point.tobytes()] = np.array(
                [[side.statistics.moments[name] for name in names] for side in sides]
            )
        return seen[point.tobytes()]

    def effect(point: Floats) -> Floats:
        return np.asarray(np.diff(both(point), axis=0)[0])

    def exists(point: Floats) -> bool:
        try:
            both(point)
        except (NoEquilibriumError, InputError):
            return False
        return bool(np.all((free.bounds[0] <= point) & (point <= free.bounds[1])))

    best = free.point(np.array([fitted.parameters[name] for name in free.names]))
    errors = np.nan * effect(best)
    if covariance is not None and np.isfinite(covariance).any():
        slopes = slopes_at(effect, exists, best) / free.stretch(best)
        variances = np.einsum("mi,ij,mj->m", slopes, np.nan_to_num(covariance), slopes)
        errors = np.sqrt(np.maximum(variances, 0))
    table = {
        "moment": names,
        "base": both(best)[0],
        "effect": effect(best),
        "std_error": errors,
        "lower": effect(best) - _Z * errors,
        "upper": effect(best) + _Z * errors,
        "headline": [moment.headline for moment in model.moments],
    }
    return pl.DataFrame(table).fill_nan(None)
