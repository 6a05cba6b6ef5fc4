"""Continuous time in steps: each agent has at most one event a step, with chance rate × step.

The step's transition matrix is then I + Q·dt, whose stationary distribution is exactly that of
the generator Q, however long the step. Only a chance above 1 breaks this, so that is refused.
"""

import math

from abm.errors import InputError

_MOST_STEPS = 1000


def fewest_steps(total_rate: float) -> int:
    """The steps a period that an agent needs whose events come at `total_rate`."""
    if total_rate > _MOST_STEPS:
        raise InputError(
            f"Agents cannot live this economy: events may come at a rate of {total_rate:,.0f} a "
            f"period, which would take more than {_MOST_STEPS:,} steps. Use `abm solve`."
        )
    return max(1, math.ceil(total_rate))


def step_length(total_rate: float, steps_per_period: int, events: str) -> float:
    """The step dt in periods, if an agent whose `events` come at `total_rate` can live it."""
    if not total_rate <= steps_per_period:
        raise InputError(
            f"steps_per_period = {steps_per_period} is too few: {events} come at a rate of "
            f"{total_rate:.4g} a period, and a step holds at most one. It must be at least "
            f"{total_rate:.4g}, and more if the market moves: try {2 * total_rate + 1:.0f}."
        )
    return 1 / steps_per_period
