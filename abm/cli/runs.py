"""abm solve, run, validate and report"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import abm
from abm.cli import arguments as args
from abm.cli.output import (
    command,
    print_about,
    print_json,
    print_report,
    print_table,
    print_text,
    report_in,
)
from abm.cli.sweeps import Jobs, Scheduler, print_sweep
from abm.cli.verdicts import print_validation

if TYPE_CHECKING:
    from abm.validation.verdicts import Validation

_EXIT_CODES = {"validated": 0, "failed": 1, "inconclusive": 4}


def solve(
    scenario: args.ScenarioName, settings: args.Settings = None, as_json: args.Json = False
) -> None:
    """Solve the exact steady state, with no agents."""
    with command(as_json):
        from abm.results.manifest import about

        solution = abm.solve(args.scenario_from(scenario, settings))
        described = about(solution.scenario)
        if as_json:
            print_json(
                {
                    "scenario": solution.scenario.name,
                    "kind": described["kind"],
                    "label": described["label"],
                    "parameters": solution.scenario.parameters,
                    "residual": solution.residual,
                    "moments": solution.moments,
                }
            )
            return
        print_about(described)
        rows = solution.table.select("moment", "oracle", "published", "meaning").rows()
        print_table(["moment", "oracle", "paper", "meaning"], rows)
        print_text(f"Residual: {solution.residual:.1e}")


def run(
    scenario: args.ScenarioName,
    settings: args.Settings = None,
    workers: args.Workers = None,
    periods: args.Periods = None,
    burn_in: args.BurnIn = None,
    seed: args.Seed = None,
    threads: args.Threads = None,
    start: args.Start = None,
    expectations: args.Expectations = None,
    steps_per_period: args.Steps = None,
    snapshot_every: Annotated[
        str | None, args.text_option("--snapshot-every", "K", "Keep distributions every K periods.")
    ] = None,
    panel: Annotated[
        str | None, args.text_option("--panel", "SHARE", "Follow this share of people in time.")
    ] = None,
    checkpoint_every: Annotated[
        str | None, args.text_option("--checkpoint-every", "K", "Save the state every K periods.")
    ] = None,
    branch_from: Annotated[
        str | None, args.text_option("--branch-from", "DIR", "Start from that run's burn-in.")
    ] = None,
    out: args.Out = None,
    overwrite: args.Overwrite = False,
    as_json: args.Json = False,
) -> None:
    """Simulate the agents, compare them with the oracle, and write a run folder."""
    with command(as_json):
        chosen = args.scenario_from(
            scenario, settings, workers=workers, periods=periods, burn_in=burn_in, seed=seed,
            threads=threads, start=start, expectations=expectations,
            steps_per_period=steps_per_period, snapshot_every=snapshot_every,
            panel=panel, checkpoint_every=checkpoint_every, branch_from=branch_from,
            out=out, overwrite=overwrite or None,
        )  # fmt: skip
        print_run(abm.run(chosen), as_json)


def resume(
    folder: args.Folder,
    threads: args.Threads = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: args.Json = False,
) -> None:
    """Finish an interrupted run or sweep."""
    with command(as_json):
        done = abm.resume(folder, threads=threads, jobs=jobs, scheduler=scheduler)
        if isinstance(done, abm.Sweep):
            print_sweep(done, as_json)
        else:
            print_run(done, as_json)


def print_run(done: "abm.Run", as_json: bool) -> None:
    info, page = done.info, report_in(done.path)
    if as_json:
        places = {"scenario": done.scenario.name, "out": done.path, "report": page}
        how = {
            "run": info["scenario"]["run"],
            "timings": info["timings"],
            "notes": info.get("notes", []),
        }
        print_json(places | how | _document(done.validation))
        return
    options = info["scenario"]["run"]
    print_about(info["about"])
    burn_in = f" after {options['burn_in']:,} of burn-in" if options["burn_in"] else ""
    who = f"{options['workers']:,} {info['about']['people']}"
    print_text(
        f"{who} for {options['periods']:,} {info['period']}s{burn_in}, "
        f"from a {options['start']} start, in {info['timings']['total']:.1f} s."
    )
    if info["scenario"]["reforms"] and options["expectations"] != "foresight":
        from abm.inputs.reforms import MYOPIC

        print_text(MYOPIC)
    print_validation(done.validation)
    print_report(done.path)


def validate(
    folder: args.Folder, settings: args.Settings = None, as_json: args.Json = False
) -> None:
    """Judge a run again; with --set, against the oracle of other parameters.

    Exits with 0 if it validates, 1 if something differs, and 4 if it is inconclusive.
    """
    with command(as_json):
        validation = abm.open_run(folder).validate(**args.changes(settings))
        if as_json:
            print_json(_document(validation))
        else:
            print_validation(validation)
    raise typer.Exit(_EXIT_CODES[validation.status])


def report(folder: args.Folder, as_json: args.Json = False) -> None:
    """Write a run's report.html again from its tables."""
    with command(as_json):
        page = abm.open_run(folder).report()
        if as_json:
            print_json({"report": page})
        else:
            print_text(f"Report: {page}")


def _document(validation: "Validation") -> dict[str, Any]:
    return {
        "status": validation.status,
        "summary": validation.summary,
        "moments": validation.moments.drop("cases"),
        "shares": validation.shares.drop("cases"),
    }
