"""Real countries: their public statistics, and what `unified` makes of them."""

import os
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from abm import atlas, models
from abm.engine.countries import Case, Countries, Origin
from abm.engine.tables import as_html
from abm.errors import InputError
from abm.paths import given_path
from abm.results.files import check_file_destination, make_folder, require_suffix, write_text

_MODEL = "unified"
_LISTED = ("unemployment_rate", "informal_employee_share", "employee_share", "gdp_per_worker")
_ORIGINS = dict.fromkeys(Origin._fields, pl.Float64) | dict.fromkeys(
    ("name", "role", "source"), pl.String
)


@dataclass(frozen=True)
class Country:
    """One country.

    scenario: its preset, such as "unified/colombia"; None if it has none, for the `reason` given.
    statistics: each public figure, with its year, meaning, source and license.
    targets: those figures as the model's moments, which `abm.calibrate` takes; None if too few.
    figures: whether each figure of the preset was a target, was set from the data, was fitted
        under a prior or was assumed; None without a preset.
    path: the file of targets, if one was written.
    """

    name: str
    code: str
    title: str
    scenario: str | None
    reason: str | None
    statistics: pl.DataFrame
    targets: pl.DataFrame | None
    figures: pl.DataFrame | None
    path: Path | None

    def _repr_html_(self) -> str:
        return as_html(self.statistics, f"{self.title}: {self.scenario or self.reason}")


def countries() -> pl.DataFrame:
    """Every country with statistics: its chief ones, and its preset or why it has none."""
    rows = [
        {"name": one.name, "code": one.code, "title": one.title, **_standing(one)}
        | {key: one.statistics[key].value if key in one.statistics else None for key in _LISTED}
        for one in atlas.countries().values()
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def country(
    name: str, /, *, out: str | os.PathLike[str] | None = None, overwrite: bool = False
) -> Country:
    """A country by its name or its ISO code. `out` names a CSV file for its targets."""
    one, shipped = atlas.country(str(name).strip().removeprefix(f"{_MODEL}/")), _shipped()
    standing, case = _standing(one), shipped.case_of(one)
    statistics = pl.DataFrame(
        {"indicator": key, "value": figure.value, "year": figure.year, "meaning": meaning}
        | {"source": figure.source, "license": atlas.LICENSE}
        for key, meaning in atlas.MEANINGS.items()
        if (figure := one.statistics.get(key))
    )
    targets = figures = path = None
    if isinstance(case, Case):
        targets = pl.DataFrame(
            {"moment": key, "value": float(f"{value:.6g}"), "source": case.source(key, one)}
            for key, value in case.targets.items()
        )
    if standing["scenario"]:
        figures = pl.DataFrame(shipped.origins(one), _ORIGINS, orient="row")
    if out:
        if targets is None:
            raise InputError(f"{one.title} has no targets to write, because {case}.")
        path = _written(targets, given_path(out).absolute(), overwrite)
    scenario, reason = standing.values()
    return Country(
        one.name, one.code, one.title, scenario, reason, statistics, targets, figures, path
    )


def _shipped() -> Countries:
    found = models.load(_MODEL)._countries
    assert found
    return found


def _standing(one: atlas.Country) -> dict[str, str | None]:
    why = _shipped().obstacle(one)
    return {"scenario": None if why else f"{_MODEL}/{one.name}", "reason": why or None}


def _written(targets: pl.DataFrame, path: Path, overwrite: bool) -> Path:
    require_suffix(path, "Targets are", "csv")
    check_file_destination(path, overwrite)
    make_folder(path.parent)
    write_text(path, targets.write_csv())
    return path
