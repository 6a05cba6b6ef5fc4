"""Who could lose a standing job next period. If nobody could, the kernel need not ask each job."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from abm.declared.language.event import Event
from abm.declared.language.matches import Endure
from abm.declared.language.timing import Node, Timing
from abm.declared.language.traits import Amount, State
from abm.declared.period import Rules, fold


def avoidable(timing: Timing, rules: Rules) -> list[Node]:
    """Where losing jobs end at once, before any market could bring new ones."""
    early = [stage.name for stage in timing.stages[: timing.search_stage]]
    return [
        node
        for node in timing.nodes
        if isinstance(node.what, Endure) and node.stage in early
        if not np.any(rules[node.number].drawn)
    ]


def exposed(timing: Timing, rules: Rules, nodes: Sequence[Node]) -> dict[State, Amount]:
    """Of those who are counted, 1 for whoever has any chance of losing her job at these nodes."""

    def risk(node: Node, event: Event, after: Sequence[Any]) -> Amount:
        if node.place.threat or node.place.reborn:
            return 0.0
        rule = rules[node.number]
        return event.expect(rule, (after[0], 1.0) if node in nodes else after)

    stages = [timing.stages[-1], *timing.stages[: timing.search_stage]]
    risks = fold(stages, dict.fromkeys(timing.states, 0.0), risk)
    return {state: 1.0 * (risks[state] > 0) for state in timing.counted}
