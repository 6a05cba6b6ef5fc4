"""Small SVG charts. A frame holds a dozen, which matplotlib would take a second to draw."""

import math
from collections.abc import Sequence
from html import escape
from typing import Literal, NamedTuple

import numpy as np

from abm.arrays import Floats

_WIDTH, _HEIGHT = 360, 190
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 346, 8, 154


class Mark(NamedTuple):
    """Points in the units of the data. A NaN breaks a line. `style` is a class in page.css."""

    shape: Literal["line", "area", "dots"]
    style: str
    x: Floats
    y: Floats


class _Axis(NamedTuple):
    low: float
    high: float
    start: int
    end: int

    def place(self, values: Floats) -> Floats:
        return self.start + (values - self.low) / (self.high - self.low) * (self.end - self.start)


def round_step(size: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most `size`."""
    power = 10.0 ** math.floor(math.log10(size) + 1e-9)
    return max(factor * power for factor in (1, 2, 5) if factor * power <= size * (1 + 1e-6))


def chart(marks: Sequence[Mark], x_label: str, log_x: bool = False) -> str:
    """With `log_x`, the marks' x are logarithms, and the axis shows the values themselves."""
    across = _Axis(*_span([mark.x for mark in marks], 0), _LEFT, _RIGHT)
    up = _Axis(*_span([mark.y for mark in marks], 0.06), _BOTTOM, _TOP)
    parts = []
    ticks = _ticks(up.low, up.high)
    for tick, y in zip(ticks, up.place(ticks), strict=True):
        parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
        parts.append(_text(_LEFT - 6, y + 3.5, "end", _short(tick)))
    ticks = (_log_ticks if log_x else _ticks)(across.low, across.high)
    for tick, x in zip(ticks, across.place(np.log(ticks) if log_x else ticks), strict=True):
        parts.append(f'<path class="axis" d="M{x:.1f} {_BOTTOM}v4"/>')
        parts.append(_text(x, _BOTTOM + 16, "middle", _short(tick)))
    parts.append(f'<path class="axis" d="M{_LEFT} {_BOTTOM}H{_RIGHT}"/>')
    parts.append(_text((_LEFT + _RIGHT) / 2, _HEIGHT - 4, "middle", x_label))
    parts += [_path(mark, across, up) for mark in marks]
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img">{"".join(parts)}</svg>'


def _span(arrays: list[Floats], margin: float) -> tuple[float, float]:
    values = np.concatenate(arrays)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    room = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1.0
    return max(low - room, 0) if low >= 0 else low - room, high + room


def _ticks(low: float, high: float) -> Floats:
    step = round_step((high - low) / 2.6)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1, dtype=np.float64)


def _log_ticks(low: float, high: float) -> Floats:
    first, last = low / math.log(10), high / math.log(10)
    powers = 10.0 ** np.arange(math.floor(first), math.ceil(last), 1 + (last - first) // 6)
    ticks = np.outer(powers, (1, 2, 5) if last - first < 2.5 else (1,)).ravel()
    inside: Floats = ticks[(np.log(ticks) >= low) & (np.log(ticks) <= high)]
    if len(inside) > 1:
        return inside
    even = _ticks(math.exp(low), math.exp(high))
    return even[even > 0]


def _short(tick: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e4, "k")):
        if abs(tick) >= size:
            return f"{tick / (1e3 if letter == 'k' else size):.6g}{letter}"
    return f"{tick:,.6g}"


def _text(x: float, y: float, anchor: str, words: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def _path(mark: Mark, across: _Axis, up: _Axis) -> str:
    moves, joined = [], False
    for x, y in zip(across.place(mark.x).tolist(), up.place(mark.y).tolist(), strict=True):
        known = math.isfinite(x + y)
        if known:
            # A stroke of no length is drawn as a dot, so a lone point shows.
            moves.append(f"L{x:.1f} {y:.1f}" if joined else f"M{x:.1f} {y:.1f}h0")
        joined = known and mark.shape != "dots"
    return f'<path class="{mark.shape} {mark.style}" d="{"".join(moves)}"/>'
