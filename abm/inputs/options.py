"""The options of a run. Those left unset take the model's defaults."""

from typing import ClassVar, Literal

from abm.engine.parameters import Parameters, parameter

# Draws are keyed by 32-bit agent numbers, and agents store periods in 32 bits.
_MOST_WORKERS = 2_000_000_000
_MOST_PERIODS = 10_000_000


class RunOptions(Parameters):
    noun: ClassVar[str] = "run option"

    workers: int | None = parameter(None, "people simulated", ge=1, le=_MOST_WORKERS)
    periods: int | None = parameter(None, "periods measured", ge=1, le=_MOST_PERIODS)
    burn_in: int | None = parameter(None, "periods lived before those", ge=0, le=_MOST_PERIODS)
    seed: int = parameter(1, "the source of every draw", ge=0, le=2**63 - 1)
    threads: int | None = parameter(None, "threads; results do not depend on it", ge=1, le=1024)
    start: Literal["cold", "stationary"] = parameter("cold", "the population in the first period")
    expectations: Literal["rational", "learning"] = parameter(
        "rational", "whether agents know the equilibrium or form beliefs from the market"
    )
    steps_per_period: int | None = parameter(
        None, "steps in a period of a model in continuous time", ge=1, le=100_000
    )
    snapshot_every: int | None = parameter(None, "periods between kept distributions", ge=1)
    out: str | None = parameter(None, "the run folder")
    overwrite: bool = parameter(False, "replace an earlier run in that folder")
