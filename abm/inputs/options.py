"""The options of a run. Those left unset take the model's defaults."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError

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
    expectations: Literal["rational", "learning", "foresight"] = parameter(
        "rational", "whether agents know the steady state, form beliefs, or know the whole path"
    )
    steps_per_period: int | None = parameter(
        None, "steps in a period of a model in continuous time", ge=1, le=100_000
    )
    snapshot_every: int | None = parameter(None, "periods between kept distributions", ge=1)
    panel: float | None = parameter(None, "share of people to follow through time", ge=1e-9, le=1)
    checkpoint_every: int | None = parameter(None, "periods between checkpoints", ge=1)
    branch_from: str | None = parameter(None, "a run folder whose saved burn-in to start from")
    out: str | None = parameter(None, "the run folder")
    overwrite: bool = parameter(False, "replace an earlier run in that folder")


def require_unset(options: Mapping[str, object], user: str) -> None:
    """Outside `abm run`, other options of a run folder are only unused. This one would mislead."""
    if "branch_from" in options:
        raise InputError(f"{user} lives its own burn-in, so branch_from is not allowed.")
