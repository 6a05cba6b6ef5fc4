"""A table as LaTeX that fits the page, with no package but booktabs."""

import math
import re

import polars as pl

from abm.report.words import number

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
    | {"[": "{[}", "*": "{*}"}  # at the start of a row they would be read as part of \\
)
# In points: the text of a plain article, less room for a caption.
_WIDTH, _HEIGHT = 345, 510
# From the largest: the command, and a letter's width, a column's margins and a row's height.
_SIZES = (
    ("", 5.0, 12, 12),
    (r"\small", 4.65, 8, 11),
    (r"\footnotesize", 4.25, 6, 9.5),
    (r"\scriptsize", 4.0, 4, 8),
)
_MOST_ROWS = _HEIGHT // _SIZES[-1][-1] - 2


def tabular(table: pl.DataFrame, under: str = "") -> str:
    """Without its empty columns. The column `under`, if it is there, heads each run of rows.

    What is too long for a page in the smallest type becomes several, between which a page can end.
    """
    heads = table[under].to_list() if under in table else [None] * len(table)
    columns = [column for column in table if column.name != under]
    shown = [column for column in columns if column.is_not_null().any()] or columns
    aligned = "".join("r" if column.dtype.is_numeric() else "l" for column in shown)
    body = []
    for head, last, row in zip(heads, [None, *heads], pl.DataFrame(shown).rows(), strict=False):
        if head != last:
            body.append(rf"\multicolumn{{{len(shown)}}}{{l}}{{\textit{{{_cell(head)}}}}} \\")
        body.append(" & ".join(map(_cell, row)) + r" \\")
    header = " & ".join(_cell(column.name) for column in shown) + r" \\"
    opening = [rf"\begin{{tabular}}{{{aligned}}}", r"\toprule", header, r"\midrule"]
    parts = math.ceil(len(body) / _MOST_ROWS) or 1
    rows = math.ceil(len(body) / parts)
    text = "\n\n".join(
        "\n".join([*opening, *body[k * rows : (k + 1) * rows], r"\bottomrule", r"\end{tabular}"])
        for k in range(parts)
    )
    size = _size(shown, rows + 2)
    return f"{{{size}{text}}}\n" if size else f"{text}\n"


def _size(columns: list[pl.Series], rows: int) -> str:
    """The largest type in which the table should fit, or else the smallest."""
    # Set as mathematics, an exponent takes three more places.
    letters = sum(
        max(len(re.sub(r"e[-+]\d", "......", number(cell))) for cell in [column.name, *column])
        for column in columns
    )
    for command, letter, margins, line in _SIZES:  # noqa: B007
        if letters * letter + len(columns) * margins <= _WIDTH and rows * line <= _HEIGHT:
            break
    return command and rf"{command}\setlength{{\tabcolsep}}{{{margins // 2}pt}}"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = number(value)
    if not (text and isinstance(value, int | float)):
        return text.translate(_ESCAPES)
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
    return "${}$".format(text.replace(",", "{,}").replace("inf", r"\infty"))
