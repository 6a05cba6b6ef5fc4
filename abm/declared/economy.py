"""A declaration at one set of parameters, ready to be solved and lived."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from abm.declared.columns import series_columns
from abm.declared.language.declaration import Declaration
from abm.declared.language.timing import Timing
from abm.declared.moments import Measures
from abm.engine.model import Column
from abm.errors import InputError, unknown_name

PERIODS_A_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}


@dataclass(frozen=True, eq=False)
class Stated:
    """It holds the user's functions, so it is copied by sharing and pickled by declaring again."""

    declare: Callable[[Any], Declaration]
    parameters: Any
    period: str

    @cached_property
    def timing(self) -> Timing:
        timing, known = Timing(self.declare(self.parameters)), type(self.parameters).model_fields
        if (balance := timing.declared._balance) and balance.parameter not in known:
            raise InputError(f"In balance_budget: {unknown_name('parameter', balance[0], known)}")
        return timing

    @cached_property
    def measures(self) -> Measures:
        return Measures(self.timing, PERIODS_A_YEAR[self.period])

    @cached_property
    def series(self) -> dict[str, Column]:
        return series_columns(self.timing, self.period)

    def at(self, parameters: Any) -> "Stated":
        return Stated(self.declare, parameters, self.period)

    @property
    def layout(self) -> dict[str, object]:
        """What the agents' states are built on, and no reform can change."""
        timing = self.timing
        return {
            "traits": [trait.name for trait in timing.traits],
            "numbers of levels": timing.grid,
            "states": [
                (s.name, s.status, [trait.name for trait in s.traits]) for s in timing.states
            ],
            "states that last": [
                [s.name for s in some] for some in (timing.counted, timing.lasting)
            ],
            "kind of firm": type(timing.firms).__name__,
            "columns": list(self.series),
        }

    def require_layout(self, other: "Stated") -> None:
        for what, mine in self.layout.items():
            if mine != other.layout[what]:
                raise InputError(
                    f"A reform cannot change the economy's {what}, from {mine} to "
                    f"{other.layout[what]}. List the parameter that does so in the model's `fixed`."
                )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Stated":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Stated, (self.declare, self.parameters, self.period)
