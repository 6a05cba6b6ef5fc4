"""Whether calibration finds what is hidden, at full size, and whether its intervals cover.

Recovery moves three parameters of each search model, solves for its headline moments, and
calibrates from the preset to those. Coverage adds normal noise to the targets, many times over.
"""

import argparse
import tempfile
import time

import numpy as np
import polars as pl

import abm
from abm.estimation.distance import Distance, search
from abm.estimation.free_parameters import free_parameters
from abm.estimation.inference import infer
from abm.estimation.targets import read_targets

HIDDEN = {
    "training": {"matching_curvature": 0.9, "separation_rate": 1.3, "learning_prob": 1.1},
    "unified": {"enforcement": 1.3, "own_account_productivity": 0.9, "separation_rate": 1.2},
    "self_employment": {"vacancy_cost_low": 1.3, "entry_cost_low": 0.8, "vacancy_cost_high": 1.2},
    "informality": {"unemployment_income": 0.85, "vacancy_cost": 1.3, "informal_contact_rate": 1.2},
    "cross_skill": {
        "vacancy_cost": 0.7,
        "separation_rate_simple": 1.2,
        "output_complex_high": 1.05,
    },
}
"""The hidden value of each parameter, as a multiple of the preset's."""


def hide(
    scenario: abm.Scenario, count: int = 3, factors: dict[str, float] | None = None
) -> tuple[dict[str, float], pl.DataFrame]:
    """The hidden values, and the headline moments that they give."""
    moved = list((factors or HIDDEN[scenario.model]).items())[:count]
    truth = {name: factor * scenario.parameters[name] for name, factor in moved}
    moments = abm.solve(scenario, **truth).table.filter("headline")
    return truth, moments.select("moment", value="oracle")


def recovery(model: str, folder: str) -> dict[str, object]:
    truth, targets = hide(abm.scenario(model))
    began = time.process_time()
    found = abm.calibrate(model, targets, list(truth), out=folder, overwrite=True)
    return {
        "model": model,
        "largest_error": max(abs(found.estimates[name] / truth[name] - 1) for name in truth),
        "points": found.evaluations,
        "cpu_seconds": round(time.process_time() - began, 1),
        "warnings": len(found.warnings),
    }


def unidentified(folder: str) -> str:
    """A set that no search can recover, and what the calibration says of it."""
    factors = {"vacancy_cost": 0.7, "matching_efficiency": 1.2, "output_complex_high": 1.05}
    truth, targets = hide(abm.scenario("cross_skill"), factors=factors)
    found = abm.calibrate("cross_skill", targets, list(truth), out=folder, overwrite=True)
    errors = ", ".join(f"{name} {found.estimates[name] / truth[name] - 1:+.0%}" for name in truth)
    return f"In cross_skill, at a loss of {found.loss:.0e}: {errors}. {' '.join(found.warnings)}"


def coverage(replications: int) -> str:
    """Without a folder and a page for each sample, which would take most of the time."""
    scenario = abm.scenario("cross_skill")
    truth, exact = hide(scenario)
    exact = exact.with_columns(std_error=0.01 * pl.col("value"))
    free, true = free_parameters(list(truth), scenario), np.array(list(truth.values()))
    rng, covered, rejected = np.random.default_rng(1), [], []
    for _ in range(replications):
        noise = rng.normal(0, exact["std_error"].to_numpy())
        distance = Distance(
            read_targets(exact.with_columns(pl.col("value") + noise), scenario), free
        )
        best = search(distance, starts=1, steps=50, seed=1, progress=False)[0].point
        found = infer(distance, best)
        covered.append(np.abs(free.values(best) - true) < 1.96 * found.std_errors)
        rejected.append(found.p_value < 0.05)
    shares = ", ".join(f"{share:.1%}" for share in np.mean(covered, axis=0))
    return (
        f"In {replications} samples of cross_skill, the 95% intervals covered {shares} of the "
        f"time, and the 5% test of fit rejected {np.mean(rejected):.1%}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    replications = parser.parse_args().replications
    with tempfile.TemporaryDirectory() as folder:
        table = pl.DataFrame([recovery(model, folder) for model in HIDDEN])
        print(table, unidentified(folder), sep="\n", flush=True)
    print(coverage(replications))
    if table["largest_error"].max() > 0.01:
        raise SystemExit("A hidden parameter was missed by over 1%.")


if __name__ == "__main__":
    main()
