"""The `abm` command: thin wrappers over the API, which each imports only when it is called."""

import typer

from abm.cli import calibration, comparisons, dashboard, estimates, exports, listing, runs, sweeps

app = typer.Typer(
    help="Agent-based labor markets, checked against their exact steady states.\n\n"
    "A SCENARIO is a model, model/preset, or a TOML file. Start with `abm list`.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(listing.list_models)
app.command()(runs.solve)
app.command()(runs.run)
app.command()(runs.resume)
app.command()(runs.validate)
app.command()(runs.report)
app.command()(comparisons.replicate)
app.command()(comparisons.compare)
app.command()(dashboard.dashboard)
app.command()(sweeps.sweep)
app.command()(exports.export)
app.command()(calibration.calibrate)
app.command()(calibration.targets)
app.command()(estimates.estimate)
app.command()(estimates.sample)


def main() -> None:
    app(prog_name="abm")
