"""Results in a notebook. matplotlib is slow to import, and is left until a figure is drawn."""

import html
from pathlib import Path
from typing import TYPE_CHECKING

from abm.errors import InputError, unknown_name
from abm.results.folder import PAGE, kind_of, read_manifest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from abm.report.canvas import Panel


class Displayed:
    """A result whose folder has a page and figures."""

    path: Path

    def plot(self, title: str = "") -> "Figure":
        """A figure of the report, by the start of its title; the first by default."""
        from abm.report.canvas import headed, own_settings

        with own_settings():
            if not (panels := self._panels()):
                kind = type(self).__name__.lower()
                raise InputError(f"There is nothing to plot: this {kind} has no figures.")
            wanted = title.replace("_", " ").casefold()
            for name, panel in panels.items():
                if name.replace("_", " ").casefold().startswith(wanted):
                    return headed(panel.figure, name)
        raise unknown_name("figure", title, panels)

    def _panels(self) -> "dict[str, Panel]":
        from abm.report.print_files import titled_panels

        if (kind := kind_of(self.path)) is None:
            raise InputError(f"There is nothing to plot: the results are no longer in {self.path}.")
        return dict(titled_panels(self.path, kind, read_manifest(self.path, kind)))

    def _repr_html_(self) -> str | None:
        page = self.path / PAGE
        if not page.exists():
            return None
        # In a frame, the page's styles stay out of the notebook.
        return (
            f'<iframe title="Report" sandbox srcdoc="{html.escape(page.read_text("utf-8"))}" '
            'style="width: 100%; height: 44rem; border: 0; resize: vertical"></iframe>'
        )
