"""A reform in words: the brief's title, and its calendar."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from abm.engine.groups import differences, value_of
from abm.report.brief.case import Case
from abm.report.words import capitalized, listed

_MOST_IN_A_TITLE = 2
_A_RATE = re.compile(r"\b(share|chance|probability|rate|tax on)\b")


class Change(NamedTuple):
    name: str
    before: Any
    after: Any
    reform: Mapping[str, Any]


def changes(case: Case) -> list[Change]:
    """Every change from the baseline, in the order of the calendar."""
    base, policy = case.base["scenario"], case.policy["scenario"]
    reforms = case.exact.get("reforms")
    if reforms is None:
        opening = {"period": 0, "parameters": differences(base["parameters"], policy["parameters"])}
        reforms = [opening, *(one for one in policy["reforms"] if one not in base["reforms"])]
    found: list[Change] = []
    for reform in reforms:
        lasting = (one for one in found if one.reform.get("until", 1e99) > reform["period"])
        now = base["parameters"] | {one.name: one.after for one in lasting}
        for name, after in reform["parameters"].items():
            if after != value_of(now, name):
                found.append(Change(name, value_of(now, name), after, reform))
    return found


def title(case: Case) -> str:
    found, sides = changes(case), [side["about"] for side in (case.policy, case.base)]
    names = list(dict.fromkeys(lever(one.name) for one in found))
    if not found:
        same = case.base["scenario"]["reforms"] == case.policy["scenario"]["reforms"]
        return "No reform" if same else "Leaving out the baseline's reforms"
    if len(found) <= _MOST_IN_A_TITLE:
        words = ", and ".join(_moved(case, one) for one in found)
    elif sides[0]["name"] != sides[1]["name"]:
        countries = [side.get("country") for side in sides]
        if all(countries) and len(set(countries)) > 1:
            return " compared with ".join(countries)
        return " compared with ".join(side["name"] for side in sides)
    else:
        names[3:] = [f"{len(names) - 3} more"] if len(names) > 4 else names[3:]
        words = f"changes to {listed(names)}"
    taxes = [lever(name) for name in case.exact.get("funding", ())]
    return capitalized(words + f", paid for by the {listed(taxes)}" * bool(taxes))


def calendar(case: Case) -> Iterator[str]:
    """What the title leaves out: dates, and the changes if they are many."""
    found = changes(case)
    reforms = {id(one.reform): one.reform for one in found}.values()
    titled = len(found) <= _MOST_IN_A_TITLE and len(reforms) == 1
    for reform in reforms:
        dated = reform["period"] or "until" in reform or len(reforms) > 1
        when = _when(case, reform)
        what = "; ".join(_moved(case, one) for one in found if one.reform is reform)
        if not titled:
            yield capitalized(f"{when}: {what}." if dated else f"{what}.")
        elif dated:
            yield capitalized(f"{when}.")


def _when(case: Case, reform: Mapping[str, Any]) -> str:
    """Time counts from today, in years where they are whole."""

    def span(periods: int) -> str:
        a_year, count, unit = case.exact.get("periods_a_year"), periods, case.period
        if a_year and not periods % a_year:
            count, unit = periods // a_year, "year"
        return f"{count:,} {unit}{'s' * (count != 1)}"

    def date(period: int) -> str:
        return f"in {span(period)}" if period else "now"

    start = reform["period"]
    words = f"starting {date(start)}"
    words += f", for {span(reform['until'] - start)}" if "until" in reform else ""
    if reform.get("announced", start) < start:
        return f"{words}, announced {date(reform['announced'])}"
    return words + ", unannounced" * bool(start)


def lever(name: str) -> str:
    group, _, key = name.partition(".")
    words = f"{key} ({group})" if key else name
    return words.replace("_", " ").replace(".", " ")


def is_a_rate(meaning: str, unit: str, period: str, size: float) -> bool:
    """Whether a parameter reads best in percent."""
    return bool(_A_RATE.search(meaning)) and unit in ("", f"a {period}") and size <= 2


def setting(case: Case, name: str, *values: Any) -> str:
    """Values of a parameter, joined by "to", with its unit."""
    meaning, unit = case.glossary["parameters"].get(name.rpartition(".")[2], ("", ""))
    if not all(type(value) in (int, float) for value in values):
        return " to ".join("unset" if value is None else str(value) for value in values)
    rate = is_a_rate(meaning, unit, case.period, max(map(abs, values)))
    scale, sign = (100, "%") if rate else (1, "")
    for digits in range(3, 13):  # the fewest that tell the values apart
        texts = [_short(scale * value, digits) + sign for value in values]
        if len(set(texts)) == len(texts):
            break
    return f"{' to '.join(texts)} {case.priced(unit)}".strip()


def _short(value: float, digits: int) -> str:
    """A value that someone typed stays as it is, and a fitted one is rounded."""
    typed = float(f"{value:.12g}") == float(f"{value:.5g}")
    return (
        f"{value:,.0f}"
        if abs(value) >= 10**digits and not typed
        else (f"{value:,.{12 if typed else digits}g}")
    )


def _moved(case: Case, change: Change) -> str:
    name, before, after, reform = change
    if isinstance(after, bool):
        return f"{lever(name)} turned {'on' if after else 'off'}"
    numbers = all(isinstance(value, int | float) for value in (before, after))
    verb = "changed" if not numbers else "raised" if after > before else "cut"
    verb = f"temporarily {verb}" if "until" in reform else verb
    return f"{lever(name)} {verb} from {setting(case, name, before, after)}"
