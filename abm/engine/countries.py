"""A model's calibrations to real countries: what each was fitted to, and what was found."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from abm import atlas
from abm.engine.presets import Preset
from abm.errors import InputError


class Case(NamedTuple):
    """An economy to be fitted by the model's recipe.

    given: parameters that are not fitted. Those without `origins` are assumed.
    origins: for a target or a given parameter, the statistics from which it comes.
    """

    given: dict[str, Any]
    targets: dict[str, float]
    origins: dict[str, tuple[str, ...]]

    def source(self, name: str, country: atlas.Country) -> str:
        used = {key: country.statistics[key] for key in self.origins.get(name, ())}
        return "; ".join(f"{key}, {one.year} ({one.source})" for key, one in used.items())


class Record(TypedDict):
    """A fit, as it is shipped.

    digest: of the case and the recipe, which tells whether either has changed since.
    missed: why it cannot be used; empty if it can.
    calibration: as under [[calibrations]] in a scenario file.
    moments, finer: each target's value in the oracle, on the fit's grids and on finer ones.
    point, slopes: where the search ended, from which that of a like economy may start.
    """

    digest: str
    missed: str
    given: dict[str, Any]
    calibration: dict[str, Any]
    moments: dict[str, float]
    finer: dict[str, float]
    point: list[float]
    slopes: list[list[float]]


ROLES = ("target", "set", "prior", "assumed")


class Origin(NamedTuple):
    """role: a target that was fitted, or a parameter that was set from the data, was fitted under
    a prior, or was assumed. lowest and highest are over the equally good fits."""

    name: str
    role: str
    data: float | None
    model: float
    lowest: float | None
    highest: float | None
    source: str


def read_record(path: Path) -> Record | None:
    return json.loads(path.read_text(encoding="utf-8")) if path.is_file() else None


def fitted_values(record: Record) -> dict[str, Any]:
    """The parameters in which the fit differs from the model's default preset."""
    fit = record["calibration"]
    return {**fit["assumed"], **fit["estimates"], **record["given"]}


@dataclass(frozen=True)
class Countries:
    """case_of: a country's case, or what it lacks for one.

    base: the preset that gives the parameters which a fit leaves alone.
    money: the unit of every fit.
    """

    folder: Path
    case_of: Callable[[atlas.Country], Case | str]
    base: Preset
    money: str

    def file(self, country: atlas.Country) -> Path:
        return self.folder / f"{country.name}.json"

    def obstacle(self, country: atlas.Country) -> str:
        """Why the country is no preset; empty if it is one."""
        return found if isinstance(found := self._usable(country), str) else ""

    def names(self) -> list[str]:
        return [name for name, one in atlas.countries().items() if not self.obstacle(one)]

    def preset(self, country: atlas.Country) -> Preset:
        if isinstance(record := self._usable(country), str):
            raise InputError(
                f"{country.title} is not a preset, because {record}. `abm countries "
                f"{country.name}` shows its statistics, and how to calibrate to your own."
            )
        return Preset(
            name=country.name,
            kind="calibrated",
            description=f"{country.title}, calibrated to a handful of public statistics",
            parameters=self.base.parameters | fitted_values(record),
            experiment=country.name,
            baseline=None,
            fitted=(),
            calibration=record["calibration"],
        )

    def origins(self, country: atlas.Country) -> list[Origin]:
        """Where each figure of a preset comes from. Other parameters are as in the base."""
        case, record = self.case_of(country), read_record(self.file(country))
        assert isinstance(case, Case)
        assert record
        fit, source = record["calibration"], partial(case.source, country=country)
        rows = [
            Origin(name, "target", value, record["moments"][name], None, None, source(name))
            for name, value in case.targets.items()
        ]
        for name, value in fitted_values(record).items():
            role = "set" if name in case.origins else "assumed"
            every = [value, *(other.get(name, value) for other in fit["alternatives"])]
            if name in fit["estimates"]:
                rows.append(Origin(name, "prior", None, value, min(every), max(every), ""))
            elif not isinstance(value, str):
                data = value if role == "set" else None
                rows.append(Origin(name, role, data, value, None, None, source(name)))
        return sorted(rows, key=lambda row: ROLES.index(row.role))

    def _usable(self, country: atlas.Country) -> Record | str:
        """Its fit, or why that makes no preset."""
        if isinstance(case := self.case_of(country), str):
            return case
        if (record := read_record(self.file(country))) is None:
            return "it has not been fitted"
        alone = "no other fit is near its best one, so its effects would have no range"
        return record["missed"] or (record if record["calibration"]["alternatives"] else alone)
