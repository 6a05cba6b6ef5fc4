"""What a model gives `abm estimate` and `abm sample`: a method, its columns, and example data.

`Model.estimator` names a module that holds an `ESTIMATOR`. Only those two commands import it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, Protocol, Self, TypeVar

import polars as pl
from scipy.special import ndtri

from abm.arrays import Array, Floats
from abm.engine.model import Column, P
from abm.engine.parameters import Parameters

S = TypeVar("S", bound="Settings")
D = TypeVar("D", bound="Design")

TAIL = 0.025
"""The chance left out on each side of an interval."""
REACH = float(ndtri(1 - TAIL))


class Settings(Parameters):
    """The choices that a method leaves open."""

    noun = "setting"


class Design(Parameters):
    """The size of an example file, and any truth behind it that is no parameter of the model."""

    noun = "setting"


class Field(NamedTuple):
    """A column of the user's data. An `optional` one may be absent; `blanks` allows empty cells."""

    name: str
    meaning: str
    kind: Literal["number", "whole", "text"] = "number"
    optional: bool = False
    blanks: bool = False
    at_least: float = -math.inf
    above: float = -math.inf
    at_most: float = math.inf
    choices: Sequence[str] = ()


class Data(Protocol):
    """The user's table in the order of its file. Each cell already meets its `Field`."""

    @property
    def frame(self) -> pl.DataFrame: ...

    def __len__(self) -> int: ...

    def __contains__(self, column: str) -> bool: ...

    def __getitem__(self, column: str) -> Array:
        """With NaN for an empty cell."""

    def require(self, holds: Array, column: str, why: str) -> None:
        """Raise InputError, naming the first row of the file for which `holds` is false."""


class Job(NamedTuple):
    """`progress(label, total)` opens a bar, and yields what to call after each unit of work."""

    seed: int
    progress: Callable[[str, int], AbstractContextManager[Callable[[], None]]]


class Estimate(NamedTuple):
    """With its 95% interval. A parameter of the model needs no `meaning`."""

    parameter: str
    estimate: float
    std_error: float
    lower: float
    upper: float
    meaning: str = ""

    @classmethod
    def normal(
        cls, name: str, value: float, std_error: float, meaning: str = "", reach: float = REACH
    ) -> Self:
        value, std_error = float(value), float(std_error)
        lower, upper = value - reach * std_error, value + reach * std_error
        return cls(name, value, std_error, lower, upper, meaning)


class Chart(NamedTuple):
    """Something in the data, beside what the estimates predict for it."""

    title: str
    x_label: str
    y_label: str
    x: Floats
    seen: Floats
    fitted: Floats


class Exhibit(NamedTuple):
    """A further table. All of `table` is saved, and the `digest` is shown."""

    title: str
    table: pl.DataFrame
    digest: pl.DataFrame
    columns: Mapping[str, Column]


@dataclass(frozen=True)
class Findings:
    """What a method found.

    summary: figures of the whole fit, such as its log-likelihood.
    notes: what the reader must know to trust it, rows that went unused among that.
    draws: a posterior sample of each estimate, by chain and draw.
    """

    estimates: Sequence[Estimate]
    summary: Mapping[str, float]
    notes: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    exhibits: Mapping[str, Exhibit] = field(default_factory=dict)
    draws: Mapping[str, Floats] = field(default_factory=dict)


class Example(NamedTuple):
    """Data in an estimator's columns, and the values behind them if they are simulated."""

    table: pl.DataFrame
    truth: dict[str, float]
    origin: str = "simulated"


class Estimator(ABC, Generic[P, S, D]):
    method: str
    row: str
    """What one row of the data is."""
    fields: tuple[Field, ...]
    unique: tuple[str, ...] = ()
    """Columns in all of which no two rows may agree."""
    given: tuple[str, ...] = ()
    """The model's parameters that `estimate` reads. Setting any other is refused."""
    settings: type[S]
    design: type[D]
    simulates_the_model: bool = True
    """Whether the model's parameters matter to `simulate`."""

    @abstractmethod
    def estimate(self, parameters: P, settings: S, data: Data, job: Job) -> Findings:
        """It raises InputError or NoEquilibriumError rather than return a meaningless answer."""

    @abstractmethod
    def simulate(self, parameters: P, design: D, seed: int) -> Example:
        """Data that `estimate` takes."""
