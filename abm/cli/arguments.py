"""The arguments that commands share. Counts stay text, so that 1e6 is read as in a scenario."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from abm.errors import InputError

if TYPE_CHECKING:
    from abm.inputs.scenario import Scenario


def text_option(name: str, metavar: str, meaning: str) -> Any:
    return Option(name, metavar=metavar, help=meaning, show_default=False)


ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A model, model/preset, or a TOML file.")
]
Folder = Annotated[str, Argument(metavar="DIR", help="A run folder.")]
Settings = Annotated[
    list[str] | None, text_option("--set", "NAME=VALUE", "Change a parameter; may be repeated.")
]
Json = Annotated[bool, Option("--json", help="Print strict JSON, and nothing else, on stdout.")]
Workers = Annotated[str | None, text_option("--workers", "N", "People to simulate, such as 1e6.")]
Periods = Annotated[str | None, text_option("--periods", "P", "Periods to measure.")]
BurnIn = Annotated[str | None, text_option("--burn-in", "B", "Periods to live before those.")]
Seed = Annotated[str | None, text_option("--seed", "S", "The source of every draw; 1 by default.")]
Threads = Annotated[str | None, text_option("--threads", "T", "Threads; every core by default.")]
Start = Annotated[
    str | None, text_option("--start", "cold|stationary", "Stationary is a shortcut.")
]
Expectations = Annotated[
    str | None,
    text_option("--expectations", "foresight|rational|learning", "What agents know of the future."),
]
Steps = Annotated[
    str | None, text_option("--steps-per-period", "K", "For models in continuous time.")
]
Out = Annotated[str | None, text_option("--out", "DIR", "A new folder under runs/ by default.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in that folder.")]


def changes(settings: list[str] | None) -> dict[str, str]:
    """The parameters of repeated --set options."""
    found: dict[str, str] = {}
    for setting in settings or []:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise InputError(f"--set {setting!r} is not allowed: write it as NAME=VALUE.")
        name = name.lower().replace("-", "_")
        if found.setdefault(name, value) != value:
            raise InputError(f"--set gives {name} twice, as {found[name]!r} and as {value!r}.")
    return found


def scenario_from(name: str, settings: list[str] | None, **options: Any) -> "Scenario":
    from abm.inputs.scenario import scenario, with_options, with_parameters

    return with_options(with_parameters(scenario(name), changes(settings)), options)
