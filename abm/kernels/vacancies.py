"""Free entry, lived: vacancies for single jobs enter on profits and leave on losses.

In each step a stock V changes by speed × (what its hires are worth − what it cost) / cost of one
vacancy. The rule is linear in profit, so a stock that has settled has earned exactly nothing on
average, however noisy its hires. Stocks are not rounded, which keeps the efficiency of matching
a pure choice of units.
"""

import math

import numpy as np

from abm.arrays import Array, Floats
from abm.errors import InputError

_ROOM = 10


class Vacancies:
    """The open vacancies of each kind. One that is filled is replaced.

    `least` is the smallest stock of each kind that is ever posted, and `speed` the share of a stock
    that leaves in a period without a hire.
    """

    changing = ("stock",)

    def __init__(self, stock: Floats, least: Floats, speed: float) -> None:
        self.stock = np.array(stock, np.float64)
        self._least, self._speed = least, speed

    def review(
        self, earned: Floats, cost: float, dt: float, promising: Array | bool = True
    ) -> None:
        """Enter or leave after a step of length dt whose hires were worth `earned` to firms.

        A kind that has dwindled to its least closes, and cannot earn its way back. It stays open,
        or opens again, where it is `promising`.
        """
        stock = self.stock + self._speed * (earned / cost - self.stock * dt)
        self.stock = np.where(stock < self._least, self._least * promising, stock)


def settling_time(growth: float, speed: float) -> float:
    """The periods that a stock needs to be multiplied by `growth`. Only leaving has a top speed."""
    return max(-math.log(growth), 0) / speed


def require_room(growth: float, workers: int) -> None:
    """Refuse a market whose steady stock, `growth` times the opening one, is close to the least.

    The least is the opening stock of one worker.
    """
    if growth * workers < _ROOM:
        raise InputError(
            "Agents cannot live this economy: its steady state has so few vacancies that "
            f"{workers:,} workers would hardly meet one. Use `abm solve`, or lower vacancy_cost."
        )
