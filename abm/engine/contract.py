"""What must hold of a model's declarations, and of the steady states that it returns."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np
from pydantic import ValidationError

from abm.engine.faults import Code, Fault, FaultyModelError
from abm.engine.model import Column, E, Model, P, Plan, SteadyState
from abm.engine.parameters import Parameters
from abm.engine.statistics import Figure, Moment, Statistics, Variable
from abm.errors import NoEquilibriumError, unknown_name

_REQUIRED = ("name", "title", "period", "parameters", "moments")
_LISTS = {
    "moments": Moment,
    "variables": Variable,
    "figures": Figure,
    "fixed": str,
    "wage_groups": str,
    "idle_states": str,
    "starts": str,
    "expectations": str,
    "given": str,
}
_LEAST_IN_A_PLAN = {"workers": 1, "periods": 1, "burn_in": 0, "bias": 0, "census_every": 1}


def solved(model: Model[P, E], parameters: P, nearby: E | None = None) -> SteadyState[E]:
    """`model.solve`, held to its word. Everything that shows a steady state goes through here."""
    steady = model.solve(parameters) if nearby is None else model.solve_near(parameters, nearby)
    code = Code.of(model, parameters)
    if not (isinstance(steady, SteadyState) and _is_number(steady.residual)):
        message = "solve() must return SteadyState(statistics, residual, equilibrium)."
        raise FaultyModelError(code.at(message, "solve"))
    if not abs(steady.residual) <= model.largest_residual:
        raise NoEquilibriumError(
            f"No equilibrium: {model.name} was solved with a residual of {steady.residual:.2g}, "
            f"and at most {model.largest_residual:g} is allowed. If that is small in the model's "
            "units, raise its largest_residual."
            if math.isfinite(steady.residual)
            else f"No equilibrium: {model.name} was solved with a residual of {steady.residual}."
        )
    if faults := list(statistics_faults(model, steady.statistics, "solve", code)):
        raise FaultyModelError(*faults)
    return steady


def planned(model: Model[P, E], parameters: P, equilibrium: E, start: str, beliefs: str) -> Plan:
    """`model.plan`, refused if its numbers would make nonsense of the standard errors."""
    plan = model.plan(parameters, equilibrium, start, beliefs)
    code = Code.of(model, parameters)
    if not isinstance(plan, Plan):
        raise FaultyModelError(code.at("plan() must return Plan(workers, periods, ...).", "plan"))
    wrong = {
        name: f"at least {least}"
        for name, least in _LEAST_IN_A_PLAN.items()
        if not (_is_number(value := getattr(plan, name)) and value >= least)
    }
    if not (plan.groups or (_is_number(plan.memory) and plan.memory > 0)):
        wrong["memory"] = "above 0"
    for name, allowed in wrong.items():
        message = f"plan() gives {name} = {getattr(plan, name)!r}: it must be {allowed}."
        raise FaultyModelError(code.at(message, f"plan/{name}", "plan"))
    return plan


def declaration_faults(model: Model[Any, Any], code: Code) -> Iterator[Fault]:
    """Faults that show without solving. The later ones are sought only if the earlier pass."""
    for faults in (_missing, _mistyped, _misnamed):
        if found := list(faults(model, code)):
            yield from found
            return


def statistics_faults(
    model: Model[Any, Any], statistics: Statistics, method: str, code: Code
) -> Iterator[Fault]:
    """Whether what `method` returned has a number for each moment, under the declared names."""
    if not isinstance(statistics, Statistics):
        kind = type(statistics).__name__
        yield code.at(f"{method}() must give Statistics(moments), and not a {kind}.", method)
        return
    declared = {
        "moment": ([moment.name for moment in model.moments], statistics.moments),
        "distribution": ([one.name for one in model.variables], statistics.distributions),
    }
    for kind, (names, given) in declared.items():
        spare = [name for name in given if name not in names]
        # A distribution may be left out where it has nobody, unless a stray name suggests a slip.
        for name in names if kind == "moment" or spare else ():
            if name not in given:
                stray = f" It has {', '.join(map(repr, spare))}, which is not declared."
                message = f"{method}() gives no {kind} {name!r}.{stray * bool(spare)}"
                # A name that is written only where it is declared is the one misspelt.
                clues = [f"{method}/{one!r}" for one in spare if code.count(repr(name)) > 1]
                yield code.at(message, *clues, f"{kind}s/{name!r}", f"variables/{name!r}", method)


def strangers(
    kind: str, names: Iterable[str | None], known: Iterable[str], owner: str, code: Code
) -> Iterator[Fault]:
    """A fault for each of the `names`, listed in the model's attribute `owner`, that is unknown."""
    valid = list(known)
    for name in names:
        if name is not None and name not in valid:
            message = f"In `{owner}`: {unknown_name(kind, str(name), valid)}"
            yield code.at(message, f"{owner}/{name!r}", repr(name), owner)


def near_misses(thing: object, contract: type, code: Code) -> Iterator[Fault]:
    """An optional part under a misspelt name would be ignored. A helper's name may be meant."""
    kinds = type(thing).__mro__
    own = {name for kind in kinds[: kinds.index(contract)] for name in vars(kind)}
    unset = {*dir(contract)} - own - {*vars(thing)}
    for name in sorted(own - {*dir(contract), *_REQUIRED}):
        if not name.startswith("_") and (near := get_close_matches(name, unset, 1, 0.85)):
            message = (
                f"A {contract.__name__} has no `{name}`, so it is ignored. Did you mean "
                f"`{near[0]}`? If not, start its name with _."
            )
            yield code.at(message, name)._replace(minor=True)


def _is_number(value: Any) -> bool:
    return np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iuf"


def _missing(model: Model[Any, Any], code: Code) -> Iterator[Fault]:
    if missing := [name for name in _REQUIRED if not hasattr(model, name)]:
        yield code.at(f"The model must set {', '.join(missing)}.", type(model).__name__, "MODEL")


def _mistyped(model: Model[Any, Any], code: Code) -> Iterator[Fault]:
    if not (isinstance(model.parameters, type) and issubclass(model.parameters, Parameters)):
        yield code.at("`parameters` must be a subclass of Parameters, uncalled.", "parameters")
    for name, kind in _LISTS.items():
        value = getattr(model, name)
        listed = isinstance(value, Iterable) and not isinstance(value, str)
        if not (listed and all(isinstance(one, kind) for one in value)):
            message = f"`{name}` must be a tuple of {kind.__name__}. One alone needs a comma: (x,)."
            yield code.at(message, name)
    for name, column in model.columns.items():
        if not isinstance(column, Column):
            yield code.at(f"columns[{name!r}] must be a Column.", f"columns/{name!r}", "columns")


def _misnamed(model: Model[Any, Any], code: Code) -> Iterator[Fault]:
    moments, variables = [one.name for one in model.moments], [one.name for one in model.variables]
    for owner, names in (("moments", moments), ("variables", variables)):
        for name, count in Counter(names).items():
            if count > 1:
                yield code.at(f"`{owner}` has {name!r} {count} times.", f"{owner}/{name!r}", owner)
    if not model.presets_file:  # whose presets might replace them
        yield from _refused_defaults(model.parameters, code)
    yield from strangers("parameter", model.fixed, model.parameters.model_fields, "fixed", code)
    yield from strangers("moment", model.plotted.values(), moments, "plotted", code)


def _refused_defaults(parameters: type[Parameters], code: Code) -> Iterator[Fault]:
    """pydantic checks the values that it is given, but never a default."""
    defaults = dict(parameters.model_construct())
    try:
        parameters.model_validate(defaults)
    except ValidationError as error:
        allowed = {row.name: row.allowed for row in parameters.describe()}
        for one in error.errors():
            if one["loc"] and one["type"] != "missing":
                name = str(one["loc"][0])
                message = f"The default {name} = {defaults[name]!r} must be {allowed[name]}."
                yield code.at(message, f"{parameters.__name__}/{name}", name)
