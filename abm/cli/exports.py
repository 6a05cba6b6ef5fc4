"""abm export"""

from typing import Annotated

from typer import Argument

import abm
from abm.cli import arguments as args
from abm.cli.output import command, print_json, print_text


def export(
    folder: Annotated[
        str, Argument(metavar="DIR", help="A folder of results, such as a run or a sweep.")
    ],
    to: Annotated[str, args.text_option("--to", "csv|dta", "CSV, the default, or Stata.")] = "csv",
    out: Annotated[
        str | None, args.text_option("--out", "DIR", "export-csv or export-dta in DIR by default.")
    ] = None,
    overwrite: args.Overwrite = False,
    as_json: args.Json = False,
) -> None:
    """Write a folder's tables as CSV or Stata files, with its figures as PDF and LaTeX tables."""
    with command(as_json):
        from abm.results.folder import read_manifest

        path = abm.export(folder, to, out=out, overwrite=overwrite)
        manifest = read_manifest(path, "export")
        files, renamed = manifest["files"], manifest.get("renamed", {})
        if as_json:
            print_json({"out": path, "files": files, "renamed": renamed})
            return
        print_text("\n".join([*files, f"Wrote {len(files)} files to {path}"]))
        for name, short in renamed.items():
            print_text(f"{name} is too long a name for Stata, and became {short}.")
