"""The object in which an economy is written down."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.arrays import Array
from abm.declared.language.event import Next, require_within
from abm.declared.language.firms import Employers
from abm.declared.language.traits import EMPLOYEE, OWN_ACCOUNT, UNEMPLOYED, Amount, State, Trait
from abm.engine.model import Column
from abm.engine.statistics import Moment
from abm.errors import InputError

if TYPE_CHECKING:
    from abm.declared.census import Census

Measure = Callable[["Census"], float]


class Stage(NamedTuple):
    name: str
    trees: dict[State, Next]


class OwnMoment(NamedTuple):
    moment: Moment
    measure: Measure
    cases: Measure | None


class OwnColumn(NamedTuple):
    column: Column
    values: Amount  # or a state


class Balance(NamedTuple):
    parameter: str
    lowest: float
    highest: float


class Declaration:
    """An economy at one set of parameters: its traits, states, firms, and the stages of a period.

    People are born into the first state. They are counted as they enter the last stage, where
    they produce and are paid.

    interest_rate: r, for a period. People, firms and the government all discount by it.
    government_spending: what the government spends per head, besides what events make it pay.
    wage_floor: statistics raise any lower wage to this, so that its log exists.
    """

    def __init__(
        self, *, interest_rate: float, government_spending: float = 0, wage_floor: float = -np.inf
    ) -> None:
        require_within("interest_rate", interest_rate, 0)
        self._discount = 1 / (1 + interest_rate)
        self._spending, self._wage_floor = government_spending, wage_floor
        self._traits: list[Trait] = []
        self._states: list[State] = []
        self._stages: list[Stage] = []
        self._types: int | None = None
        self._firms: Employers | None = None
        self._balance: Balance | None = None
        self._moments: dict[str, OwnMoment] = {}
        self._worker_columns: dict[str, OwnColumn] = {}
        self._firm_columns: dict[str, OwnColumn] = {}

    def trait(
        self, name: str, meaning: str, levels: ArrayLike, shares: ArrayLike | None = None
    ) -> Trait:
        """A trait with these levels, drawn in proportion to `shares`, or else evenly."""
        _require_new("trait", name, [trait.name for trait in self._traits])
        level = _levels(f"The levels of {name}", levels)
        weights = np.ones(len(level)) if shares is None else np.asarray(shares, np.float64)
        if weights.shape != level.shape or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
            raise InputError(
                f"The shares of {name} are not allowed: there must be one for each of its "
                f"{len(level)} levels, none negative and not all zero."
            )
        shape = (-1, *[1] * (len(self._traits) + 1))
        trait = Trait(name, meaning, level.reshape(shape), (weights / weights.sum()).reshape(shape))
        self._traits.append(trait)
        return trait

    def firm_types(self, *levels: ArrayLike) -> tuple[Array, ...]:
        """A type of firm for every combination of these levels. Returns each of them by type."""
        if self._types is not None:
            raise InputError("firm_types was called twice. Give all the levels in one call.")
        axes = [_levels("Each argument of firm_types", one) for one in levels]
        self._types = int(np.prod([len(axis) for axis in axes], dtype=object))
        require_fits("types of firm", self._types, MOST_TYPES)
        return tuple(grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))

    def firms(self, firms: Employers) -> None:
        """Say who posts the vacancies: `SingleJobs` or `LargeFirms`."""
        if self._firms is not None or not isinstance(firms, Employers):
            raise InputError("firms must be called once, with SingleJobs or LargeFirms.")
        self._firms = firms

    def state(self, name: str, *traits: Trait, own_account: bool = False) -> State:
        """A state without an employer. Its people are unemployed, or own-account workers."""
        return self._add_state(name, traits, OWN_ACCOUNT if own_account else UNEMPLOYED)

    def job(self, name: str, *traits: Trait) -> State:
        """A state with an employer, whose type it has besides these traits."""
        return self._add_state(name, traits, EMPLOYEE)

    def stage(self, name: str, trees: Mapping[State | tuple[State, ...], Next]) -> None:
        """The next stage of a period: what happens in each state. Other states sit it out."""
        _require_new("stage", name, [stage.name for stage in self._stages])
        stage = Stage(name, {})
        for key, tree in trees.items():
            for state in key if isinstance(key, tuple) else (key,):
                if state not in self._states:
                    raise InputError(f"In stage {name!r}: {state!r} is no state of this economy.")
                if state in stage.trees:
                    raise InputError(f"In stage {name!r}, state {state.name!r} is given twice.")
                stage.trees[state] = tree
        self._stages.append(stage)

    def balance_budget(self, parameter: str, lowest: float, highest: float) -> None:
        """Replace a parameter by its lowest value in this range at which the budget is zero."""
        require_within("balance_budget's highest", highest, lowest, open_ends=True)
        self._balance = Balance(parameter, lowest, highest)

    def moment(
        self,
        name: str,
        meaning: str,
        measure: Measure,
        *,
        headline: bool = False,
        absolute: float = 0.0,
        is_input: bool = False,
        quantiles: tuple[tuple[str, float], ...] = (),
        cases: Measure | None = None,
    ) -> None:
        """A moment besides the usual ones, as a function of a `Census`.

        `cases` gives the people or firms behind it, if they may be few. The rest is as in `Moment`.
        """
        _require_new("moment", name, self._moments)
        moment = Moment(name, meaning, headline, absolute, is_input, quantiles)
        self._moments[name] = OwnMoment(moment, measure, cases)

    def worker_column(self, name: str, meaning: str, values: Amount, unit: str = "") -> None:
        """A column of the workers: an amount, or a state for whether each is in it."""
        _require_new("column", name, self._worker_columns)
        self._worker_columns[name] = OwnColumn(Column(meaning, unit), values)

    def firm_column(self, name: str, meaning: str, values: Amount, unit: str = "") -> None:
        """A column of the firms: an amount by type."""
        _require_new("column", name, self._firm_columns)
        self._firm_columns[name] = OwnColumn(Column(meaning, unit), values)

    def _add_state(self, name: str, traits: Sequence[Trait], status: str) -> State:
        taken = [state.name for state in self._states]
        _require_new("state", name, taken)
        for trait in traits:
            if trait not in self._traits:
                raise InputError(f"State {name!r} has a trait that this economy did not declare.")
        self._states.append(State(name, tuple(dict.fromkeys(traits)), status))
        return self._states[-1]


# An agent holds her firm's type in 16 bits, and her other traits together in 16 more.
MOST_TYPES = MOST_LEVELS = 65_000
MOST_CELLS = 1_000_000


def require_fits(what: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"The grid is too large: it has {count:,} {what}, of at most {most:,}.")


def _levels(what: str, levels: ArrayLike) -> Array:
    array = np.asarray(levels)
    numbers = array.dtype.kind in "biuf" and array.ndim == 1 and len(array) > 0
    if not (numbers and np.isfinite(array).all()):
        raise InputError(f"{what} must be a list of finite numbers, with at least one.")
    return array


def _require_new(kind: str, name: str, taken: Sequence[str] | Mapping[str, object]) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{name!r} is not allowed as the name of a {kind}: it must be text.")
    if name in taken:
        raise InputError(f"The {kind} {name!r} is declared twice.")
