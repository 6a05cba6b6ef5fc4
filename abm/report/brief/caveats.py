"""What a brief says about itself: its economy, its warnings and its checks."""

from collections.abc import Iterator

from abm.report.brief.case import Case
from abm.report.words import short_name

_SIDES = {"base": "without the reform", "policy": "with the reform"}
_OUTCOMES = {
    "validated": "passed",
    "inconclusive": "incomplete (too small or short a run to be sure)",
    "failed": "FAILED",
}
CHECKS = (
    "Checks test the computation. They are not findings about the reform, and cannot show that the "
    "model suits a real economy."
)


def economy(case: Case) -> str:
    about = case.base["about"]
    # A long label lists a calibration's parameters and targets, which belong with the checks.
    label = about["label"] if len(about["label"]) < 70 else about["label"].partition(":")[0]
    words = f"{about.get('country') or short_name(about['name'])} ({label})."
    other = case.policy["about"]["name"]
    return words if other == about["name"] else f"{words} It is compared with {short_name(other)}."


def warnings(case: Case) -> Iterator[str]:
    """What a reader must know before she trusts the figures."""
    if "failed" in statuses(case).values():
        yield "A check of the computation failed, so do not rely on these figures."
    for fit in case.base["scenario"].get("calibrations", ()):
        if fit["doubt"]:
            yield f"The economy was calibrated, but {fit['doubt']}."
    yield from case.manifest.get("notes", ())
    yield from case.exact.get("notes", ())


def limits(case: Case) -> Iterator[str]:
    """What is missing, and what simulated people knew."""
    manifest = case.manifest
    reforms = any(side["scenario"]["reforms"] for side in (case.base, case.policy))
    if manifest.get("myopic") and (manifest["horizon"] or reforms):
        learn = case.base["scenario"]["run"].get("expectations") == "learning"
        how = (
            "find out the new market as they go"
            if learn
            else "act as if the economy had already settled"
        )
        yield f"Simulated people are myopic: a reform takes them by surprise, and they {how}."
    if manifest.get("note") and not case.exact:
        yield f"Winners and losers are missing. {manifest['note']}"


def statuses(case: Case) -> dict[str, str]:
    sides = {words: case.manifest.get(side, {}).get("validation") for side, words in _SIDES.items()}
    return {words: verdict["status"] for words, verdict in sides.items() if verdict}


def verdict(case: Case) -> str:
    """In one sentence, with no word that could describe an effect."""
    found = statuses(case)
    if not found:
        return "Nobody was simulated, so the exact solution was not checked against agents."
    outcomes = [f"{_OUTCOMES[status]} {side}" for side, status in found.items()]
    if len(set(found.values())) == 1:
        outcomes = [_OUTCOMES[next(iter(found.values()))]]
    return f"The check of simulated agents against the exact solution: {'; '.join(outcomes)}."


def evidence(case: Case) -> Iterator[tuple[str, str]]:
    """Each check's status, and its own words."""
    for side, words in _SIDES.items():
        if found := case.manifest.get(side, {}).get("validation"):
            summary = found["summary"].replace("Nothing differs", "No error shows")
            yield found["status"], f"Agents against the exact solution, {words}: {summary}"


def precision(case: Case) -> str:
    if not case.moves:
        return ""
    exact = case.exact
    return (
        f"The path was solved over {exact['horizon']:,} {case.period}s, to a residual of "
        f"{exact['residual']:.0e}. A horizon half as long again moves its first half by at most "
        f"{exact['horizon_error']:.0e}."
    )
