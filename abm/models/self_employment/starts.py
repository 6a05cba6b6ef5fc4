"""People before their first month: all in the pool, or spread as in the steady state."""

import numpy as np

from abm.compiled import compiled
from abm.kernels.draws import stream, subkey, uniform
from abm.models.self_employment.entry import NO_BUSINESS, choose, fallback_flow, prospects
from abm.models.self_employment.kernel import (
    NEVER,
    NO_TICKET,
    START,
    Clock,
    People,
    Rules,
    draw_log_productivity,
    fate_key,
    ticket_head,
)
from abm.models.self_employment.ledger import GOVERNMENT, OWNER, SEARCHING

BYTES_PER_WORKER = 70
_MOST_ATTEMPTS = 10_000_000


def newborns(size: int) -> People:
    """Nobody has a job, a business or yet a taste."""
    return People(
        status=np.full(size, SEARCHING, np.uint8),
        ticket=np.full(size, NO_TICKET, np.uint8),
        taste=np.zeros(size, np.float32),
        fallback=np.zeros(size, np.float32),
        born=np.zeros(size, np.int32),
        since=np.zeros(size, np.int32),
        drew=np.full(size, NEVER, np.int32),
        employer=np.zeros(size, np.int32),
        log_productivity=np.zeros(size, np.float32),
        slots=np.zeros(size, np.int32),
        vacant=np.zeros(size, np.int32),
    )


@compiled
def settle(people: People, rules: Rules, job_finding: float, seed: int) -> int:
    """Hand out government jobs and businesses by each taste's stationary odds.

    Returns the number of searchers left, who hold tickets for the private jobs.
    """
    luck, fates, outlook = stream(seed, 0, START), fate_key(Clock(seed, 0)), rules.outlook
    # Each is a stock for one member of the pool.
    active = outlook.free_chance * (1 - rules.retirement)
    government = rules.offer * (1 / rules.retirement - 1)
    employees = active * job_finding / (1 - (1 - rules.business_end) * (1 - rules.attrition))
    applicants = 0
    for row in range(rules.first, rules.stop):
        taste, keen = np.float64(people.taste[row]), people.taste[row] > rules.taste_threshold
        fallback = fallback_flow(outlook, taste)
        owners = active * prospects(outlook, taste, fallback)[0] / rules.business_end
        place = uniform(luck, row) * (government + 1 + (owners if keen else employees))
        if place < government:
            people.status[row] = GOVERNMENT
        elif not keen:
            people.ticket[row] = ticket_head(fates, row)
            applicants += 1
        elif place > government + 1:
            for attempt in range(_MOST_ATTEMPTS):
                tops, ordinary = subkey(luck, 2 * attempt), subkey(luck, 2 * attempt + 1)
                log_z = draw_log_productivity(outlook, tops, ordinary, row)
                kind = choose(outlook, taste, fallback, log_z)
                if kind != NO_BUSINESS:
                    people.status[row], people.log_productivity[row] = OWNER + kind, log_z
                    break
    return applicants
