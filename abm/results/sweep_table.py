"""A sweep's one table. Each run is a part as soon as it ends; at last the parts are joined."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from abm.engine.model import Column
from abm.errors import InputError
from abm.inputs.design import Design
from abm.results.columns import SHARED
from abm.results.files import remove_tree, write_table, writing
from abm.results.folder import Manifest, read_table

RESULTS = "results"
_PARTS = "parts"
_RUNS_A_PIECE = 1000
_IDENTITY = dict.fromkeys(("run", "point", "replication", "seed"), pl.Int64)
_FINDINGS = {
    "status": pl.String, "alarm": pl.Boolean, "reason": pl.String, "moment": pl.String,
    "simulated": pl.Float64, "std_error": pl.Float64, "oracle": pl.Float64, "verdict": pl.String,
}  # fmt: skip
_COLUMNS = SHARED | {
    "run": Column("the run's number in the sweep, from 0"),
    "point": Column("numbers the combinations of parameters, from 0"),
    "replication": Column("numbers the runs at one point, from 0"),
    "seed": Column("the run's own seed; null for the oracle alone"),
    "status": Column("validated, failed, inconclusive, solved, no_equilibrium, refused or crashed"),
    "alarm": Column("whether the agents differed at first, so that a longer rerun set the status"),
    "reason": Column("why the run has no results, or did not plainly validate"),
}


def require_free_names(design: Design) -> None:
    for name in design.vary:
        if name in {*_IDENTITY, *_FINDINGS, "checksum"}:
            raise InputError(f"{name} cannot be varied: a sweep's table has a column of that name.")


def one_row_a_run(results: pl.LazyFrame) -> pl.DataFrame:
    firsts = results.drop("moment", "simulated", "std_error", "oracle", "verdict")
    return firsts.unique("run").sort("run").collect()


class SweepTable:
    """The table on its way into `stage`. It can be taken up again after any interruption."""

    def __init__(self, stage: Path, design: Design, manifest: Manifest) -> None:
        self._design, self._parts = design, stage / _PARTS
        self._whole = stage / f"{RESULTS}.parquet"
        self._fingerprint = json.dumps([manifest["scenario"], asdict(design)])
        varied = {name: pl.Series(values).dtype for name, values in design.vary.items()}
        types: dict[str, Any] = {**_IDENTITY, **varied, **_FINDINGS}
        self._schema = pl.Schema(types)
        self._columns = _COLUMNS | {
            row["name"]: Column(row["meaning"], row["unit"]) for row in manifest["parameters"]
        }

    def missing(self) -> list[int]:
        """The runs still to do. The others are checked now, before any work goes to waste."""
        if self._whole.exists():
            return []
        left = []
        for run in range(self._design.runs):
            if (self._parts / f"{run:07d}.parquet").exists():
                self._read(run)
            else:
                left.append(run)
        return left

    def add(self, run: int, rows: list[dict[str, Any]]) -> None:
        identity = self._design.identify(run)
        part = pl.DataFrame([identity | row for row in rows], self._schema).fill_nan(None)
        with writing(self._parts):
            self._parts.mkdir(exist_ok=True)
        sealed = part.with_columns(checksum=pl.lit(self._checksum(run, part)))
        write_table(self._parts / f"{run:07d}.parquet", sealed, self._columns)

    def join(self, renamed: Mapping[str, str]) -> None:
        """`renamed` maps what an earlier release called a moment to its name now."""
        if not self._whole.exists():
            write_table(self._whole, self._pieces(renamed), self._columns)
        remove_tree(self._parts)

    def _pieces(self, renamed: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        runs = range(self._design.runs)
        for first in runs[::_RUNS_A_PIECE]:
            piece = pl.concat(map(self._read, runs[first : first + _RUNS_A_PIECE]), rechunk=True)
            for old, new in renamed.items():
                moment = pl.col("moment")
                outdated = (moment == old) & ~(moment == new).any().over("run")
                piece = piece.with_columns(
                    moment=pl.when(outdated).then(pl.lit(new)).otherwise(moment)
                )
            yield piece

    def _read(self, run: int) -> pl.DataFrame:
        try:
            sealed = read_table(self._parts, f"{run:07d}")
            part = sealed.select(self._schema.names())
            if sealed["checksum"][0] == self._checksum(run, part):
                return part
        except (InputError, IndexError, pl.exceptions.PolarsError):
            pass
        raise InputError(
            f"{self._parts / f'{run:07d}.parquet'} is damaged, or is from another sweep. Without "
            "that file, `abm resume` does its run again."
        )

    def _checksum(self, run: int, part: pl.DataFrame) -> str:
        return hashlib.sha256(repr((self._fingerprint, run, part.rows())).encode()).hexdigest()
