"""The mapping from a labor force survey's columns and codes to a model's."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from abm.engine.parameters import Parameters, parameter
from abm.errors import InputError, unknown_name
from abm.inputs.cells import key_of
from abm.inputs.scenario_file import read_toml
from abm.paths import given_path

MappingSource = str | os.PathLike[str] | Mapping[str, Any]

_COLUMNS = ("state", "wage", "weight", "sector", "firm_size", "skill", "cluster")
_CODED = ("state", "sector", "skill", "firm_size")
_EVERY_MODELS = ("employee", "unemployed", "inactive", "excluded")
OTHER_WORK = ("own_account", "employer", "casual", "government")


class Rules(Parameters):
    noun: ClassVar[str] = "key"

    inactive: Literal["excluded", "unemployed"] = parameter("excluded", "how the inactive count")
    missing_wages: Literal["refused", "excluded"] = parameter("refused", "an earner without a wage")
    wage_scale: float | None = parameter(None, "currency for a unit of the model's wage", gt=0)
    decimal: Literal[".", ","] = parameter(
        ".", "the decimal mark, if the numbers leave it in doubt"
    )


@dataclass(frozen=True)
class SurveyMapping:
    """`columns` gives the survey's title for each of ours, and `codes` what its codes stand for."""

    rules: Rules
    columns: dict[str, str]
    codes: dict[str, dict[str, str]]
    missing_codes: list[float]


def read_mapping(source: MappingSource, moments: Sequence[str]) -> SurveyMapping:
    """`moments` are the model's, which say what kinds of work and sizes of firm it knows."""
    if isinstance(source, Mapping):
        name, file = "The mapping", dict(source)
    elif isinstance(source, str | os.PathLike):
        name, file = os.fspath(source), read_toml(given_path(source), "mapping")
    else:
        raise InputError(f"mapping = {source!r} is not allowed: give a TOML file's path or a dict.")
    try:
        return _checked(file, moments)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _checked(file: dict[str, Any], moments: Sequence[str]) -> SurveyMapping:
    keys = [*Rules.model_fields, "missing_codes", "columns", *_CODED]
    for key in file:
        if key not in keys:
            raise unknown_name("key", key, keys)
    if "inactive" not in file:
        raise InputError(
            "the models have no inactive people, so say how yours count, above the first [table]: "
            'inactive = "excluded" leaves them out, and inactive = "unemployed" has them search.'
        )
    rules = Rules.build({key: file[key] for key in Rules.model_fields if key in file})
    columns = {ours: str(title) for ours, title in _table(file, "columns", _COLUMNS).items()}
    for needed in ("state", *(key for key in _CODED if key in file)):
        if needed not in columns:
            raise InputError(f'[columns] needs a line {needed} = "the title of your column".')
    kinds = [
        kind for kind in OTHER_WORK if {f"{kind}_employment", f"{kind}_share_low"} & {*moments}
    ]
    for kind in set(OTHER_WORK) - set(kinds):
        if isinstance(file.get("state"), Mapping) and kind in file["state"]:
            raise InputError(
                f"this model has no {kind} workers. Under [state], move their codes to a state "
                f"that it has ({', '.join(['employee', *kinds])}), or to excluded."
            )
    sizes = [name.removeprefix("employee_share_") for name in moments if "employee_share_" in name]
    labels = {
        "state": [*_EVERY_MODELS, *kinds],
        "sector": ["formal", "informal"],
        "skill": ["low", "high"],
        "firm_size": [size for size in sizes if size[0].isdigit()],
    }
    codes = {
        column: _codes(file, column, allowed)
        for column, allowed in labels.items()
        if column in file or column != "firm_size"
    }
    missing = file.get("missing_codes", [])
    if not (isinstance(missing, list) and all(isinstance(code, int | float) for code in missing)):
        raise InputError(
            f"missing_codes = {missing!r} is not allowed: write a list, as [-9, 9999]."
        )
    return SurveyMapping(rules, columns, codes, missing)


def _table(file: dict[str, Any], name: str, allowed: Sequence[str]) -> Mapping[str, Any]:
    table = file.get(name, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{name} = {table!r} is not allowed: write a [{name}] table.")
    if table and not allowed:
        raise InputError(f"this model reports nothing by the classes of [{name}]. Remove them.")
    for key in table:
        if key not in allowed:
            raise unknown_name(f"key of [{name}]", key, allowed)
    return table


def _codes(file: dict[str, Any], column: str, labels: Sequence[str]) -> dict[str, str]:
    """A column without a table of codes holds our own labels."""
    meanings: dict[str, str] = {}
    for label, codes in _table(file, column, labels).items():
        for code in codes if isinstance(codes, list | tuple) else [codes]:
            if meanings.setdefault(key_of(code), label) != label:
                both = f"{meanings[key_of(code)]} and {label}"
                raise InputError(f"[{column}] gives the code {code!r} to both {both}.")
    return meanings or {label: label for label in labels}
