"""People before their first period: permanent traits, and spells already under way."""

import math

import numpy as np

from abm.arrays import Array, Floats

_GOLDEN = (math.sqrt(5) - 1) / 2


def ranks(agents: int) -> Floats:
    """The quantiles (k + ½)/agents, each once, in an order that makes any stretch a fair sample.

    A permanent trait drawn at random would leave an error that no length of run averages away.
    """
    stride = round(agents * _GOLDEN)
    while math.gcd(stride, agents) != 1:
        stride += 1
    order = np.arange(agents, dtype=np.uint64) * np.uint64(stride) % np.uint64(agents)
    return (order.astype(np.float64) + 0.5) / agents


def steps_since(luck: Floats, hazards: Floats, steps_per_period: int) -> Array:
    """The steps, at or before 0, in which spells that end at these rates a period began."""
    chances = np.clip(hazards / steps_per_period, 1e-300, 1 - 1e-12)
    # A spell that never ends still needs a date that fits in 32 bits.
    began: Array = -np.minimum(np.log(luck) / np.log1p(-chances), 1e9).astype(np.int32)
    return began
