"""The brief as a page."""

from pathlib import Path

from abm.report.brief import caveats, reform, tables
from abm.report.brief.case import Case
from abm.report.brief.figures import brief_panels
from abm.report.brief.opening import opening
from abm.report.canvas import own_settings
from abm.report.page import page_text
from abm.results.files import write_text
from abm.results.folder import PAGE, Manifest


def write_brief(folder: Path, manifest: Manifest) -> Path:
    write_text(folder / PAGE, brief_text(Case(folder, manifest)))
    return folder / PAGE


@own_settings()
def brief_text(case: Case) -> str:
    return page_text(
        "brief.html",
        case=case,
        title=reform.title(case),
        calendar=list(reform.calendar(case)),
        changes=reform.changes(case),
        opening=opening(case),
        figures=brief_panels(case),
        tables=tables,
        caveats=caveats,
    )
