"""The verdict on a whole run, and its reason in words."""

import polars as pl

from abm.validation.evidence import Precision

_VERDICT = pl.col("verdict")


def conclusion(
    moments: pl.DataFrame, shares: pl.DataFrame, precision: Precision, alarm: float
) -> tuple[str, str]:
    """The status and its summary. `alarm` is the gap that differs, in standard errors."""
    if not precision.settled:
        return "inconclusive", (
            "There is no settled stretch to compare: the run ends too soon after its last reform."
        )
    if differing := _named("differs", moments, shares):
        return "failed", f"The agents differ from the oracle in {_listed(differing)}."
    if unsettled := _named("unsettled", moments, shares):
        return "inconclusive", (
            f"The burn-in is too short: the start still shows in {_listed(unsettled)}. "
            + (_shortfall(precision) or f"Raise burn_in from {precision.burn_in:,}.")
        )
    headlines = moments.filter("headline", ~_VERDICT.is_in(["undefined", "input"]))
    if noisy := headlines.filter(_VERDICT != "agrees")["moment"].to_list():
        advice = "Simulate more workers or more periods."
        if shortfall := _shortfall(precision):
            advice = f"The burn-in may be too short, which adds to the noise. {shortfall} {advice}"
        return "inconclusive", (
            f"Nothing differs, but the run is too noisy to confirm {_listed(noisy)}. {advice}"
        )
    if headlines.is_empty():
        return "inconclusive", "Nothing differs, but no headline moment can be tested here."
    every = pl.concat([moments["verdict"], shares["verdict"]])
    agree, unclear = int((every == "agrees").sum()), int((every == "too_noisy").sum())
    rest = f", and {unclear} too noisy to tell" if unclear else ""
    allowed = 100 * precision.allowance
    besides = f", on top of {allowed:.2g}% for a finite market" if precision.allowance else ""
    return "validated", (
        f"Every headline moment agrees with the oracle and nothing differs: {agree} comparisons "
        f"in agreement{rest}. An alarm takes a gap of {alarm:.1f} standard errors, given so many "
        f"comparisons and {precision.freedom} degrees of freedom{besides}."
    )


def _named(verdict: str, moments: pl.DataFrame, shares: pl.DataFrame) -> list[str]:
    variables = shares.filter(verdict == _VERDICT)["variable"].unique(maintain_order=True)
    names: list[str] = moments.filter(verdict == _VERDICT)["moment"].to_list()
    return names + [f"the distribution of {variable}" for variable in variables]


def _shortfall(precision: Precision) -> str:
    if precision.burn_in >= precision.burn_in_needed:
        return ""
    return f"Raise burn_in from {precision.burn_in:,} to the model's {precision.burn_in_needed:,}."


def _listed(names: list[str], most: int = 6) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
