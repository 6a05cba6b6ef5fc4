"""abm new"""

from typing import Annotated

from typer import Argument

import abm
from abm.cli import arguments as args
from abm.cli.output import command, print_json, print_text


def new(
    name: Annotated[str, Argument(metavar="NAME", help="The file to write, such as my_economy.")],
    source: Annotated[
        str, args.text_option("--from", "MODEL", "unified, the default, or unified/PRESET.")
    ] = "unified",
    as_json: args.Json = False,
) -> None:
    """Write a copy of a declared economy as one file of your own, to change."""
    with command(as_json):
        path = abm.new(name, source)
        if as_json:
            print_json({"file": path})
        else:
            shown = f'"{path}"' if " " in str(path) else path
            print_text(f"Wrote {path}. Edit `declare` in it, and then try:\n  abm solve {shown}")
