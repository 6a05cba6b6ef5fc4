"""The sentences that a brief opens with: jobs, informality and wages, winners, and the cost."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from abm.report.brief.case import LONG_RUN, Case
from abm.report.brief.reform import lever, setting
from abm.report.brief.units import between, people, rounded
from abm.report.words import capitalized, listed

# Of each kind, the first that the model has.
_JOBS = (("formal_employment", "employment_rate"), ("unemployment_rate",))
_PAY = (("informal_employment_share", "informality_rate"), ("mean_wage",))
# A model's own account of the budget, and the sign that makes it a cost.
_BUDGETS = {"government_budget": -1, "budget_balance": -1, "policy_cost": 1}
_PLURAL = re.compile(r"\w+ (jobs|vacancies)|employees|mean (assets|log earnings)")
_NEEDS_THE = re.compile(r"^(mean|chance|length|spread)\b|\b(rate|share|premium)\b")


def opening(case: Case) -> list[str]:
    if not (case.moves or any(abs(row["oracle_effect"]) > 1e-9 for row in case.effects.values())):
        return ["Nothing moves. Give a reform with --set NAME=VALUE."]
    return [sentence for topic in by_topic(case).values() for sentence in topic]


def by_topic(case: Case) -> dict[str, list[str]]:
    topics = {"outcomes": [*_outcomes(case)], "winners": [_winners(case)], "cost": [_cost(case)]}
    return {name: [f"{capitalized(one)}." for one in said if one] for name, said in topics.items()}


def leading(case: Case) -> list[str]:
    """The four moments that the opening speaks of. Headlines stand in for those it lacks."""
    # A sector that is switched off stays at zero.
    alive = [k for k, row in case.effects.items() if row["oracle_base"] or row["oracle_policy"]]
    usual = [next((name for name in kind if name in alive), "") for kind in (*_JOBS, *_PAY)]
    headlines = [name for name in alive if case.effects[name]["headline"]]
    return list(dict.fromkeys(filter(None, [*usual, *headlines])))[:4]


def _outcomes(case: Case) -> Iterator[str]:
    names = leading(case)
    if len(case.spans) == 1:
        clauses = [_clause(case, name, [""]) + _start(case, name) for name in names]
        yield from [f"{LONG_RUN}, {', and '.join(clauses[:2])}"] if clauses else []
        yield ", and ".join(clauses[2:])
    elif names:
        first = _clause(case, names[0], list(case.spans)) + _start(case, names[0])
        rest = [_clause(case, name, [""] * len(case.spans)) for name in names[1:]]
        yield first
        rest[1:] = [*rest[1:-1], f"and {rest[-1]}"] if len(rest) > 1 else []
        yield f"at those same dates, {'; '.join(rest)}" if rest else ""


def _start(case: Case, name: str) -> str:
    gauge, row = case.gauge(name), case.effects[name]
    fits = gauge.between(row.get("lowest"), row.get("highest"))
    level = f"{gauge.before} {gauge.level_unit}".strip()
    return f" (from {level}{f'; {fits} over equally good fits' * bool(fits)})"


def _clause(case: Case, name: str, times: Sequence[str]) -> str:
    """Such as "formal jobs fall by 2.1 points after one year and 3.0 in the long run"."""
    gauge = case.gauge(name)
    known = [(x, when) for x, when in zip(case.changes(name), times, strict=True) if x is not None]
    if len(known) < len(times):
        known = [(known[-1][0], LONG_RUN)]
    signs = {x > 0 for x, _ in known if rounded(gauge.scale * x) != "0"}
    plural = bool(_PLURAL.match(gauge.name))
    subject = "the " * bool(_NEEDS_THE.search(gauge.name)) + gauge.name
    if not signs:
        return f"{subject} {'do' if plural else 'does'} not change"
    mixed = len(signs) > 1
    verb = "change" if mixed else "rise" if True in signs else "fall"
    united = 0 if times[0] else len(known) - 1  # the one figure that carries the unit
    figures = [
        f"{(gauge.change if place == united else gauge.bare)(x if mixed else abs(x), mixed)} {when}"
        for place, (x, when) in enumerate(known)
    ]
    return f"{subject} {verb}{'s' * (not plural)} by {listed(map(str.strip, figures))}"


def _winners(case: Case) -> str:
    if len(case.gains):
        return _exact_winners(case.gains)
    winners = case.table("winners")
    if winners.is_empty():
        return "who gains and who loses was not measured"
    rows = winners.filter(pl.col("base_income") > 0).with_columns(
        percent=100 * pl.col("income_change") / pl.col("base_income")
    )
    clear = rows.filter((pl.col("income_lower") > 0) | (pl.col("income_upper") < 0))
    years = f"over {case.manifest['horizon']:,} {case.period}s"
    if clear.is_empty():
        return f"{years}, no group's income changes by more than the luck of the simulation"
    mean = clear.filter(by="everyone")["percent"]
    overall = "people's mean income shows no clear change"
    if len(mean):
        overall = f"people {_gain(mean[0])} of their income on average"
    return f"{years}, {'; '.join([overall, *_extremes(clear, 'clearly ')])}"


def _exact_winners(gains: pl.DataFrame) -> str:
    known = gains.drop_nulls("percent")
    parts = [
        f"people {_gain(percent)} of lifetime income on average, and {_so_many(share)} better off"
        for percent, share in known.filter(by="everyone").select("percent", "share_gaining").rows()
    ]
    parts += _extremes(known)
    firms = known.filter(pl.col("base") > 0, by="firms", group="all")["percent"]
    return "; ".join([*parts, *(f"firms {_gain(percent)} of their value" for percent in firms)])


def _extremes(rows: pl.DataFrame, surely: str = "") -> list[str]:
    """The groups that fare best and worst."""
    named = rows.filter(~pl.col("by").is_in(["everyone", "firms"])).sort(
        "percent", maintain_order=True
    )
    ranked = [
        (f"{people(by, group)} ({rounded(percent)}%)", percent)
        for by, group, percent in named.select("by", "group", "percent").rows()
        if rounded(percent) != "0"
    ]
    if not ranked:
        return []
    (worst, low), (best, high) = ranked[0], ranked[-1]
    if low < 0 < high:
        return [f"the largest gain goes to {best}, and the largest loss to {worst}"]
    if high > 0:
        return [f"the largest gain goes to {best}, and no group {surely}loses on average"]
    return [f"the largest loss falls on {worst}, and no group {surely}gains on average"]


def _so_many(share: float) -> str:
    if 0.005 < share < 0.995:
        return f"{100 * share:.0f} in 100 are"
    return "almost " * (1e-9 < share < 1 - 1e-9) + ("all are" if share > 0.5 else "nobody is")


def _gain(percent: float) -> str:
    return f"{'lose' if percent < 0 else 'gain'} {rounded(abs(percent), False)}%"


def _cost(case: Case) -> str:
    if case.moves and (share := case.exact["totals"].get("share_of_output")) is not None:
        return _exact_cost(case, 100 * share)
    unfunded = "; it is unfunded, so nobody above is charged for that"
    unfunded *= bool(case.manifest.get("unfunded"))
    accounts = case.table("accounts")
    for _, change, low, high in accounts.filter(account="budget").rows() if len(accounts) else ():
        if not (change or low or high):
            break
        if low is not None and high is not None and high < 0:
            low, high = -high, -low
        interval = between(low, high).replace("+", "")
        return (
            f"{_costs(-change)} {case.money} a person over {case.manifest['horizon']:,} "
            f"{case.period}s{f' (95% interval: {interval})' * bool(interval)}{unfunded}"
        )
    for name, sign in _BUDGETS.items():
        if name in case.effects:
            cost = sign * case.effects[name]["oracle_effect"]
            if rounded(cost) == "0":
                return f"{LONG_RUN}, the government's budget is as it was"
            return f"{LONG_RUN}, {_costs(cost)} {case.money} a person a {case.period}{unfunded}"
    if len(accounts) and "budget" in accounts["account"]:
        return "the government's budget is as it was"
    return "the cost to the government was not measured"


def _exact_cost(case: Case, percent: float) -> str:
    if rounded(percent) == "0":
        return "in present value, the government's budget is as it was"
    words = f"{_costs(percent)}% of output a year, averaged over the future"
    for first in case.costs.filter(year=1)["net"]:
        way = "" if (first > 0) == (percent > 0) else "a cost of " if first > 0 else "a gain of "
        words += f" ({way}{rounded(abs(first), False)} {case.money} a person in the first year)"
    before = case.base["scenario"]["parameters"]
    for name, rate in case.exact["funding"].items():
        moved = setting(case, name, before.get(name), rate)
        words += f"; to make up for that, the {lever(name)} goes from {moved}"
    unfunded = percent > 0 and not case.exact["funding"]
    return words + "; it is unfunded, so nobody above is charged for that" * unfunded


def _costs(amount: float) -> str:
    verb = "costs" if amount > 0 else "brings"
    return f"the reform {verb} the government {rounded(abs(amount), False)}"
