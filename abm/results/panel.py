"""A sample of people followed through time, written in parts, and the spells that it shows."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from abm.engine.model import Column, Simulation
from abm.results.files import write_quickly, writing

FOLDER = "panel"
_ROWS_A_PART = 1_000_000


class Panel:
    """Follows evenly spaced places in the population. Whoever replaces a leaver takes her place."""

    changing = ("_waiting", "_parts")

    def __init__(self, share: float, columns: Mapping[str, Column]) -> None:
        self._stride = int(1 / share + 1e-9)
        self._kept = min(share * self._stride, 1.0)
        self._columns = columns
        self._waiting = pl.DataFrame()
        self._parts = 0
        self._writing: Future[None] | None = None

    def observe(self, period: int, simulation: Simulation, folder: Path) -> None:
        people = simulation.workers(slice(0, None, self._stride))
        if self._kept < 1 - 1e-9:
            count = max(1, round(self._kept * len(people)))
            people = people[np.arange(count) * len(people) // count]
        people.insert_column(0, pl.Series("period", np.full(len(people), period)))
        self._waiting = (
            self._waiting.vstack(people, in_place=True) if self._waiting.width else people
        )
        if len(self._waiting) >= _ROWS_A_PART:
            self.flush(folder)

    def flush(self, folder: Path) -> None:
        """Start writing the rows in hand. The simulation goes on meanwhile."""
        self.wait()
        if self._waiting.width:
            with writing(folder):
                (folder / FOLDER).mkdir(exist_ok=True)
            part, writer = self._part(folder, self._parts), ThreadPoolExecutor(1)
            self._writing = writer.submit(
                write_quickly, part, self._waiting, self._columns, "period"
            )
            writer.shutdown(wait=False)
            self._waiting, self._parts = pl.DataFrame(), self._parts + 1

    def wait(self) -> None:
        """Until every flushed part is on disk, as it must be before a checkpoint counts it."""
        pending, self._writing = self._writing, None
        if pending:
            pending.result()

    def spells(self, folder: Path) -> Iterator[pl.DataFrame]:
        """Spells in the order in which they ended, reading one part at a time."""
        self.wait()
        last = going = pl.DataFrame()
        for number in range(self._parts):
            part = pl.scan_parquet(self._part(folder, number), glob=False)
            timed = "duration" in part.collect_schema()
            rows = part.select(
                "period", "worker_id", "state", "firm_id", "wage",
                duration=pl.col("duration") if timed else pl.lit(None, pl.Int64),
            ).collect()  # fmt: skip
            places = len(last) or int((rows["period"] == rows["period"][0]).sum())
            begun = _beginnings(last, rows, places)
            spells = (pl.concat([going, begun]) if number else begun).sort("place", "start")
            open_ended = pl.col("place").shift(-1).ne_missing(pl.col("place"))
            yield _ended(spells.with_columns(open_ended=open_ended))
            last, going = rows.tail(places), spells.filter(open_ended)
        yield _described(
            going, pl.lit(last["period"][0], pl.Int64), pl.lit(None, going["state"].dtype)
        )

    @staticmethod
    def _part(folder: Path, number: int) -> Path:
        return folder / FOLDER / f"part-{number:05d}.parquet"


def _beginnings(last: pl.DataFrame, rows: pl.DataFrame, places: int) -> pl.DataFrame:
    """The rows at which a spell starts: a new person, state or firm, or a fresh duration."""

    def before(column: str) -> pl.Expr:
        return pl.col(column).shift(places)

    changed = [pl.col(name).ne_missing(before(name)) for name in ("worker_id", "state", "firm_id")]
    restarts = (pl.col("duration").floor() <= before("duration").floor()).fill_null(False)
    first_look = before("period").is_null()
    return (
        (pl.concat([last, rows]) if len(last) else rows)
        .with_row_index("row")
        .with_columns(left_censored=first_look & (pl.col("duration") >= 1).fill_null(True))
        .filter(pl.any_horizontal(*changed, restarts), pl.col("row") >= len(last))
        .select(
            "worker_id", "state", "firm_id", "wage", "left_censored",
            start="period", place=pl.col("row") % places,
        )
    )  # fmt: skip


def _ended(spells: pl.DataFrame) -> pl.DataFrame:
    stays = pl.col("worker_id").shift(-1) == pl.col("worker_id")
    following = spells.with_columns(
        last=pl.col("start").shift(-1) - 1, then=pl.when(stays).then(pl.col("state").shift(-1))
    )
    return _described(following.filter(~pl.col("open_ended")), pl.col("last"), pl.col("then"))


def _described(spells: pl.DataFrame, end: pl.Expr, next_state: pl.Expr) -> pl.DataFrame:
    return spells.with_columns(end=end, next_state=next_state).select(
        "worker_id", "state", "firm_id", "wage", "start", "end",
        (pl.col("end") - pl.col("start") + 1).alias("length"),
        "next_state", pl.col("next_state").is_null().alias("censored"), "left_censored",
    )  # fmt: skip
