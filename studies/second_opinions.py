"""Searches for an equilibrium that owe nothing to the oracles' own, to test their refusals.

Each hands a model's equilibrium conditions to a general root finder, from a grid of starts.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from abm.arrays import Floats
from abm.models.cross_skill.decisions import Beliefs, decide
from abm.models.cross_skill.entry import filling_rate
from abm.models.cross_skill.parameters import CrossSkillParameters
from abm.models.cross_skill.stocks import steady_stocks
from abm.models.spillovers.decisions import industry_at
from abm.models.spillovers.oracle import residuals
from abm.models.spillovers.parameters import SpilloversParameters

_ZERO = 1e-7


def _roots(
    errors: Callable[[Floats], list[float]], starts: Iterable[tuple[float, ...]]
) -> Iterator[Floats]:
    for start in starts:
        with np.errstate(all="ignore"):
            if not np.isfinite(errors(np.array(start))).all():
                continue
            found = least_squares(errors, start, bounds=(0, np.inf), gtol=1e-14, max_nfev=60)
        if np.abs(found.fun).max() < _ZERO:
            yield found.x


def cross_skill(p: CrossSkillParameters) -> bool:
    """Whether some two rates of meeting give free entry, with no job or move on offer refused."""

    def errors(x: Floats) -> list[float]:
        rates = Beliefs(*x)
        kept = filling_rate(p, rates.contact_rate) * (1 - p.bargaining_power) / p.vacancy_cost
        prospects = steady_stocks(p, rates).prospects(decide(p, rates).surplus)
        shares = x / rates.contact_rate
        return [min(share, 1 - kept * each) for share, each in zip(shares, prospects, strict=True)]

    def accepted(x: Floats) -> bool:
        rules, (simple, best) = decide(p, Beliefs(*x)), x / x.sum() > _ZERO
        return (not simple or min(rules.surplus[:2]) > 0) and (not best or rules.quits)

    return any(map(accepted, _roots(errors, product((0.02, 0.1, 1e-5, 0.003), repeat=2))))


def spillovers(p: SpilloversParameters) -> bool:
    """Whether some two wages meet every condition, and leave moderate firms untrained staff."""

    def errors(wages: Floats) -> list[float]:
        return list(residuals(p, industry_at(p, *wages)).values())

    found = _roots(errors, product((0.9, 0.7, 0.5, 0.3), (1.2, 0.9, 1.6, 0.6)))
    industries = (industry_at(p, *wages) for wages in found)
    return any(x.firms_moderate > 0 and x.ordinary_workers > 0 for x in industries)


SEARCHES = {"cross_skill": cross_skill, "spillovers": spillovers}
