"""Parsing TOML that someone else wrote."""

import re
import tomllib
from typing import Any

_MOST_PARTS = 32
# Text and comments. A closing quote is optional, so that an open one is not searched from twice.
_NOT_KEYS = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)


def parse_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`, whose memory grows with the square of the parts of a dotted key."""
    pieces = re.split(r"[=,\n\[\]{}]", _NOT_KEYS.sub("", text))
    parts = max(piece.count(".") for piece in pieces) + 1
    if parts > _MOST_PARTS:
        raise ValueError(f"a key has {parts:,} dotted parts, and at most {_MOST_PARTS} are allowed")
    return tomllib.loads(text)
