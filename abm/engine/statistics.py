"""What a model reports, and the one form in which its oracle and its agents both report it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from abm.arrays import Floats
from abm.economics.distribution import Distribution

Tallies = Mapping[str, Floats]
"""Named counts and sums. They can be averaged over periods or groups, which ratios cannot."""


@dataclass(frozen=True)
class Moment:
    """One number that the oracle computes and the agents measure.

    headline: a run validates only if this moment agrees.
    absolute: for a moment that can be near zero, a 95% half-width that is precise enough even
        when it exceeds 3% of the value.
    is_input: it does not depend on what the simulated people did, so it is no evidence.
    quantiles: the (variable, probability) pairs that it is built on. Quantiles on a grid jump, so
        the verdict comes from the shares below them.
    formerly: its name in run folders from before it was renamed.
    """

    name: str
    meaning: str
    headline: bool = False
    absolute: float = 0.0
    is_input: bool = False
    quantiles: tuple[tuple[str, float], ...] = ()
    formerly: str | None = None


@dataclass(frozen=True)
class Variable:
    """Something whose whole distribution is compared, such as the wage."""

    name: str
    label: str
    among: str
    log_scale: bool = False
    whole_numbers: bool = False


@dataclass(frozen=True)
class Figure:
    """A panel of the report, drawn from the curves that carry its name."""

    name: str
    title: str
    x_label: str
    y_label: str


class Curve(NamedTuple):
    """A line in a `Figure`. The oracle's and the agents' are paired by figure, label and x."""

    figure: str
    label: str
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Statistics:
    """Everything known about one economy. An undefined moment is NaN.

    cases: for a moment that may rest on few independent units (the firms of a rare size class),
        their number per head of population. Too few of them cannot make a moment differ. A
        variable's name gives the units behind its distribution, if they are not people.
    """

    moments: Mapping[str, float]
    distributions: Mapping[str, Distribution] = field(default_factory=dict)
    curves: tuple[Curve, ...] = ()
    cases: Mapping[str, float] = field(default_factory=dict)
