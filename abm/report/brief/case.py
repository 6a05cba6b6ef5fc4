"""What the folder of a comparison or of a transition holds, in one form."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from abm.inputs.scenario import Scenario, model_of
from abm.report.brief.units import Gauge, gauge, is_money
from abm.results.columns import columns_of
from abm.results.folder import Manifest, read_table

_YEARS = {1: "one year", 5: "five years"}
LONG_RUN = "in the long run"


def glossary(scenario: Scenario) -> dict[str, Any]:
    """What a manifest keeps of the model's words, so that a brief needs only its folder."""
    model = model_of(scenario)
    columns, parameters = columns_of(model), model.parameters.describe()
    return {
        "money": columns["income"].unit.removesuffix(f" a {model.period}") or "goods",
        "moments": {m.name: columns[m.name].unit for m in model.moments if m.name in columns},
        "parameters": {row.name: [row.meaning, row.unit] for row in parameters},
    }


def money_of(about: Mapping[str, Any], record: Mapping[str, Any], own: str) -> str:
    """The model's `own` goods, once fitted to a level of wages or incomes, are the data's money."""
    fitted = any(is_money(one) for fit in record.get("calibrations", ()) for one in fit["targets"])
    return about.get("money") or ("currency units" if fitted and own == "goods" else own)


def priced(unit: str, own: str, money: str) -> str:
    """A unit with an economy's `money` in place of the model's `own`."""
    return money + unit.removeprefix(own) if unit.startswith(own) else unit


class Case:
    """`exact` has the facts of the exact path, and is empty if there is none.

    Results that were never written have no `folder`, and give their `tables`.
    """

    def __init__(
        self, folder: Path | None, manifest: Manifest, tables: dict[str, pl.DataFrame] | None = None
    ) -> None:
        self.folder, self.manifest = folder, manifest
        self.base, self.policy = (manifest.get(side, manifest) for side in ("base", "policy"))
        self.period: str = manifest["period"]
        self.exact: dict[str, Any] = manifest.get("transition", {})
        # Earlier folders have no glossary, and their figures can still be exported.
        self.glossary = manifest.get("glossary", {"money": "goods", "moments": {}})
        self.money = money_of(self.base["about"], self.base["scenario"], self.glossary["money"])
        self.start: int = min((one["period"] for one in self.exact.get("reforms", ())), default=0)
        self._tables = dict(tables or {})

    def table(self, name: str) -> pl.DataFrame:
        """Empty if the folder has none."""
        if name not in self._tables and self.folder and (self.folder / f"{name}.parquet").exists():
            self._tables[name] = read_table(self.folder, name)
        return self._tables.get(name, pl.DataFrame())

    @cached_property
    def effects(self) -> dict[str, dict[str, Any]]:
        """The long run of each moment that is defined on both sides."""
        table = self.table("effects")
        if table.is_empty():
            table = self.table("ends").rename({"before": "oracle_base", "after": "oracle_policy"})
            table = table.with_columns(
                oracle_effect=pl.col("oracle_policy") - pl.col("oracle_base")
            )
        rows = table.filter(pl.col("oracle_effect").is_finite()).to_dicts()
        return {row["moment"]: row for row in rows}

    @cached_property
    def moves(self) -> bool:
        """Whether there is an exact path with news on it."""
        return bool(self.exact.get("dates"))

    @cached_property
    def spans(self) -> dict[str, int | None]:
        """The times that the brief speaks of, each with its period on the path."""
        years = _YEARS if self.moves else {}
        ends = {years[n]: self.start + n * self.exact["periods_a_year"] - 1 for n in years}
        solved = len(self.table("transition"))
        soon = {f"after {words}": end for words, end in ends.items() if end < solved}
        return {**soon, LONG_RUN: None}

    @cached_property
    def gains(self) -> pl.DataFrame:
        """The exact gains at the first news."""
        gains = self.table("gains")
        return gains.filter(pl.col("news") == pl.col("news").min()) if len(gains) else gains

    @cached_property
    def costs(self) -> pl.DataFrame:
        """From the first news on. Year 1 is that in which the reform starts."""
        a_year = self.exact["periods_a_year"]
        years = self.table("costs").slice(min(self.exact["dates"]) // a_year)
        return years.with_columns(pl.col("year") - self.start // a_year)

    def changes(self, moment: str) -> list[float | None]:
        """The exact effect at each of the `spans`."""
        row, path = self.effects[moment], self.table("transition")
        levels = [
            row["oracle_policy"] if end is None else path[moment][end] if moment in path else None
            for end in self.spans.values()
        ]
        return [None if level is None else level - row["oracle_base"] for level in levels]

    def gauge(self, moment: str) -> Gauge:
        unit = self.priced(self.glossary["moments"].get(moment, ""))
        return gauge(self.effects[moment], unit, f"{self.money} a {self.period}")

    def priced(self, unit: str) -> str:
        """One of the model's units, in the economy's own money."""
        return priced(unit, self.glossary["money"], self.money)
