"""Targets for calibration, from a labor force survey."""

import os
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from abm.engine.tables import as_html
from abm.errors import InputError
from abm.estimation.surveys.draft import draft
from abm.estimation.surveys.mapping import MappingSource, read_mapping
from abm.estimation.surveys.targets import survey_targets
from abm.estimation.surveys.wants import Wants
from abm.inputs.options import RunOptions
from abm.inputs.scenario import Source
from abm.inputs.scenario import scenario as build_scenario
from abm.inputs.tables import TableSource
from abm.paths import given_path
from abm.results.files import check_file_destination, make_folder, require_suffix, write_text


@dataclass(frozen=True)
class SurveyTargets:
    """What a survey says about a model's moments.

    table: each moment with its standard error and correlations, as `abm.calibrate` takes them.
    notes: who and what was left out.
    path: the CSV file, if one was written.
    """

    table: pl.DataFrame
    notes: tuple[str, ...]
    path: Path | None

    def _repr_html_(self) -> str:
        return as_html(self.table.select("moment", "value", "std_error"), *self.notes)


def targets(
    scenario: Source,
    survey: TableSource,
    /,
    mapping: MappingSource,
    *,
    seed: int | str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> SurveyTargets:
    """Compute the moments of a scenario's model from a survey with one row a person.

    `mapping` is a TOML file or a dict that names the survey's columns and codes, and says how the
    inactive count. `seed` is for the bootstrap, and `out` names a CSV file to write.
    """
    wants = Wants.of(build_scenario(scenario))
    number = RunOptions.build({} if seed is None else {"seed": seed}).seed
    path = _destination(out, "Targets are", "csv", survey, overwrite)
    table, notes = survey_targets(wants, survey, read_mapping(mapping, wants), number, progress)
    if path:
        make_folder(path.parent)
        write_text(path, table.write_csv())
    return SurveyTargets(table, tuple(notes), path)


def draft_mapping(
    scenario: Source,
    survey: TableSource,
    /,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> str:
    """A mapping to fill in, as TOML, with a survey's likely columns, their labels and counts.

    `out` names a TOML file to write.
    """
    wants = Wants.of(build_scenario(scenario))
    path = _destination(out, "A mapping is", "toml", survey, overwrite)
    text = draft(survey, wants)
    if path:
        make_folder(path.parent)
        write_text(path, text)
    return text


def _destination(
    out: str | os.PathLike[str] | None, what: str, kind: str, survey: TableSource, overwrite: bool
) -> Path | None:
    if not out:
        return None
    path = given_path(out).absolute()
    require_suffix(path, what, kind)
    if isinstance(survey, str | os.PathLike) and _resolved(path) == _resolved(survey):
        raise InputError(f"{path} is the survey itself. Choose another file with --out.")
    check_file_destination(path, overwrite)
    return path


def _resolved(path: str | os.PathLike[str]) -> str:
    return os.path.realpath(given_path(path))
