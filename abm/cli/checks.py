"""abm check"""

from typing import Annotated

import typer

import abm
from abm.cli import arguments as args
from abm.cli.output import command, print_json, print_text
from abm.errors import InputError


def check(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A model's file or name, or any scenario.")
    ],
    settings: args.Settings = None,
    as_json: args.Json = False,
) -> None:
    """Try a model of your own for mistakes, in seconds.

    Exits with 0 if it passes, 2 if it has a fault, and 3 if it has no equilibrium.
    """
    with command(as_json):
        done = abm.check(model, **args.changes(settings))
        if as_json:
            print_json({"passed": done.passed, "findings": done.findings})
        else:
            for name, verdict, message, file, line in done.findings.rows():
                print_text(f"{name:<13}{verdict}")
                for text in filter(None, [file and f"{file}, line {line}:", message]):
                    print_text(f"    {text}")
            if done.passed:
                print_text("No fault. `abm run` shows whether the agents agree with the oracle.")
    if not done.passed:
        raise typer.Exit(InputError.exit_code)
