"""The costs of bus engines from records of their replacement, with one cost for all or its own."""

from typing import Literal

import numpy as np
import polars as pl

from abm.economics.normal_law import hermite
from abm.engine.estimator import (
    Chart,
    Data,
    Design,
    Estimate,
    Estimator,
    Example,
    Field,
    Findings,
    Job,
    Settings,
)
from abm.engine.memory import require
from abm.engine.model import Setup
from abm.engine.parameters import parameter
from abm.errors import InputError
from abm.models.dynamic_choice.agents import BusFleet
from abm.models.dynamic_choice.decisions import decide, engine_problem
from abm.models.dynamic_choice.likelihood import fit, fit_mixed
from abm.models.dynamic_choice.parameters import BusParameters
from abm.models.dynamic_choice.records import MILES_A_UNIT, RUST_FILE, Records

_COSTS = ("replacement_cost", "cost_slope", "replacement_cost_sd")
_BANDS = 15
# A polynomial over the whole range cannot follow data that fill less of it than this.
_LEAST_REACH = 0.01
# With six coefficients, the equations of buses with extreme costs have false roots.
_FEWEST_MIXED_NODES = 12
_BYTES_A_ROW = 100


class Method(Settings):
    mixed: bool = parameter(False, "give each bus its own cost of replacement")
    driving: Literal["data", "given"] = parameter(
        "data", "where increment_mean and increment_sd come from"
    )
    cost_draws: int = parameter(100, "Halton draws of a bus's cost, if mixed", "S", ge=20, le=5_000)
    cost_nodes: int = parameter(10, "costs at which the problem is solved, if mixed", ge=2, le=50)


class Panel(Design):
    buses: int = parameter(100, "new buses, followed for panel_months", ge=1, le=10_000_000)


class BusLikelihood(Estimator[BusParameters, Method, Panel]):
    method = "Nested fixed-point likelihood, simulated if costs differ across buses"
    row = "a bus in a month"
    fields = (
        Field("bus_id", "any label", "text"),
        Field("month", "counted from any origin", "whole"),
        Field("mileage", "miles since the last replacement, before the decision", at_least=0),
        Field("replaced", "1, 0, or empty if unknown", "whole", blanks=True, at_least=0, at_most=1),
    )
    unique = ("bus_id", "month")
    given = (
        *_COSTS, "cost_power", "discount_factor", "increment_mean", "increment_sd",
        "mileage_max", "chebyshev_nodes", "halton_draws",
    )  # fmt: skip
    settings = Method
    design = Panel

    def estimate(
        self, parameters: BusParameters, settings: Method, data: Data, job: Job
    ) -> Findings:
        records = Records.of(data.frame)
        if records.mileage.max() < _LEAST_REACH * parameters.mileage_max:
            raise InputError(
                f"The highest mileage is {data['mileage'].max():,.6g} miles, and mileage_max is "
                f"{parameters.mileage_max:g} thousand. Give mileage in miles, or lower mileage_max."
            )
        p = _with_driving_of(records, parameters) if settings.driving == "data" else parameters
        source = "those of the data" if settings.driving == "data" else "as given"
        notes = [
            f"increment_mean and increment_sd are {source}, and the standard errors take them as "
            "known."
        ]
        if p.data_bins:
            records = records.binned(p.data_bins)
            notes.append(f"Mileage is rounded to {p.data_bins} bins.")
        known = records.decided()
        if unknown := len(records.bus) - len(known.bus):
            notes.append(f"{unknown:,} rows have no decision, and are not in the likelihood.")
        if settings.mixed and p.chebyshev_nodes < _FEWEST_MIXED_NODES:
            p = p.replace(chebyshev_nodes=_FEWEST_MIXED_NODES)
            notes.append(f"chebyshev_nodes was raised to {p.chebyshev_nodes}, for the outer types.")
        if settings.mixed:
            found = fit_mixed(p, records, settings.cost_draws, settings.cost_nodes)
            notes.append("A bus's first mileage is taken to say nothing about its cost.")
        else:
            found = fit(p, records)
            notes.append(
                "All buses share one cost. If they do not, both estimates are too low: see "
                "whether mixed = true raises the likelihood."
            )
        estimates = [
            Estimate.normal(name, value, found.std_errors[name])
            for name, value in found.estimates.items()
        ]
        summary = {
            "log_likelihood": found.log_likelihood,
            "buses": len(np.unique(known.bus)),
            "decisions": len(known.bus),
            "replacements": int(known.replaced.sum()),
            "increment_mean": p.increment_mean,
            "increment_sd": p.increment_sd,
        }
        fitted = p.model_copy(update={"replacement_cost_sd": 0.0} | found.estimates)
        # A deviation cannot be negative.
        if settings.mixed and estimates[-1].lower < 0:
            estimates[-1] = estimates[-1]._replace(lower=0.0)
            notes.append(
                "replacement_cost_sd may be 0, and near there standard errors mean little. "
                "Compare the log-likelihood with that of mixed = false."
            )
        return Findings(estimates, summary, notes, [_hazard(fitted, known)])

    def simulate(self, parameters: BusParameters, design: Panel, seed: int) -> Example:
        p = parameters
        if p.estimate_on_data:
            return Example(pl.read_csv(RUST_FILE), {}, "the real buses of John Rust (1987)")
        require(_BYTES_A_ROW * design.buses * p.panel_months, f"buses = {design.buses}")
        fleet, months = BusFleet(p, engine_problem(p), Setup(design.buses, seed)), []
        for _ in range(p.panel_months):
            fleet.step()
            months.append(fleet.workers(slice(None))["worker_id", "mileage", "state"])
        table = pl.concat(months).select(
            bus_id="worker_id",
            month=pl.int_range(pl.len()) // design.buses,
            mileage=MILES_A_UNIT * pl.col("mileage"),
            replaced=(pl.col("state") == "replaced").cast(pl.Int64),
        )
        return Example(table.sort("bus_id", "month"), {name: getattr(p, name) for name in _COSTS})


def _with_driving_of(records: Records, p: BusParameters) -> BusParameters:
    driven = records.increments()
    if len(driven) < 2 or driven.mean() <= 0:
        raise InputError(
            "The data do not show how far a bus drives: mileage must rise over consecutive months "
            "in which the engine is kept. Or set driving = 'given'."
        )
    return p.replace(increment_mean=driven.mean(), increment_sd=driven.std(ddof=1))


def _hazard(p: BusParameters, known: Records) -> Chart:
    """Each type of bus is weighed by how well it explains that bus's whole record."""
    scores, weights = hermite(p.mixing_nodes if p.replacement_cost_sd else 1)
    levels, level = np.unique(known.mileage, return_inverse=True)
    chances = decide(p, engine_problem(p), scores).replace_chance(levels)[:, level]
    logs = np.log(np.maximum(np.where(known.replaced, chances, 1 - chances), 1e-300))
    records = np.array([np.bincount(known.bus, row) for row in logs])
    posterior = weights[:, None] * np.exp(records - records.max(axis=0))
    predicted = (chances * (posterior / posterior.sum(axis=0))[:, known.bus]).sum(axis=0)
    band = np.unique(known.mileage // (levels[-1] / _BANDS * 1.001), return_inverse=True)[1]
    means = (
        np.bincount(band, one) / np.bincount(band)
        for one in (known.mileage, known.replaced, predicted)
    )
    return Chart("Replacements", "Thousand miles", "Share replaced in a month", *means)


ESTIMATOR = BusLikelihood()
