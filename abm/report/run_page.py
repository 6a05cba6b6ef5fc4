"""The report of a run. It is built from the folder alone, so it needs no model and no solver."""

from pathlib import Path
from typing import Any

import polars as pl

from abm.report.canvas import own_settings
from abm.report.page import write_page
from abm.report.run_figures import run_panels
from abm.results.folder import Manifest, read_table

_OPTIONAL = ("flows", "inequality", "wage_variance", "transitions")


@own_settings()
def write_run_page(folder: Path, manifest: Manifest) -> Path:
    labor = {
        name: read_table(folder, name)
        for name in _OPTIONAL
        if (folder / f"{name}.parquet").exists()
    }
    return write_page(
        folder / "report.html",
        "run.html",
        run=manifest,
        options=manifest["scenario"]["run"],
        moments=read_table(folder, "moments").to_dicts(),
        shares=read_table(folder, "shares")
        .unique(["variable", "limit"], maintain_order=True)
        .to_dicts(),
        figures=run_panels(folder, manifest),
        transitions=labor.get("transitions", pl.DataFrame()).to_dicts(),
        flows=_matrix(labor["flows"]) if "flows" in labor else None,
        inequality=dict(labor["inequality"].rows()) if "inequality" in labor else None,
        wage_variance=labor.get("wage_variance", pl.DataFrame()).to_dicts(),
    )


def _matrix(flows: pl.DataFrame) -> dict[str, Any]:
    rates = {(row["origin"], row["destination"]): row["rate"] for row in flows.to_dicts()}
    states = sorted({state for pair in rates for state in pair})
    origins = sorted({origin for origin, _ in rates})
    rows = {origin: [rates.get((origin, state), 0.0) for state in states] for origin in origins}
    return {"states": states, "rows": rows}
