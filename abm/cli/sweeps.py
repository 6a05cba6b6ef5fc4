"""abm sweep"""

from typing import Annotated, Any

import typer

import abm
from abm.cli import arguments as args
from abm.cli.output import command, print_about, print_json, print_table, print_text, report_in
from abm.errors import InputError, NoEquilibriumError

Jobs = Annotated[
    str | None, args.text_option("--jobs", "J", "A sweep's processes; one a core by default.")
]
Scheduler = Annotated[
    str | None,
    args.text_option("--scheduler", "ADDRESS", "Do a sweep's runs on this Dask cluster."),
]

_WITHOUT_RESULTS = {"no_equilibrium", "refused", "crashed"}
_MOST_LISTED = 10


def sweep(
    scenario: args.ScenarioName,
    vary: Annotated[
        list[str] | None,
        args.text_option(
            "--vary",
            "NAME=VALUES",
            "a,b,c or LOW:HIGH:COUNT, or LOW:HIGH with --sobol; repeatable.",
        ),
    ] = None,
    sobol: Annotated[
        str | None, args.text_option("--sobol", "N", "Visit N Sobol points, not a grid.")
    ] = None,
    replications: Annotated[
        str, args.text_option("--replications", "R", "Runs at each point; 1 by default.")
    ] = "1",
    oracle_only: Annotated[
        bool, typer.Option("--oracle-only", help="Solve each point, and simulate nobody.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    settings: args.Settings = None,
    workers: args.Workers = None,
    periods: args.Periods = None,
    burn_in: args.BurnIn = None,
    seed: args.Seed = None,
    threads: Annotated[
        str | None, args.text_option("--threads", "T", "Threads for each run.")
    ] = None,
    start: args.Start = None,
    expectations: args.Expectations = None,
    steps_per_period: args.Steps = None,
    checkpoint_every: Annotated[
        str | None,
        args.text_option("--checkpoint-every", "K", "Save each run in hand every K periods."),
    ] = None,
    out: args.Out = None,
    overwrite: args.Overwrite = False,
    as_json: args.Json = False,
) -> None:
    """Run a scenario at many values of its parameters, into one table and a page of curves."""
    with command(as_json):
        chosen, varied = args.scenario_from(scenario, settings), _varied(vary or [])
        if both := sorted(varied.keys() & args.changes(settings).keys()):
            raise InputError(f"{both[0]} is given to both --set and --vary. Choose one.")
        options = {
            "workers": workers, "periods": periods, "burn_in": burn_in, "seed": seed,
            "threads": threads, "start": start, "expectations": expectations,
            "steps_per_period": steps_per_period, "checkpoint_every": checkpoint_every,
            "out": out, "overwrite": overwrite or None,
        }  # fmt: skip
        given: dict[str, Any] = {k: value for k, value in options.items() if value is not None}
        done = abm.sweep(
            chosen, varied, sobol=sobol, replications=replications, oracle_only=oracle_only,
            jobs=jobs, scheduler=scheduler, **given,
        )  # fmt: skip
        print_sweep(done, as_json)


def print_sweep(done: "abm.Sweep", as_json: bool) -> None:
    """It is an error only if no run at all has results."""
    runs, info = done.runs, done.info
    statuses = dict(runs["status"].value_counts().sort("status").rows())
    table, page = done.path / "results.parquet", report_in(done.path)
    if statuses.keys() <= _WITHOUT_RESULTS:
        error = NoEquilibriumError if statuses.keys() == {"no_equilibrium"} else InputError
        raise error(f"No run has results; {table} says why. The first: {runs['reason'][0]}")
    if as_json:
        places = {"out": done.path, "results": table, "report": page}
        found = {"vary": info["design"]["vary"], "statuses": statuses, "runs": runs}
        print_json({"scenario": info["about"]["name"], **places, **found})
        return
    print_about(info["about"])
    counts = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in statuses.items())
    print_text(f"Of {len(runs):,} runs: {counts}.")
    troubled = runs.filter(runs["status"].is_in([*_WITHOUT_RESULTS, "failed"]))
    if len(troubled):
        shown = troubled.select("run", *info["design"]["vary"], "status", "reason")
        print_table(shown.columns, shown.head(_MOST_LISTED).rows())
    print_text(f"Table: {table}")
    if page:
        print_text(f"Report: {page}")


def _varied(options: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for option in options:
        name, _, values = (part.strip() for part in option.partition("="))
        if not (name and values):
            raise InputError(f"--vary {option!r} is not allowed: write it as NAME=a,b,c.")
        name = name.lower().replace("-", "_")
        if found.setdefault(name, values) != values:
            raise InputError(f"--vary gives {name} twice. Put its values in one list.")
    return found
