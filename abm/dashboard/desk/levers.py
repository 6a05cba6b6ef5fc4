"""The parameters that the desk can move, in the words and units of a policy adviser."""

import math
import re
from typing import Literal, NamedTuple

from abm.dashboard.knobs import Travel, notched
from abm.declared.model import DeclaredModel
from abm.engine.groups import described
from abm.errors import InputError
from abm.inputs.scenario import Scenario, model_of, parameters_of
from abm.report.brief.case import glossary, money_of, priced
from abm.report.brief.reform import is_a_rate
from abm.report.words import capitalized, number, spaced
from abm.results.manifest import about, scenario_record

_FEATURED = 5
# For a model whose parameters list no `levers`.
_SOUNDS_LIKE_POLICY = re.compile(r"tax|subsid|benefit|minimum|enforce|insurance|grant|severance")

Kind = Literal["rate", "money", "index", "plain"]


class Lever(NamedTuple):
    """Values are the model's. The page shows them times `scale`, in `unit`.

    kind: an "index" has no unit of its own, and is shown against today's level.
    bounds: the lowest and highest value that the model allows.
    policy: whether a government sets it.
    """

    name: str
    title: str
    meaning: str
    kind: Kind
    unit: str
    today: float
    bounds: tuple[float, float]
    policy: bool

    @property
    def scale(self) -> float:
        return 100 / self.today if self.kind == "index" else 100 if self.kind == "rate" else 1

    def written(self, value: float) -> str:
        shown = self.scale * value
        return f"{shown:.0f}" if 1e5 <= abs(shown) < 1e15 else f"{shown:.6g}"

    def read(self, entry: str) -> float:
        """Today's value as the page writes it is today's value, to the last digit."""
        try:
            shown = float(entry.strip().removesuffix("%" * self.unit.startswith("%")))
        except ValueError:
            shown = math.nan
        if shown == float(self.written(self.today)):
            return self.today
        value, (low, high) = float(f"{shown / self.scale:.12g}"), self.bounds
        if math.isfinite(value) and low <= value <= high:
            return value
        ends = {"at least": self.scale * low, "at most": self.scale * high}
        limits = " and ".join(f"{k} {end:,.6g}" for k, end in ends.items() if abs(end) < 1e6)
        wanted = f"a number{', ' * bool(limits)}{limits}"
        commas = " Write it with a decimal point and no commas." * ("," in entry)
        raise InputError(f"{self.title}: {entry!r} is not allowed. It must be {wanted}.{commas}")

    def travel(self, wage: float) -> Travel:
        """In the page's unit. A policy that is small or absent today can still be made large."""
        large = {"rate": 0.5, "money": wage / 2}.get(self.kind, 0.0)
        reach = 2 * self.today, large * (self.policy or not self.today), 0.0
        low, high = min(reach), max(reach) if any(reach) else 1.0
        limits = {"ge": self.scale * self.bounds[0], "le": self.scale * self.bounds[1]}
        return notched(self.scale * low, self.scale * high, limits, self.scale * self.today)

    def gloss(self, value: float, wage: float | None) -> str:
        """What makes a figure mean something: where it stood, and money against the mean wage."""
        parts = []
        if value != self.today and self.kind == "index":
            parts.append(f"{number(value, 3)} in the model's own unit")
        elif value != self.today:
            parts.append(f"Was {self.written(self.today)}{'%' * (self.kind == 'rate')}")
        if self.kind == "money" and wage and value:
            parts.append(f"{number(100 * value / wage, 2)}% of the mean wage")
        return " · ".join(parts)


def levers_of(scenario: Scenario) -> dict[str, Lever]:
    """Every amount that a reform can change, with policies first."""
    model, values, own = model_of(scenario), scenario.parameters, glossary(scenario)["money"]
    money = money_of(about(scenario), scenario_record(scenario), own)
    unmovable = (*model.fixed, *_balancing(scenario))
    amounts = {
        row.name: row
        for row in described(model.parameters, values)
        if type(values[row.name]) is float and row.name.rpartition(".")[2] not in unmovable
    }
    listed: dict[str, str] = getattr(model.parameters, "levers", {})
    titles = listed or {name: spaced(name) for name in amounts if _SOUNDS_LIKE_POLICY.search(name)}
    levers = []
    for name in dict.fromkeys([*(name for name in titles if name in amounts), *amounts]):
        (_, _, meaning, unit, _), today = amounts[name], values[name]
        group, _, key = name.rpartition(".")
        title = spaced(name)
        if key in titles:
            title = titles[key] + f" ({group.replace('_', ' ')})" * bool(group)
        kind: Kind = "plain"
        if is_a_rate(meaning, unit, model.period, abs(today)):
            kind, unit = "rate", f"% {unit}".strip()
        elif unit.startswith(own):
            kind, unit = "money", priced(unit, own, money)
        elif key in listed and today > 0 and not unit:
            kind, unit = "index", "% of today's level"
        bounds, policy = model.parameters._range(name), key in titles
        levers.append(Lever(name, title, capitalized(meaning), kind, unit, today, bounds, policy))
    return {one.name: one for one in sorted(levers, key=lambda one: not one.policy)}


def _balancing(scenario: Scenario) -> list[str]:
    """A tax that balances the budget is the solver's to set."""
    model = model_of(scenario)
    assert isinstance(model, DeclaredModel)
    balance = model._stated(parameters_of(scenario)).timing.declared._balance
    return [balance.parameter] if balance else []


def featured(levers: dict[str, Lever]) -> list[str]:
    """Those on the desk at first."""
    policies = [name for name, lever in levers.items() if lever.policy]
    return (policies or list(levers))[:_FEATURED]
