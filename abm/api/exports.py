"""A folder's results for other tools: spreadsheets, Stata and LaTeX."""

import os
from pathlib import Path

import polars as pl

from abm.errors import InputError, unknown_name
from abm.paths import given_path
from abm.report.print_files import write_figures, write_latex
from abm.results.folder import (
    KINDS,
    Draft,
    check_destination,
    kind_of,
    read_manifest,
    require_unchanged,
)
from abm.results.manifest import versions
from abm.results.plain_text import write_csv
from abm.results.stata import Stata, stata_name
from abm.results.stored_tables import stored_tables

_FORMATS = ("csv", "dta")


def export(
    path: str | os.PathLike[str],
    /,
    to: str = "csv",
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write every table of a folder of results, such as a run, as "csv" or Stata's "dta".

    With them go a codebook, the figures as PDF and, for a comparison or replication, LaTeX.
    Returns the new folder, which is export-csv or export-dta inside `path` unless `out` is given.
    """
    folder, suffix = given_path(path), str(to).strip().lower()
    if suffix not in _FORMATS:
        raise unknown_name("format", str(to), _FORMATS)
    if (kind := kind_of(folder)) is None:
        kinds = f"{', '.join(KINDS[:-1])} or {KINDS[-1]}"
        raise InputError(f"{folder} is not the folder of a {kinds}.")
    manifest = read_manifest(folder, kind)
    destination = Path(out) if out else folder / f"export-{suffix}"
    check_destination(destination, overwrite, "export")
    tables = stored_tables(folder, manifest)
    codebook = pl.DataFrame(
        [(one.name, name, *words) for one in tables for name, words in one.columns.items()],
        dict.fromkeys(("table", "column", "description", "unit"), pl.String),
        orient="row",
    )
    record = {"source": folder.absolute(), "kind": kind, "format": suffix, "versions": versions()}
    stata = Stata(tables) if suffix == "dta" else None
    if stata:
        codebook = codebook.with_columns(variable=pl.Series(map(stata_name, codebook["column"])))
        record["renamed"] = stata.renamed

    with Draft.claim(destination, overwrite, "export", "export", record) as draft:
        for table in tables:
            file = draft.stage / f"{table.name}.{suffix}"
            if stata:
                stata.write(file, table, f"labor-abm {kind}: {table.name}")
            else:
                write_csv(file, table.pieces())
        write_csv(draft.stage / "codebook.csv", [codebook], marked=True)
        with draft.drawing():
            write_figures(draft.stage / "figures", folder, kind, manifest)
        with draft.drawing():
            write_latex(draft.stage / "tables", folder, kind)
        require_unchanged(folder, kind, manifest)
        draft.publish()
    return draft.path.absolute()
