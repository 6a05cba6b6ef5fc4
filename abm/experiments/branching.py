"""Starting a run from the burn-in that an earlier one saved."""

from dataclasses import replace

from abm.errors import InputError
from abm.inputs.scenario import Reform, Scenario, with_options, with_reforms
from abm.paths import given_path
from abm.results.checkpoint import BURN_IN, Checkpoint
from abm.results.manifest import recorded_scenario

_SHAPE_THE_BURN_IN = ("workers", "burn_in", "seed", "start", "expectations", "steps_per_period")


def saved_burn_in(folder: str) -> Checkpoint:
    path = given_path(folder) / BURN_IN
    if not path.is_file():
        raise InputError(
            f"branch_from = {folder!r} is not allowed: it has no {BURN_IN}. A complete run has "
            "one if it was made with --checkpoint-every and a burn-in."
        )
    return Checkpoint(path)


def branch(scenario: Scenario) -> Scenario:
    """The saved economy, in which the scenario's other parameters become a reform in period 0."""
    folder = scenario.options["branch_from"]
    saved = recorded_scenario(saved_burn_in(folder).scenario)
    if (saved.model, set(saved.parameters)) != (scenario.model, set(scenario.parameters)):
        raise InputError(f"{scenario.name} cannot branch from {folder}, a run of {saved.name}.")
    inherited = {name: saved.options.get(name) for name in _SHAPE_THE_BURN_IN}
    for name, value in inherited.items():
        if scenario.options.get(name, value) != value:
            raise InputError(
                f"{name} = {scenario.options[name]!r} is not allowed: the burn-in saved in "
                f"{folder} has {value!r}. Leave it unset."
            )
    policy = {k: v for k, v in scenario.parameters.items() if v != saved.parameters[k]}
    dated = dict(scenario.reforms)
    if policy:
        dated[0] = policy | dated.get(0, {})
    place = {"branch_from": str(given_path(folder).absolute())}
    trunk = with_options(replace(saved, options=scenario.options), inherited | place)
    return with_reforms(trunk, [Reform(*reform) for reform in dated.items()])
