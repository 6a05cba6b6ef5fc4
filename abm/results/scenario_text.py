"""A scenario as the TOML file that would give it."""

import json
from collections.abc import Mapping
from typing import Any

from abm.engine.groups import group_names
from abm.inputs.scenario import Scenario, preset_of


def scenario_text(scenario: Scenario, heading: str) -> str:
    options = {k: v for k, v in scenario.options.items() if k not in ("out", "overwrite")}
    parts = [f"# {heading}\nbase = {_value(scenario.name)}\n"]
    for reform in scenario.reforms:
        calendar = _lines({"period": reform.period, **reform.terms})
        parts.append(f"[[reforms]]\n{calendar}[reforms.parameters]\n{_lines(reform.parameters)}")
    general = {name: value for name, value in scenario.changes.items() if "." not in name}
    # A later release may fit a country again, and the file must still give this economy.
    if calibration := preset_of(scenario).calibration:
        fitted = [*calibration["given"], *calibration["estimates"], *calibration["assumed"]]
        general = {name: scenario.parameters[name] for name in fitted} | general
    for name, table in (("parameters", general), ("run", options)):
        if table:
            parts.append(f"[{name}]\n{_lines(table)}")
    parts += [_group(group, scenario.changes) for group in group_names(scenario.parameters)]
    for fit in scenario.calibrations:
        notes = {
            name: note for name in ("source", "doubt", "given") if (note := getattr(fit, name))
        }
        parts.append(
            f"[[calibrations]]\n{_lines(notes)}[calibrations.estimates]\n{_lines(fit.estimates)}"
            f"[calibrations.targets]\n{_lines(fit.targets)}"
        )
        parts += [f"[calibrations.assumed]\n{_lines(fit.assumed)}"] * bool(fit.assumed)
        parts += [f"[[calibrations.alternatives]]\n{_lines(one)}" for one in fit.alternatives]
    return "\n".join(parts)


def _group(group: str, parameters: Mapping[str, Any]) -> str:
    lines = []
    for name, value in parameters.items():
        owner, *keys = name.split(".")
        if owner == group and keys:
            keys = keys if keys[0] in ("newborns", "becomes") else ["parameters", *keys]
            lines.append(f"{'.'.join(map(_key, keys))} = {_value(value)}\n")
    return f"[groups.{_key(group)}]\n{''.join(lines)}"


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{_key(name)} = {_value(value)}\n" for name, value in table.items())


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _value(name)


def _value(value: Any) -> str:
    """JSON writes numbers, truth and text as TOML does."""
    return json.dumps("unset" if value is None else value, ensure_ascii=False)
