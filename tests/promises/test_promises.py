"""What a release promises: its names keep working, and its files keep opening.

`python tests/promises/test_promises.py` prints today's interface. Lines may be added to
interface.txt, and never changed or removed.
"""

import dataclasses
import inspect
import shutil
from pathlib import Path

import typer.main

import abm
from abm import modeling, models
from abm.cli import app

HERE = Path(__file__).parent


def arguments(name, function):
    """One line for each argument, with its place if it can be given by place."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        by_place = argument.kind in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD)
        optional = argument.default is not argument.empty or "VAR" in argument.kind.name
        yield f"{name}({place if by_place else '*'}: {argument.name}{'?' * optional})"


def python_names():
    for module in (abm, modeling):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield name
            if not inspect.isclass(value):
                yield from arguments(name, getattr(value, "py_func", value))
                continue
            members = [*vars(value), *vars(value).get("__annotations__", ())]
            for member in dict.fromkeys(members):
                built = module is modeling or not dataclasses.is_dataclass(value)
                if not member.startswith(("_", "model_")) or (member == "__init__" and built):
                    yield f"{name}.{member}"
                    if inspect.isfunction(vars(value).get(member)):
                        yield from arguments(f"{name}.{member}", vars(value)[member])


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for place, option in enumerate(command.params):
            flag = option.opts[0]
            yield f"abm {name} {flag if flag.startswith('-') else f'<{place}>'}"


def scenarios():
    for name in models.NAMES:
        for preset in models.presets_of(name):
            yield f"{name}/{preset}"


def interface():
    return [*python_names(), *commands(), *scenarios()]


def test_nothing_promised_has_gone_and_nothing_is_public_by_accident():
    promised = (HERE / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(interface()) == sorted(promised)


def test_the_files_of_format_1_open_whole(scratch):
    old = shutil.copytree(HERE / "format_1", scratch / "old")
    run, scenario = abm.open_run(old / "complete"), abm.scenario(old / "scenario.toml")
    assert (run.scenario.parameters, run.scenario.reforms) == (
        scenario.parameters,
        scenario.reforms,
    )
    assert len(run.workers) == scenario.options["workers"]
    assert all(run.table(name).width for name in run.tables)
    assert run.table("spells")["length"].sum() == len(run.panel.collect())
    assert run.validate().status == run.validation.status
    assert run.report().exists()

    counts = ["period", "employed", "hires", "firms"]
    for continued in (abm.resume(old / "interrupted"), abm.run(scenario, branch_from=run.path)):
        assert continued.timeseries.select(counts).equals(run.timeseries.select(counts))


if __name__ == "__main__":
    print("\n".join(interface()))
