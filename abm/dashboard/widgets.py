"""The controls that the desk and the explorer share."""

# Solara's components are functions named like classes.
# ruff: noqa: N802
# mypy: allow-untyped-decorators

from collections.abc import Callable
from typing import Any

import reacton.ipyvuetify as v
import solara
from reacton.ipyvue import use_event


@solara.component
def Menu(
    label: str,
    items: list[Any],
    value: object,
    on_choice: Callable[[Any], None],
    disabled: bool = False,
) -> None:
    menu = v.Select(
        label=label, items=items, v_model=value, dense=True, outlined=True, hide_details=True,
        class_=f"menu {label.split()[0].lower()}", disabled=disabled,
    )  # fmt: skip
    use_event(menu, "change", lambda _widget, _event, chosen: on_choice(chosen))


@solara.component
def Box(text: str, on_entry: Callable[[str], None]) -> None:
    box = v.TextField(v_model=text, dense=True, hide_details=True, class_="box")
    use_event(box, "change", lambda _widget, _event, entered: on_entry(entered))


@solara.component
def Slider(
    low: float, high: float, step: float, value: float | None, on_release: Callable[[float], None]
) -> None:
    """Unlike Solara's, it reports only where a drag ends, since each value costs a solution."""
    slider = v.Slider(
        v_model=value, min=low, max=high, step=step, thumb_label=True, dense=True, hide_details=True
    )
    use_event(slider, "change", lambda _widget, _event, moved: on_release(float(moved)))
