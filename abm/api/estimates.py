"""A paper's estimator on a user's data, and example data for it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from abm.api.display import Displayed
from abm.engine.estimator import Chart
from abm.engine.model import Column
from abm.engine.tables import as_html
from abm.errors import InputError
from abm.estimation.tasks import COLUMNS, Task, posterior_table
from abm.inputs.scenario import Source, model_of
from abm.inputs.tables import TableSource
from abm.paths import given_path
from abm.results.files import check_file_destination, make_folder, write_table
from abm.results.folder import Draft, check_destination
from abm.results.manifest import versions
from abm.results.plain_text import write_csv

if TYPE_CHECKING:
    from abm.report.canvas import Panel


@dataclass(frozen=True)
class Estimation(Displayed):
    """What an estimator found.

    estimates: each by name.
    table: the same with standard errors, 95% intervals and meanings.
    summary: figures of the whole fit, such as the sample's size and the log-likelihood.
    notes: what was assumed or left unused.
    warnings: reasons not to trust the estimates yet.
    tables: the method's further tables by name, such as `posterior` and `policies`.
    path: the folder with every table as Parquet, and report.html.
    """

    model: str
    method: str
    estimates: dict[str, float]
    table: pl.DataFrame
    summary: dict[str, float]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    tables: dict[str, pl.DataFrame]
    path: Path
    _charts: Sequence[Chart] = field(default=(), repr=False, compare=False)

    def _panels(self) -> "dict[str, Panel]":
        from abm.report.estimation_page import chart_panel

        return {chart.title: chart_panel(chart) for chart in self._charts}


@dataclass(frozen=True)
class Sample:
    """Data in an estimator's columns. `truth` is what it should find, if they are simulated."""

    table: pl.DataFrame
    truth: dict[str, float]
    origin: str

    def _repr_html_(self) -> str:
        return as_html(self.table.head(), f"The first of {len(self.table):,} rows ({self.origin}):")


def estimate(
    model: Source,
    data: TableSource,
    /,
    *,
    seed: int | str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Estimation:
    """Apply the estimator of a model's paper to `data`: a file, or a polars or pandas frame.

    `settings` are the method's own, or parameters of the model that it takes as given.
    """
    return carry_out(Task.to_estimate(model, settings, seed), data, out, overwrite, progress)[0]


def carry_out(
    task: Task,
    data: TableSource,
    out: str | os.PathLike[str] | None,
    overwrite: bool,
    progress: bool,
) -> tuple[Estimation, dict[str, pl.DataFrame]]:
    """Also returns the short tables that are shown to people, by title."""
    from abm.report.estimation_page import write_estimation_page  # `sample` draws nothing

    folder = os.fspath(out) if out else None
    check_destination(folder, overwrite, "estimation")
    read = task.read(data)
    found = task.estimate(read, progress)
    table, warnings = task.tabulate(found)
    further = {name: exhibit.table for name, exhibit in found.exhibits.items()}
    columns = COLUMNS | {
        name: Column(words) for name, words in table["parameter", "meaning"].rows()
    }
    if found.draws:
        further["posterior"] = posterior_table(found)

    chosen, model, method = task.scenario, model_of(task.scenario), task.estimator.method
    manifest = {
        "model": chosen.model, "title": model.title, "source": model.source, "method": method,
        "data": read.name, "rows": len(read), "seed": task.seed,
        "settings": task.choices.model_dump(),
        "given": {name: chosen.parameters[name] for name in task.estimator.given},
        "summary": found.summary, "notes": found.notes, "warnings": warnings,
        "versions": versions(),
    }  # fmt: skip
    digests = {exhibit.title: exhibit.digest for exhibit in found.exhibits.values()}
    with Draft.claim(folder, overwrite, f"estimate-{model.name}", "estimation", manifest) as draft:
        for name, one in {"estimates": table, **further}.items():
            meanings = found.exhibits[name].columns if name in found.exhibits else columns
            write_table(draft.stage / f"{name}.parquet", one, meanings)
        with draft.drawing():
            write_estimation_page(draft.stage, manifest, table, digests, found.charts)
        draft.publish()
    estimation = Estimation(
        chosen.model, method, dict(table["parameter", "estimate"].rows()), table,
        dict(found.summary), tuple(found.notes), tuple(warnings), further, draft.path.absolute(),
        found.charts,
    )  # fmt: skip
    return estimation, digests


def sample(
    model: Source,
    file: str | os.PathLike[str] | None = None,
    /,
    *,
    seed: int | str | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Sample:
    """Simulate data for `estimate`, and write them to a .csv or .parquet `file` if one is given.

    `settings` are the size of the sample, or parameters of the model.
    """
    return draw_sample(Task.to_sample(model, settings, seed), file, overwrite)


def draw_sample(task: Task, file: str | os.PathLike[str] | None, overwrite: bool) -> Sample:
    path = None if file is None else given_path(file)
    if path and path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path} is not allowed: the name must end in .csv or .parquet.")
    if path:
        check_file_destination(path, overwrite)
    drawn = Sample(*task.sample())
    if path:
        make_folder(path.parent)
    if path and path.suffix.lower() == ".csv":
        write_csv(path, [drawn.table])
    elif path:
        write_table(
            path, drawn.table, {one.name: Column(one.meaning) for one in task.estimator.fields}
        )
    return drawn
