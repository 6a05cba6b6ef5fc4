"""Continuous time in steps: each agent has at most one event a step, with chance rate × step.

The step's transition matrix is then I + Q·dt, whose stationary distribution is exactly that of
the generator Q, however long the step. Only a chance above 1 breaks this, so that is refused.
"""

import math

from abm.errors import InputError


def fewest_steps(total_rate: float, headroom: float = 1.0) -> int:
    """The steps a period that stay valid until the busiest agent's rate grows `headroom` times."""
    return max(1, math.ceil(total_rate * headroom))


def step_length(total_rate: float, steps_per_period: int, events: str) -> float:
    """The step dt in periods, if an agent whose `events` come at `total_rate` can live it."""
    if not total_rate <= steps_per_period:
        raise InputError(
            f"steps_per_period = {steps_per_period} is too few: {events} come at a rate of "
            f"{total_rate:.4g} a period, and a step holds at most one. It must be at least "
            f"{total_rate:.4g}, and more if the market moves: try {2 * total_rate + 1:.0f}."
        )
    return 1 / steps_per_period
