"""A validation in the terminal."""

from typing import TYPE_CHECKING

from abm.cli.output import print_table, print_verdict
from abm.report.words import number

if TYPE_CHECKING:
    from abm.validation.verdicts import Validation

_HEADERS = ("moment", "agents", "std. error", "oracle", "paper", "gap", "alarm at", "verdict")


def print_validation(validation: "Validation") -> None:
    """The headline moments, and any other that differs."""
    rows = [
        [
            *(row[name] for name in ("moment", "simulated", "std_error", "oracle", "published")),
            *_gaps(row["simulated"], row["oracle"], row.get("alarm_gap")),
            row["verdict"],
        ]
        for row in validation.moments.to_dicts()
        if row["headline"] or row["verdict"] == "differs"
    ]
    print_table(_HEADERS, rows)
    print_verdict(validation.status, validation.summary)


def _gaps(simulated: float | None, oracle: float | None, alarm: float | None) -> tuple[str, str]:
    if simulated is None or oracle is None or alarm is None:
        return "", ""
    gap = simulated - oracle
    return f"{'-' if gap < 0 else '+'}{number(abs(gap), 2)}", f"±{number(alarm, 2)}"
