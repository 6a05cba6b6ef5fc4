"""A sample of people followed through time, written in parts, and the spells that it shows."""

import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from abm.engine.model import Column, Simulation
from abm.errors import InputError, OutputError
from abm.results.files import free_bytes, write_quickly, writing

FOLDER = "panel"
_ROWS_A_PART = 1_000_000
# Less than any model's, so that no panel that fits is refused. The first part tells the rest.
_LEAST_BYTES_A_ROW = 2
# Later parts may pack better than the one from which their size is judged.
_LEAST_SHARE_OF_FORECAST = 0.8


def require_room(share: float, workers: int, periods: int, folder: Path) -> None:
    needed, free = _LEAST_BYTES_A_ROW * share * workers * periods, free_bytes(folder)
    if needed > free:
        raise InputError(
            f"panel = {share:g} of workers = {workers:,} for periods = {periods:,} needs at least "
            f"{needed / 1e9:,.1f} GB, and the disk of {folder} has {free / 1e9:,.1f} GB free. "
            "Choose a smaller value, or another disk with --out."
        )


class Panel:
    """Follows evenly spaced places in the population. Whoever replaces a leaver takes her place.

    sealed: whether to keep each part's checksum, for a checkpoint.
    """

    changing = ("_waiting", "_parts", "_checksums")
    absent_in_format_1 = ("_checksums",)

    def __init__(
        self, share: float, columns: Mapping[str, Column], periods: int, sealed: bool
    ) -> None:
        self._periods, self._sealed = periods, sealed
        self._checksums: dict[str, int] = {}
        self._begun_with: pl.Schema | None = None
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
        if self._begun_with and people.schema != self._begun_with:
            # A model that has gained columns since its checkpoint: all parts need the same.
            people = people.select(
                (pl.col(name) if name in people else pl.lit(None)).cast(kind).alias(name)
                for name, kind in self._begun_with.items()
            )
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
            self._writing = writer.submit(self._write, part, self._waiting)
            writer.shutdown(wait=False)
            self._waiting, self._parts = pl.DataFrame(), self._parts + 1

    def wait(self) -> None:
        """Until every flushed part is on disk, as it must be before a checkpoint counts it."""
        pending, self._writing = self._writing, None
        if pending:
            pending.result()

    def require_sound(self, checkpoint: Path) -> None:
        """Refuse by name a part, among those that a checkpoint counts, that is lost or damaged."""
        parts = [self._part(checkpoint.parent, number) for number in range(self._parts)]
        for part in parts:
            try:
                if part.name not in self._checksums:
                    pq.read_table(part).validate(full=True)
                elif _checksum(part) != self._checksums[part.name]:
                    raise ValueError
            except (OSError, ValueError, pa.ArrowException):
                raise InputError(
                    f"{part} is {'damaged' if part.exists() else 'missing'}. Put back a sound "
                    f"copy, or remove {checkpoint} to start again from the first period."
                ) from None
        first = pl.scan_parquet(parts[0], glob=False) if parts else self._waiting
        self._begun_with = first.collect_schema()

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

    def _write(self, part: Path, rows: pl.DataFrame) -> None:
        write_quickly(part, rows, self._columns, "period")
        with writing(part):
            if self._sealed:
                self._checksums[part.name] = _checksum(part)
            first, last = rows["period"][0], rows["period"][-1]
            to_come = part.stat().st_size * (self._periods - 1 - last) / (last - first + 1)
        if _LEAST_SHARE_OF_FORECAST * to_come > (free := free_bytes(part.parent)):
            raise OutputError(
                f"The rest of the panel needs about {to_come / 1e9:,.1f} GB, and the disk of "
                f"{part.parent} has {free / 1e9:,.1f} GB free. Make room, or follow fewer people."
            )

    @staticmethod
    def _part(folder: Path, number: int) -> Path:
        return folder / FOLDER / f"part-{number:05d}.parquet"


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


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
