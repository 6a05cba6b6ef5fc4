"""A scenario as the TOML file that would give it."""

import json
from collections.abc import Mapping
from typing import Any

from abm.inputs.scenario import Scenario


def scenario_text(scenario: Scenario, heading: str) -> str:
    options = {k: v for k, v in scenario.options.items() if k not in ("out", "overwrite")}
    parts = [f"# {heading}\nbase = {_value(scenario.name)}\n"]
    for name, table in (("parameters", scenario.changes), ("run", options)):
        if table:
            parts.append(f"[{name}]\n{_lines(table)}")
    for reform in scenario.reforms:
        calendar = _lines({"period": reform.period, **reform.terms})
        parts.append(f"[[reforms]]\n{calendar}[reforms.parameters]\n{_lines(reform.parameters)}")
    for fit in scenario.calibrations:
        notes = {name: note for name in ("source", "doubt") if (note := getattr(fit, name))}
        targets = {_value(name): value for name, value in fit.targets.items()}
        parts.append(
            f"[[calibrations]]\n{_lines(notes)}[calibrations.estimates]\n{_lines(fit.estimates)}"
            f"[calibrations.targets]\n{_lines(targets)}"
        )
    return "\n".join(parts)


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{name} = {_value(value)}\n" for name, value in table.items())


def _value(value: Any) -> str:
    """JSON writes numbers, truth and text as TOML does."""
    return json.dumps("unset" if value is None else value, ensure_ascii=False)
