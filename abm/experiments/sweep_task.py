"""One run of a sweep, from plain data to plain data, so that any process anywhere can do it."""

import json
import os
import signal
import sys
from dataclasses import replace
from queue import SimpleQueue
from threading import Thread
from typing import Any

from abm import models
from abm.engine.contract import solved
from abm.engine.loop import Life
from abm.errors import InputError, NoEquilibriumError, OutputError
from abm.experiments.continuation import CannotContinueError, require_same_code
from abm.experiments.foresight import final_parameters
from abm.experiments.retesting import check, unbroken
from abm.experiments.sweep_checkpoints import Paused, RunCheckpoints
from abm.experiments.trial import Trial
from abm.inputs.scenario import (
    Scenario,
    default_expectations,
    model_of,
    with_options,
    with_parameters,
)
from abm.results.manifest import recorded_scenario
from abm.version import VERSION

Task = dict[str, Any]
"""`scenario` as recorded, a point's `changes` and `seed`, the sweep's `runs`, our `version`, the
fingerprint of a user's `code`, the `packed` model if it has no file, whether to draw on the
`first_key`, and the run's `checkpoints` if it keeps any."""
Outcome = list[dict[str, Any]]
"""A row for each moment, or one row that says why there are none. The first may have `notes`."""

# Statuses that are no finding about a point, and never reach the table.
PAUSED, UNSAVED, STOPPED = "paused", "unsaved", "stopped"


def perform(task: Task) -> Outcome:
    """A task without a seed is for the oracle alone."""
    if task["version"] != VERSION:
        raise InputError(
            f"The sweep is run by labor-abm {task['version']}, and a process that would do "
            f"its runs has {VERSION}. Install the same version everywhere."
        )
    outcome = _attempt(task)
    # A model is read again for each run, so an edit in mid-sweep would take effect.
    try:
        model = task["scenario"]["model"]
        if task["code"]:
            require_same_code(task["code"], models.fingerprint(model), model, "the sweep")
    except Exception as error:  # such as a file that has gone
        return failure(STOPPED, str(error))
    return outcome


def _attempt(task: Task) -> Outcome:
    try:
        models.unpack(task["scenario"]["model"], task["packed"])
        scenario = with_parameters(recorded_scenario(task["scenario"]), task["changes"])
        if task["seed"] is None:
            return _solved(scenario)
        return _simulated(as_swept(scenario, task["seed"]), task)
    except CannotContinueError as error:
        return failure(STOPPED, str(error))
    except Paused:
        return failure(PAUSED, "It waits at a checkpoint.")
    except OutputError as error:
        return failure(UNSAVED, str(error))
    except NoEquilibriumError as error:
        return failure("no_equilibrium", str(error))
    except InputError as error:
        return failure("refused", str(error))
    except Exception as error:  # a bug at one point must not cost the others
        return failure("crashed", f"{type(error).__name__}: {error}")


def as_swept(scenario: Scenario, seed: int | None) -> Scenario:
    """A sweep under foresight records that. One of release 0.1 had rational agents."""
    unrecorded = seed is not None and default_expectations(scenario) == "foresight"
    usual = {"expectations": "rational"} if unrecorded else {}
    return with_options(scenario, usual | scenario.options | {"seed": seed})


def failure(status: str, reason: str) -> Outcome:
    return [{"status": status, "reason": reason}]


def _solved(scenario: Scenario) -> Outcome:
    """The economy after its last reform, which is the one that agents would be compared with."""
    model = model_of(scenario)
    exact = solved(model, final_parameters(scenario)).statistics.moments
    return [
        {"status": "solved", "moment": moment.name, "oracle": float(exact[moment.name])}
        for moment in model.moments
    ]


def _simulated(scenario: Scenario, task: Task) -> Outcome:
    onward = RunCheckpoints(*task["checkpoints"]).live if task["checkpoints"] else unbroken
    notes: list[str] = []

    def live(trial: Trial, attempt: str) -> Life:
        require_same_code(task["code"], trial.code, scenario.model, "the sweep")
        life = onward(replace(trial, first_key=task["first_key"]), attempt)
        notes.extend(life.notes)
        return life

    checked = check(scenario, task["runs"], live)
    alarm = checked.rerun is not None
    plain = checked.status == "validated" and not alarm
    whole = {"status": checked.status, "alarm": alarm, "reason": None if plain else checked.summary}
    moments = checked.first.moments.select("moment", "simulated", "std_error", "oracle", "verdict")
    first, *rest = (whole | row for row in moments.to_dicts())
    return [first | {"notes": notes}, *rest]


def serve() -> None:
    """Answer each line of JSON on stdin with one on stdout, until the sweep closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the sweep to act on
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a model prints must not be taken for an answer
    lines: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            lines.put(line)
        os._exit(0)  # even in the middle of a run, so that a killed sweep leaves nothing behind

    Thread(target=listen, daemon=True).start()
    while True:
        print(json.dumps(perform(json.loads(lines.get()))), file=answers, flush=True)
