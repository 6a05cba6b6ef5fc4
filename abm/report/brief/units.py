"""Moments and groups under plain names, and figures in points, percent or money."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from abm.report.words import number, spaced

_NAMES = {
    "formal_employment": "formal jobs",
    "informal_employment": "informal jobs",
    "own_account_employment": "own-account work",
    "employment_rate": "employment",
    "unemployment_rate": "unemployment",
    "participation_rate": "participation",
    "informal_employment_share": "informality",
    "informality_rate": "informality among employees",
    "job_finding_rate": "chance of finding a job",
    "job_to_job_rate": "chance of changing jobs",
    "worker_contact_rate": "chance of meeting a firm",
    "sd_log_wage": "wage inequality",
    "log_wage_variance": "wage inequality",
    "trained_worker_share": "employees in training",
    "contact_rate": "rate of meeting firms",
    "job_duration_years": "length of a job in years",
    "job_duration_simple_high": "length of a mismatched job in weeks",
    "unemployment_duration_quarters": "length of unemployment in quarters",
    "employed_simple_high": "mismatched jobs",
    "simple_vacancy_share": "share of simple vacancies",
    "tightness_formal": "formal vacancies per unemployed person",
    "mean_wage_domestic": "mean wage in domestic firms",
    "self_employed": "self-employment",
    "assets_gini": "inequality of assets",
    "sd_mileage": "spread of mileage",
    "output_per_capita": "output per person",
    "government_budget": "budget surplus",
}
_STATES = {
    "formal": "formal employees",
    "informal": "informal employees",
    "employed": "employees",
    "own_account": "own-account workers",
    "unemployed": "the unemployed",
    "inactive": "the inactive",
}
# Moments declare no units, so these go by their words. What they miss is shown in percent.
_SHARE = re.compile(r"\b(share (of|who|in)|chance)\b")
_RATE = re.compile(r"_share(_|$)|^job_finding_rate|_tax_rate$")
_MONEY = re.compile(
    r"(mean_)?(nash_|own_account_)?(wage|income)(_formal|_informal)?|smooth_wage_p\d+"
    r"|output_per_capita|profits|government_budget|budget_balance|policy_cost"
)
_NEAR_ZERO = re.compile(r"(?<!sd_)log_(?!.*(variance|ratio))|gap|premium|gain|budget|policy_cost")
_SYMBOL = re.compile(r", \S{1,2}(?=;|$)")


class Gauge(NamedTuple):
    """How one moment is shown.

    `before` is in `level_unit`, and a change times `scale` in `unit`: points, % or the level's.
    """

    name: str
    meaning: str
    before: str
    level_unit: str
    scale: float
    unit: str

    def bare(self, change: float, signed: bool = True) -> str:
        return rounded(self.scale * change, signed) + "%" * (self.unit == "%")

    def change(self, change: float | None, signed: bool = True) -> str:
        return "" if change is None else self._with_unit(self.bare(change, signed))

    def between(self, low: float | None, high: float | None) -> str:
        if low is None or high is None:
            return ""
        ends = self.scale * low, self.scale * high
        return self._with_unit(between(*ends, "%" * (self.unit == "%")))

    def _with_unit(self, text: str) -> str:
        return text if self.unit == "%" else f"{text} {self.unit}".strip()


def gauge(row: Mapping[str, Any], unit: str, money: str) -> Gauge:
    """For a row of effects. `unit` is the moment's own, if it has one, and `money` a flow's."""
    moment, before = row["moment"], row["oracle_base"]
    group, _, key = moment.rpartition(".")
    meaning = _SYMBOL.sub("", row["meaning"])
    name = _plain_name(key, meaning) + f" ({group.replace('_', ' ')})" * bool(group)
    small = all(abs(level) <= 1 for level in (before, row["oracle_policy"]))
    if small and (_SHARE.search(meaning) or _RATE.search(key)):
        whole = "of people" * bool(re.match(r"share of people in (\w+ jobs|work)", meaning))
        return Gauge(name, meaning, f"{rounded(100 * before, False)}%", whole, 100, "points")
    unit = unit or money * is_money(key)
    level = number(before, 3), unit
    if before > 1e-9 and not _NEAR_ZERO.search(key):
        return Gauge(name, meaning, *level, 100 / before, "%")
    if "log" in meaning.split():
        return Gauge(name, meaning, *level, 100, "log points")
    return Gauge(name, meaning, *level, 1, unit)


def is_money(moment: str) -> bool:
    return bool(_MONEY.fullmatch(moment))


def rounded(value: float, signed: bool = True, finer: int = 0) -> str:
    """Two or three digits. What a solver's tolerance leaves is no change."""
    size = abs(value)
    if size < 5e-4:
        return "0"
    decimals = finer + sum(size < limit for limit in (99.95, 0.995, 0.0995))
    return f"{value:{'+' * signed},.{decimals}f}"


def between(low: float | None, high: float | None, sign: str = "") -> str:
    if low is None or high is None:
        return ""
    finer = int(rounded(low) == rounded(high))
    return " to ".join(rounded(end, finer=finer) + sign for end in (low, high))


def group_label(by: str, group: str) -> str:
    """For an axis or a row, under a heading that says what people are grouped by."""
    if by == "wage_decile":
        return {"1": "1 (poorest)", "10": "10 (richest)"}.get(group, group)
    if group.startswith("fifth "):
        return {"fifth 1": "1 (lowest)", "fifth 5": "5 (highest)"}.get(group, group[6:])
    if by == "state":
        return spaced(_STATES.get(group, group).removeprefix("the "))
    return spaced(group)


def grouping(by: str, group: str) -> str:
    """What people are grouped by, judging from one of the groups."""
    named = {"wage_decile": "tenth of wages", "state": "work", "everyone": ""}
    return named.get(by, "fifth of " * group.startswith("fifth ") + by.replace("_", " "))


def people(by: str, group: str) -> str:
    """A group within a sentence."""
    if by == "wage_decile":
        rank = min(int(group), 11 - int(group))
        place = ("", "2nd ", "3rd ", "4th ", "5th ")[rank - 1]
        return f"the {place}{'poorest' if int(group) <= 5 else 'richest'} tenth of wage earners"
    if by == "state" and group in _STATES:
        return _STATES[group]
    by, group = by.replace("_", " "), group.replace("_", " ")
    if group.startswith("fifth "):
        place = ("lowest", "2nd lowest", "middle", "2nd highest", "highest")[int(group[6:]) - 1]
        return f"the {place} fifth by {by}"
    return f"the group {group}" if by in ("state", "group") else f"people whose {by} is {group}"


def _plain_name(key: str, meaning: str) -> str:
    """The meaning of unemployment_rate_low ends in "; low skill", which makes a better name."""
    stem, _, last = key.rpartition("_")
    kind = meaning.partition("; ")[2]
    if stem and kind.startswith(f"{last} "):
        return f"{_plain_name(stem, '')} ({kind})"
    return _NAMES.get(key, key.replace("_", " "))
