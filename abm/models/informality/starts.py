"""Workers before their first quarter."""

import numpy as np
from scipy.special import ndtri

from abm.engine.model import Setup
from abm.kernels.draws import uniforms
from abm.kernels.starts import ranks, steps_since
from abm.models.informality.decisions import INFORMAL, NEW_HIRE, STATES, UNEMPLOYED, Decisions
from abm.models.informality.kernel import FIRST_MATCH, FIRST_SPELL, FIRST_STATE, People
from abm.models.informality.measure import places_of, rule_of_each
from abm.models.informality.parameters import InformalityParameters
from abm.models.informality.stocks import steady_population


def all_unemployed(workers: int) -> People:
    return People(
        state=np.zeros(workers, np.uint8),
        place=places_of(ndtri(ranks(workers))),
        productivity=np.zeros(workers, np.float32),
        since=np.zeros(workers, np.int32),
    )


def settle(
    people: People, p: InformalityParameters, formal_rate: float, rules: Decisions, setup: Setup
) -> None:
    """Give each person a state, a match and a spell as the steady state would.

    Spells are drawn from the hazard of the sector, so new hires' tenure is too long at first.
    """
    shares, ends = steady_population(p, formal_rate, rules)
    state, place, below = people.state, people.place, np.cumsum(shares, axis=0)
    luck = uniforms(setup.seed, 0, FIRST_STATE, setup.workers)
    for lower in range(STATES - 1):
        state += luck > rule_of_each(below, np.full_like(state, lower), place)

    employed = state != UNEMPLOYED
    jobs, places = state[employed], place[employed]
    luck = uniforms(setup.seed, 0, FIRST_MATCH, setup.workers)[employed]
    scores = -ndtri(luck * rule_of_each(rules.passes, jobs, places))
    log_mean = rule_of_each(rules.log_mean, jobs, places)
    people.productivity[employed] = np.exp(log_mean + rules.log_sd[jobs] * scores)

    hazards = p.shock_rate * ends
    hazards[UNEMPLOYED] = (
        p.informal_contact_rate * rules.passes[INFORMAL] + formal_rate * rules.passes[NEW_HIRE]
    )
    luck = uniforms(setup.seed, 0, FIRST_SPELL, setup.workers)
    people.since[:] = steps_since(luck, rule_of_each(hazards, state, place), setup.steps_per_period)
