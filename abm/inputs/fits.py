"""What a calibrated scenario remembers: which parameters were fitted, and to what."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from abm.errors import InputError, unknown_name

_MOST_NAMED = 6


class Fit(NamedTuple):
    """One calibration.

    estimates: the fitted parameters, with the values that they were given.
    targets: the moments that they were fitted to. One about another economy is "moment in preset".
    source: the name of the file that the targets came from, if they came from one.
    doubt: why the estimates should not be trusted, if there is a reason.
    """

    estimates: dict[str, Any]
    targets: dict[str, float]
    source: str = ""
    doubt: str = ""

    def __str__(self) -> str:
        targets = _listed(self.targets) or "targets that were not recorded"
        source, doubt = self.source and f" from {self.source}", self.doubt and f", but {self.doubt}"
        return f"{_listed(self.estimates)} fitted to {targets}{source}{doubt}"


def read_fits(tables: object, parameters: Iterable[str]) -> tuple[Fit, ...]:
    """From the [[calibrations]] of a scenario file."""
    if not isinstance(tables, list):
        raise InputError(
            f"calibrations = {tables!r} is not allowed: start each with [[calibrations]]."
        )
    return tuple(_read_fit(table, list(parameters)) for table in tables)


def after(fits: Iterable[Fit], latest: Fit) -> tuple[Fit, ...]:
    """The earlier calibrations keep only the parameters that the latest did not fit again."""
    kept = [
        fit._replace(
            estimates={k: v for k, v in fit.estimates.items() if k not in latest.estimates}
        )
        for fit in fits
    ]
    return (*(fit for fit in kept if fit.estimates), latest)


def _read_fit(table: object, parameters: list[str]) -> Fit:
    given = dict(table) if isinstance(table, Mapping) else {}
    for key in given.keys() - set(Fit._fields):
        raise unknown_name("key of a calibration", key, Fit._fields)
    fit = Fit(**{"estimates": None, "targets": {}} | given)  # type: ignore[arg-type]
    numbers = all(
        isinstance(part, dict) and all(isinstance(value, int | float) for value in part.values())
        for part in fit[:2]
    )
    if not (numbers and fit.estimates and all(isinstance(part, str) for part in fit[2:])):
        raise InputError(
            f"The calibration {table!r} is not allowed: its estimates and targets must be tables "
            "of numbers, and its source and doubt text."
        )
    for name in fit.estimates.keys() - set(parameters):
        raise unknown_name("calibrated parameter", name, parameters)
    return fit


def _listed(names: Iterable[str]) -> str:
    shown = list(names)
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED - 1 :] = [f"{len(shown) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
