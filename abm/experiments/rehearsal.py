"""A few people lived for a few periods, to try a model's agents against their contract."""

import copy
import json
import math
import pickle
import random
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from abm import models
from abm.engine.contract import near_misses, statistics_faults, strangers
from abm.engine.faults import Code, Fault
from abm.engine.loop import snapshot
from abm.engine.model import Model, Row, Simulation
from abm.engine.state import capture, restore
from abm.engine.statistics import Statistics
from abm.errors import InputError

if TYPE_CHECKING:
    from abm.experiments.trial import Trial

_PEOPLE = 2000
_UNKEYED = ("random", "default_rng", "time", "uuid4", "hash")
_ACCOUNTS = ("income", "profits", "budget")
# No account is this many times people's mean income, unless it was never divided by their number.
_PER_HEAD = 50


class Rehearsal:
    """Each public method is one probe, and yields the faults that it finds.

    A fault that is `minor` may be meant, or does no harm to a run's results.
    """

    def __init__(self, trial: "Trial", periods: int) -> None:
        few = replace(trial.setup, workers=min(trial.setup.workers, _PEOPLE), threads=1)
        self._trial, self._model = replace(trial, setup=few), trial.model
        self._periods = min(periods, trial.plan.periods) if trial.plan.cohort else periods
        self.code = code_behind(trial.scenario.model, trial.model)

    def spelling(self) -> Iterator[Fault]:
        simulation = self._populate()
        yield from near_misses(self._model, Model, self.code)
        yield from near_misses(simulation, Simulation, self.code)

    def columns(self) -> Iterator[Fault]:
        simulation, at = self._populate(), self.code.at
        rows = [simulation.step() for _ in range(self._periods)]
        if wrong := _wrong_with_rows(rows):
            yield at(f"step() {wrong[0]}", f"step/{wrong[1]!r}", "step")
            return
        people, firms = simulation.workers(slice(None)), simulation.firms()
        tables: dict[str, Any] = {"workers": (people, ("worker_id", "state", "wage", "firm_id"))}
        tables |= {} if firms is None else {"firms": (firms, ("firm_id", "size"))}
        for method, (table, needed) in tables.items():
            if not isinstance(table, pl.DataFrame):
                yield at(f"{method}() must return a polars frame, as frame() makes.", method)
                return
            for name in (name for name in needed if name not in table.columns):
                message = f"{method}() has no column {name!r}, only {', '.join(table.columns)}."
                yield at(message, method)._replace(minor=name in ("firm_id", "size"))
        if "worker_id" in people.columns:
            if people["worker_id"].is_duplicated().any():
                yield at("workers() gives two people one worker_id.", "worker_id", "workers")
            if not simulation.workers(slice(1, 9, 2)).equals(people[1:9:2]):
                message = "workers(rows) must give those rows alone, with their own worker_id."
                yield at(message, "workers")
        model, known = self._model, people.columns
        yield from strangers(
            "column of workers()", model.wage_groups, known, "wage_groups", self.code
        )
        yield from strangers(
            "column of workers()", [model.skill_column], known, "skill_column", self.code
        )
        every = [*rows[0], *known, *(() if firms is None else firms.columns)]
        yield from self._slips("columns", model.columns, every)
        yield from self._slips("plotted", model.plotted, rows[0])

    def moments(self) -> Iterator[Fault]:
        model, simulation = self._model, self._populate()
        plan, oracle = self._trial.plan, self._trial.eras[0].steady.statistics
        rows = [simulation.step() for _ in range(plan.periods if plan.cohort else self._periods)]
        if not isinstance(simulation.census(), Mapping):
            yield self.code.at("census() must return a dict of arrays, or {}.", "census")
            return
        agents = snapshot(simulation, plan, rows[-1])
        if faults := list(statistics_faults(model, agents, "measure", self.code)):
            yield from faults
            return
        yield from self._unmatched(oracle, agents)

    def determinism(self) -> Iterator[Fault]:
        # The two step in turn, so that a generator which they share cannot pass for their own.
        twins = self._populate(), self._populate()
        if differing := self._parting(*twins):
            yield self.code.at(
                f"Two runs with one seed differ in {differing}. Take every draw from "
                "uniforms(setup.seed, period, purpose, count), and none from np.random, and share "
                "no array between simulations. Otherwise no run can be repeated or resumed, and a "
                "policy does not share its baseline's luck.",
                *(f"{method}/{name}" for method in ("step", "__init__") for name in _UNKEYED),
                *_UNKEYED[:2],
                "step",
            )

    def observation(self) -> Iterator[Fault]:
        watched, alone = self._populate(), self._populate()
        for _ in range(self._periods):
            rows = watched.step(), alone.step()
            if differing := _difference(*rows):
                message = f"census() or workers() changes the agents, as {differing} shows."
                yield self.code.at(message, "census")
                return
            _view(watched)

    def seeds(self) -> Iterator[Fault]:
        if not self._parting(self._populate(), self._populate(self._trial.setup.seed // 2 + 7)):
            message = "Two seeds give the same run. Key the draws with setup.seed."
            yield self.code.at(message, "seed", "populate")

    def checkpoint(self) -> Iterator[Fault]:
        unbroken, resumed, at = self._populate(), self._populate(), self.code.at
        if not unbroken.changing:
            message = "`changing` lists no attributes, so runs cannot keep checkpoints."
            yield at(message, type(unbroken).__name__)._replace(minor=True)
            return
        if isinstance(unbroken.changing, str):
            yield at("`changing` must be a tuple. One name alone needs a comma: (x,).", "changing")
            return
        before = _attributes(unbroken)
        for _ in range(self._periods // 2):
            unbroken.step()
        if unknown := [name for name in unbroken.changing if not hasattr(unbroken, name)]:
            yield from strangers("attribute", unknown, before, "changing", self.code)
            return
        unlisted = [
            name
            for name, value in _attributes(unbroken).items()
            if name not in unbroken.changing and value != before.get(name)
        ]
        arrays: dict[str, Any] = {}
        try:
            tree = json.loads(json.dumps(capture(unbroken, arrays)))
        except TypeError as error:
            yield at(str(error), "changing")
            return
        restore(resumed, tree, copy.deepcopy(arrays))
        advice = f" Stepping changes {', '.join(unlisted)}, which `changing` does not list."
        try:
            differing = self._parting(unbroken, resumed, self._periods - self._periods // 2)
        except AttributeError as error:  # an attribute that only a step creates
            differing = f"lacking {error.name}"
        if differing:
            message = f"A resumed run differs from an unbroken one in {differing}."
            yield at(message + advice * bool(unlisted), "changing")
        elif public := [name for name in unlisted if not name.startswith("_")]:
            message = (
                f"Stepping changes {', '.join(public)}, which `changing` does not list. That is "
                "safe only if each step sets it afresh; if so, start its name with _."
            )
            yield at(message, "changing")._replace(minor=True)

    def reform(self) -> Iterator[Fault]:
        model, era, at = self._model, self._trial.eras[0], self.code.at
        simulation = self._populate()
        has_reform = type(simulation).reform is not Simulation.reform
        if has_reform and not model.reformable:
            yield at(
                "The simulation has reform(), but the model has no discount(), so reforms are "
                "refused and `compare` finds no winners and losers. Define "
                "discount(self, parameters), such as 1 / (1 + interest_rate).",
                "reform",
            )
        elif model.reformable and not has_reform:
            yield at("The model has discount(), but its simulation has no reform().", "discount")
        elif has_reform:
            discount = model.discount(era.parameters)
            if not (isinstance(discount, Real) and 0 < discount <= 1):
                yield at(f"discount() is {discount!r}: it must be above 0, to 1.", "discount")
            simulation.step()
            reformed = copy.deepcopy(simulation)
            self._trial.regime(era).enter(reformed)
            if differing := self._parting(simulation, reformed):
                yield at(f"A reform() that changes no parameter changes {differing}.", "reform")

    def accounts(self) -> Iterator[Fault]:
        if not self._model.reformable:
            return
        simulation, at = self._populate(), self.code.at
        for _ in range(self._periods):
            row = simulation.step()
            flows = simulation.accounts(row)
            for name in (name for name, value in flows.items() if not math.isfinite(value)):
                yield at(f"The account {name!r} is {flows[name]}.", repr(name), "step")
                return
        yield from strangers("account", flows, _ACCOUNTS, "accounts", self.code)
        people = simulation.workers(slice(None))
        if "income" not in people.columns:
            message = "workers() has no `income`, so `compare` finds no winners and losers."
            yield at(message, "workers")._replace(minor=True)
            return
        usual = float(np.abs(people["income"].fill_null(0).to_numpy()).mean())
        if not math.isfinite(usual):
            yield at("Some people's `income` is not a finite number.", "workers/income", "workers")
        for name in _ACCOUNTS[1:]:
            if name not in flows:
                near = get_close_matches(name, row, 1, 0.8)
                message = f"step() gives no {name!r}, so `compare` has no total."
                advice = f" Rename {near[0]!r}." if near else " Give 0 if there is none."
                clues = [f"step/{one!r}" for one in near]
                yield at(message + advice, *clues, "step")._replace(minor=not near)
            elif abs(flows[name]) > _PER_HEAD * usual > 0:
                message = (
                    f"{name!r} is {flows[name]:.4g}, where mean income is {usual:.4g}. Accounts "
                    "are per head: divide by the number of people."
                )
                yield at(message, repr(name), "step")

    def _populate(self, seed: int | None = None) -> Simulation:
        trial = self._trial
        setup = trial.setup if seed is None else replace(trial.setup, seed=seed)
        simulation = replace(trial, setup=setup).populate()
        if not isinstance(simulation, Simulation):
            raise InputError(f"populate() must return a Simulation, and not {simulation!r}.")
        self.code = code_behind(trial.scenario.model, self._model, simulation)
        return simulation

    def _parting(self, one: Simulation, other: Simulation, periods: int | None = None) -> str:
        """The first thing in which two simulations differ as they go on, or nothing."""
        for _ in range(periods or self._periods):
            if differing := _difference(one.step(), other.step()):
                return differing
        return _difference(_view(one), _view(other))

    def _slips(self, owner: str, names: Iterable[str], actual: Iterable[str]) -> Iterator[Fault]:
        """Some columns exist only in some runs, so only a near miss is taken for a mistake."""
        listed = {*names}
        spare = [name for name in actual if name not in listed]
        for name in sorted(listed - {*actual}):
            if near := get_close_matches(name, spare, 1, 0.85):
                message = f"`{owner}` names {name!r}, but the column is {near[0]!r}."
                yield self.code.at(message, f"{owner}/{name!r}", owner)._replace(minor=True)

    def _unmatched(self, oracle: Statistics, agents: Statistics) -> Iterator[Fault]:
        """A distribution that one side lacks would be left out of validation in silence."""
        model = self._model
        wanted = [one.name for one in model.variables]
        wanted += [name for moment in model.moments for name, _ in moment.quantiles]
        for name in dict.fromkeys(wanted):
            sides = {"solve()": oracle, "measure()": agents}
            if lacking := [side for side, one in sides.items() if name not in one.distributions]:
                message = f"There is no distribution {name!r} in {' or '.join(lacking)}."
                fault = self.code.at(message, f"variables/{name!r}", repr(name))
                # The agents may have nobody in it yet.
                yield fault._replace(minor=name in oracle.distributions)
        drawn = {curve.figure for one in (oracle, agents) for curve in one.curves}
        yield from self._slips("figures", [one.name for one in model.figures], drawn)


def code_behind(name: str, model: Any, *others: object) -> Code:
    return Code.of(*others, model, model.parameters, files=models.sources_of(name).values())


@contextmanager
def keeping_generators() -> Iterator[None]:
    """A model that draws from the global generators finds them as they were before."""
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)


def _wrong_with_rows(rows: list[Row]) -> tuple[str, str] | None:
    """What is wrong with the rows that `step` returned, and the column concerned."""
    for row in rows:
        if not isinstance(row, Mapping):
            return f"must return a dict of numbers, and not {type(row).__name__}.", ""
        for name, value in row.items():
            if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
                return f"gives a {type(value).__name__} for {name!r}, not one number.", name
        for name in row.keys() ^ rows[0].keys():
            return f"gives {name!r} in some periods only. Give NaN in the others.", name
    return None


def _view(simulation: Simulation) -> dict[str, Any]:
    """All that can be seen of the agents now."""
    seen: dict[str, Any] = {
        f"the census's {name}": value for name, value in simulation.census().items()
    }
    tables = {"workers": simulation.workers(slice(None)), "firms": simulation.firms()}
    for who, table in tables.items():
        seen |= {f"the {who}' {column.name}": column for column in (() if table is None else table)}
    return seen


def _difference(one: Mapping[str, Any], other: Mapping[str, Any]) -> str:
    def same(ours: Any, theirs: Any) -> bool:
        if isinstance(ours, pl.Series):
            return ours.equals(theirs)
        return bool(np.array_equal(ours, theirs, equal_nan=True))

    return next((name for name in one if name not in other or not same(one[name], other[name])), "")


def _attributes(simulation: Simulation) -> dict[str, bytes]:
    """Each attribute as it is now, in a form that can be compared."""

    def frozen(value: object) -> bytes:
        try:
            return pickle.dumps(value)
        except Exception:  # a function or the like, which stepping does not change
            return b""

    return {name: frozen(value) for name, value in getattr(simulation, "__dict__", {}).items()}
