"""Beliefs that agents form by watching the simulated market."""

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError


class BelievedRates:
    """How often searchers expect events, from how often they have lately seen them happen.

    What was seen `memory` periods ago counts about 1/e as much as the last period.
    """

    changing = ("rates",)

    def __init__(self, rates: Floats, memory: float) -> None:
        self.rates = np.array(rates, np.float64)
        self._memory = memory

    def observe(self, events: Floats, exposure: float) -> None:
        """Learn from one period in which `events` befell people who searched `exposure` in all."""
        if exposure > 0:
            self.rates = self.rates + (events / exposure - self.rates) / self._memory


def refuse_settled_learners(start: str, expectations: str) -> None:
    if start == "stationary" and expectations == "learning":
        raise InputError(
            "start = 'stationary' is not allowed with expectations = 'learning': learners are told "
            "no steady state to start from. It must be 'cold'."
        )
