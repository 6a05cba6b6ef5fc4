"""abm estimate and sample"""

from typing import Annotated

from typer import Argument, Option

from abm.cli import arguments as args
from abm.cli.output import command, print_json, print_report, print_table, print_text, report_in
from abm.report.words import number, spaced

ModelName = Annotated[str, Argument(metavar="MODEL", help="A model, model/preset, or a TOML file.")]
Settings = Annotated[
    list[str] | None,
    args.text_option("--set", "NAME=VALUE", "Change a setting or parameter; may be repeated."),
]

_HEADERS = {"std_error": "std. error", "lower": "95% from", "upper": "to"}


def estimate(
    model: ModelName,
    data: Annotated[
        str | None, Argument(metavar="[DATA]", help="A table, such as a CSV or SPSS file.")
    ] = None,
    settings: Settings = None,
    seed: args.Seed = None,
    out: args.Out = None,
    overwrite: args.Overwrite = False,
    as_json: args.Json = False,
) -> None:
    """Apply the paper's estimator to data. Without DATA, show its columns and settings."""
    with command(as_json):
        from abm.api.estimates import carry_out
        from abm.estimation.tasks import Task

        task = Task.to_estimate(model, args.changes(settings), seed)
        if data is None:
            _describe(model, as_json)
            return
        found, digests = carry_out(task, data, out, overwrite, True)
        page = report_in(found.path)
        if as_json:
            # The posterior's draws are too many to print.
            further = {name: one for name, one in found.tables.items() if name != "posterior"}
            apart = "tables", "path", "_charts"
            words = {key: one for key, one in vars(found).items() if key not in apart}
            print_json(words | further | {"out": found.path, "report": page})
            return
        print_text(f"{found.model}: {found.method}.")
        for title, table in {"": found.table.drop("meaning"), **digests}.items():
            if title:
                print_text(f"{title}:")
            print_table([_HEADERS.get(name, name) for name in table.columns], table.rows())
        figures = (f"{spaced(name)}: {number(one, 5)}." for name, one in found.summary.items())
        print_text(" ".join(figures))
        for line in (*(f"- {note}" for note in found.notes), *found.warnings):
            print_text(line)
        print_report(found.path)


def sample(
    model: ModelName,
    file: Annotated[str, Argument(metavar="FILE", help="The .csv or .parquet file to write.")],
    settings: Settings = None,
    seed: args.Seed = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace that file.")] = False,
    as_json: args.Json = False,
) -> None:
    """Simulate an example of the data that `abm estimate` takes."""
    with command(as_json):
        from abm.api.estimates import draw_sample
        from abm.estimation.tasks import Task

        drawn = draw_sample(Task.to_sample(model, args.changes(settings), seed), file, overwrite)
        rows = len(drawn.table)
        if as_json:
            print_json({"file": file, "rows": rows, "origin": drawn.origin, "truth": drawn.truth})
            return
        if drawn.truth:
            print_table(["parameter", "truth"], drawn.truth.items())
        print_text(f"Wrote {rows:,} rows to {file}: {drawn.origin}.")


def _describe(model: str, as_json: bool) -> None:
    from abm.estimation.tasks import estimator_of
    from abm.inputs.scenario import scenario

    estimator = estimator_of(scenario(model))
    columns = [
        {"column": one.name, "meaning": one.meaning, "optional": one.optional}
        for one in estimator.fields
    ]
    settings = [
        {"command": name, "setting": one.name, "default": kind.model_fields[one.name].default}
        | {"meaning": one.meaning, "allowed": one.allowed}
        for name, kind in (("estimate", estimator.settings), ("sample", estimator.design))
        for one in kind.describe()
    ]
    if as_json:
        words = {"method": estimator.method, "row": estimator.row, "given": estimator.given}
        print_json(words | {"columns": columns, "settings": settings})
        return
    print_text(f"{estimator.method}. A row of the data is {estimator.row}.")
    rows = ([one.name, one.meaning, "optional" * one.optional] for one in estimator.fields)
    print_table(["column", "meaning", ""], rows)
    print_table(list(settings[0]), ([str(cell) for cell in one.values()] for one in settings))
    if estimator.given:
        print_text(f"It also reads these parameters of the model: {', '.join(estimator.given)}.")
    print_text(f"For an example: abm sample {model} example.csv")
