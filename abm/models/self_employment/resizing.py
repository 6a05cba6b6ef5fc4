"""What employers do when their plans change: new slots, by their original rounding draw."""

import math

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.models.self_employment import ledger as book
from abm.models.self_employment.entry import LOW_TECH
from abm.models.self_employment.hiring import Queues
from abm.models.self_employment.kernel import People, Rules, rounding_key, whole_slots


@compiled
def resize(people: People, rules: Rules, owners: Array, queues: Queues, seed: int) -> None:
    """Give these employers of one skill the slots that they now want. Nobody is dismissed."""
    slots, vacant = people.slots, people.vacant
    for row in owners:
        kind = people.status[row] - book.OWNER
        size = rules.size[kind] * math.exp(rules.outlook.power[kind] * people.log_productivity[row])
        added = whole_slots(size, rounding_key(seed, people.since[row]), row) - slots[row]
        if added:
            if vacant[row] <= 0 < vacant[row] + added:
                market = kind - LOW_TECH
                queues.owners[market, queues.length[market]] = row
                queues.length[market] += 1
            slots[row] += added
            vacant[row] += added
    for market in range(2):
        waiting = 0
        for row in queues.owners[market, : queues.length[market]]:
            queues.owners[market, waiting] = row
            waiting += vacant[row] > 0
        queues.length[market] = waiting


def give_notice(people: People, layoffs: Array) -> None:
    """Put each employer's latest hires on notice, as many as `layoffs` has in its row."""
    rows = np.flatnonzero((people.status == book.EMPLOYEE) & (layoffs[people.employer] > 0))
    rows = rows[np.lexsort((-people.since[rows], people.employer[rows]))]
    employers = people.employer[rows]
    rank = np.arange(len(rows)) - np.searchsorted(employers, employers)
    people.status[rows[rank < layoffs[employers]]] = book.ON_NOTICE


@compiled
def scale_sums(people: People, skills: tuple[Rules, Rules]) -> Floats:
    """A ledger with nothing but the sums over businesses, counted afresh."""
    ledger = np.zeros((2, book.COLUMNS))
    for skill in range(2):
        rules = skills[skill]
        for row in range(rules.first, rules.stop):
            kind = people.status[row] - book.OWNER
            if people.status[row] >= book.OWNER:
                scale = math.exp(rules.outlook.power[kind] * people.log_productivity[row])
                ledger[skill, book.SCALE + kind] += scale
                ledger[skill, book.VALUED_SCALE + kind] += people.taste[row] * scale
    return ledger
