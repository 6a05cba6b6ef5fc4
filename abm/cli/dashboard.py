"""abm dashboard"""

import sys
from importlib.util import find_spec
from typing import Annotated

from typer import Option

from abm.cli import arguments as args
from abm.cli.output import command, print_json, print_text
from abm.dashboard import FIRST_COUNTRY
from abm.errors import InputError, install_command

_EXTRA = ("solara", "solara_assets", "starlette", "uvicorn", "websockets")


def dashboard(
    scenario: args.ScenarioName = FIRST_COUNTRY,
    settings: args.Settings = None,
    workers: args.Workers = None,
    seed: args.Seed = None,
    threads: args.Threads = None,
    start: args.Start = None,
    expectations: args.Expectations = None,
    host: Annotated[
        str, Option("--host", metavar="ADDRESS", help="Where to listen. There is no password.")
    ] = "127.0.0.1",
    port: Annotated[
        int, Option("--port", metavar="N", min=0, max=65535, help="0 takes any free one.")
    ] = 8765,
    as_json: args.Json = False,
) -> None:
    """Try a reform in a country, or watch any model's agents, in a browser."""
    with command(as_json):
        if not all(map(find_spec, _EXTRA)):
            raise InputError(f"The dashboard needs an extra: {install_command('dashboard')}")
        if not host.strip():
            # To a socket, an empty address means every interface.
            raise InputError(f"--host {host!r} is not allowed: give an address, or leave it out.")
        chosen = args.scenario_from(
            scenario, settings, workers=workers, seed=seed, threads=threads, start=start,
            expectations=expectations,
        )  # fmt: skip
        from abm.dashboard.server import is_loopback, listen, serve
        from abm.dashboard.watch import Watch

        with listen(host, port) as listener:
            # A scenario that cannot be lived is refused here, and its kernels are compiled.
            Watch(chosen).agents()
            address, port = listener.getsockname()[:2]
            if not is_loopback(address):
                print("Anyone who can reach this address can use the dashboard.", file=sys.stderr)
            url = f"http://{f'[{address}]' if ':' in address else address}:{port}"
            serve(chosen, listener, lambda: _announce(url, as_json))


def _announce(url: str, as_json: bool) -> None:
    if as_json:
        print_json({"url": url})
        sys.stdout.flush()
    else:
        print_text(f"Dashboard: {url} (Ctrl-C stops it)")
