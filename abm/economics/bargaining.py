"""Nash bargaining over the surplus of a match."""

from abm.compiled import compiled


@compiled
def agreement(surplus: float, highest_cost: float) -> tuple[float, float]:
    """The chance a that a pair goes ahead, and the surplus G that it expects net of its cost.

    The pair draws a one-off cost from [0, highest_cost] and goes ahead if the surplus covers it.
    """
    if surplus <= 0:
        return 0.0, 0.0
    chance = 1.0 if surplus >= highest_cost else surplus / highest_cost
    return chance, chance * (surplus - highest_cost * chance / 2)


def nash_split(surplus: float, bargaining_power: float) -> tuple[float, float]:
    """What the worker and the firm each gain from a match; nothing if it has no surplus."""
    return bargaining_power * max(surplus, 0.0), (1 - bargaining_power) * max(surplus, 0.0)
