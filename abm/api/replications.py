"""A model against its paper, or against real reforms."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from abm import models
from abm.api.display import Displayed
from abm.engine.model import Claim, Model
from abm.errors import InputError
from abm.estimation.backtests import run_backtests
from abm.experiments import replication
from abm.inputs.scenario import scenario, with_options
from abm.report.replication_page import write_replication_page
from abm.results.columns import BACKTESTS, REPLICATION
from abm.results.files import write_table, write_text
from abm.results.folder import Draft, check_destination
from abm.results.manifest import versions
from abm.results.scenario_text import scenario_text


@dataclass(frozen=True)
class Replication(Displayed):
    """What of a paper reproduces.

    table: each published figure beside the oracle's and, if they were run, the agents'.
    presets: how many figures each preset reproduces, and the verdict on its agents.
    claims: the paper's statements that are not numbers, and whether each holds.
    rule: when a figure counts as reproduced.
    gaps: what is known not to reproduce, and why.
    path: the folder with the tables as Parquet, and report.html.
    backtests: each published effect of a real reform beside the model's. Only `unified` has any.
    """

    model: str
    table: pl.DataFrame
    presets: pl.DataFrame
    claims: pl.DataFrame
    rule: str
    gaps: tuple[str, ...]
    path: Path
    backtests: pl.DataFrame = field(default_factory=pl.DataFrame)


def replicate(
    model: str | Model[Any, Any],
    /,
    *,
    agents: bool = False,
    workers: int | float | str | None = None,
    periods: int | str | None = None,
    burn_in: int | str | None = None,
    seed: int | str | None = None,
    threads: int | str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Replication:
    """Solve every preset that has published figures; with `agents`, simulate each as well.

    A model with backtests is fitted to economies before real reforms, and put through those.
    """
    if isinstance(model, Model):
        model, _ = models.name_of(model)
    name, preset = models.split_name(model, Path())
    owner = models.load(name)
    if preset:
        raise InputError(f"replicate takes a whole model and shows every preset: give {name!r}.")
    sizes = {"workers": workers, "periods": periods, "burn_in": burn_in, "seed": seed}
    options = with_options(scenario(name), sizes | {"threads": threads}).options
    if not agents and any(value is not None for value in sizes.values()):
        given = ", ".join(key for key, value in sizes.items() if value is not None)
        raise InputError(f"{given} would have no effect without agents. Add --agents.")
    if agents and owner._backtests and not owner.published:
        raise InputError(
            f"agents is not allowed for {name}: its backtests are exact. Leave that out, and give "
            "`abm run` any of the scenario files that they write."
        )
    folder = os.fspath(out) if out else None
    check_destination(folder, overwrite, "replication")
    table, presets = replication.replicate(name, options if agents else None, progress)
    tried = run_backtests(name, owner._backtests() if owner._backtests else (), progress)
    schema = dict.fromkeys(Claim._fields, pl.String) | {"holds": pl.Boolean}
    claims = pl.DataFrame(
        [claim._replace(holds=bool(claim.holds)) for claim in owner.claims()], schema, orient="row"
    )
    catalog = owner.catalog
    manifest = {
        "model": name, "title": owner.title, "source": owner.source, "period": owner.period,
        "rule": catalog.rule, "gaps": catalog.gaps,
        "run": options if agents else None, "versions": versions(),
    }  # fmt: skip
    tables = {"replication": table, "presets": presets, "claims": claims}
    with Draft.claim(
        folder, overwrite, f"replicate-{owner.name}", "replication", manifest
    ) as draft:
        for key, one in tables.items():
            write_table(draft.stage / f"{key}.parquet", one, REPLICATION)
        for key, one in tried.tables.items() if tried.scenarios else ():
            write_table(draft.stage / f"{key}.parquet", one, BACKTESTS)
        for key, reform in tried.scenarios.items():
            heading = f"The backtest {key}: a fitted baseline, and its reform."
            write_text(draft.stage / f"{key}.toml", scenario_text(reform, heading))
        with draft.drawing():
            write_replication_page(draft.stage, manifest, tables | tried.tables)
        draft.publish()
    path, backtests = draft.path.absolute(), tried.tables["backtests"]
    return Replication(name, table, presets, claims, catalog.rule, catalog.gaps, path, backtests)
