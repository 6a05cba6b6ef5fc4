"""The steady state: beliefs that the stocks of searchers and vacancies bear out."""

import numpy as np

from abm.arrays import Array, Floats
from abm.compiled import compiled
from abm.economics.fixed_point import damped_fixed_point
from abm.economics.matching import bounded_contact_rates
from abm.engine.model import SteadyState
from abm.errors import NoEquilibriumError
from abm.kernels.learning import Beliefs
from abm.models.training.cohorts import exact_tallies
from abm.models.training.decisions import Bargain, Decisions, Matches
from abm.models.training.grids import build_grids, skill_loss
from abm.models.training.moments import statistics
from abm.models.training.parameters import TrainingParameters

_TOLERANCE = 1e-10
_ITERATIONS = 1000
_FIRST_CONTACT_RATE = 0.6
# Below this contact rate the iteration is only fading toward a market without firms.
_SHUT = 1e-7


def solve(p: TrainingParameters) -> SteadyState[Decisions]:
    decisions, searchers, residual = _equilibrium(p)
    tallies = exact_tallies(p, decisions, searchers)
    return SteadyState(statistics(p, decisions, tallies), residual, decisions)


def _equilibrium(p: TrainingParameters) -> tuple[Decisions, Floats, float]:
    grids = build_grids(p)
    bargain = Bargain(p, grids, _imposed_training(p))

    def implied(market: Floats) -> Floats:
        """The contact rate φw and the vacancy shares ψ that follow from expecting `market`."""
        contact_rate, shares = market[0], market[1:]
        bargain.solve(contact_rate, shares)
        searchers = _searchers(p, grids.newborn, bargain.matches, contact_rate, shares)
        filling = p.vacancy_contact_rate(contact_rate)
        vacancies, entry = bargain.hiring(filling, searchers / searchers.sum())
        entering = grids.type_share * entry
        posted = p.potential_entrants * entering / p.firm_exit_rate * vacancies
        if posted.sum() <= 0:
            return np.append(0.0, shares)
        counted = posted.sum() * (entering.sum() if p.entry_share_twice else 1)
        rate, _ = bounded_contact_rates(searchers.sum(), counted, p.matching_curvature)
        return np.append(rate, posted / posted.sum())

    weights = grids.type_share * grids.productivity
    guess = np.append(_FIRST_CONTACT_RATE, weights / weights.sum())
    market, residual = damped_fixed_point(
        implied, guess, _TOLERANCE, _ITERATIONS, "the expected and the implied contact rates"
    )
    contact_rate, shares = float(market[0]), market[1:]
    searchers = _searchers(p, grids.newborn, bargain.matches, contact_rate, shares)
    # A shut market is explained by what a first firm would do, whose every vacancy meets someone.
    filling = 1.0 if contact_rate < _SHUT else p.vacancy_contact_rate(contact_rate)
    decisions = bargain.decide(Beliefs(contact_rate, filling, shares, searchers / searchers.sum()))
    if contact_rate < _SHUT:
        raise NoEquilibriumError(_why_no_market(p, decisions))
    return decisions, searchers, max(residual, bargain.solve(contact_rate, shares))


def _imposed_training(p: TrainingParameters) -> Array | None:
    """Who trains in the economy whose rule is imposed on this one, if any is."""
    changes = {
        "matching_curvature": p.imposed_matching_curvature,
        "distortion_elasticity": p.imposed_distortion_elasticity,
    }
    changes = {name: value for name, value in changes.items() if value is not None}
    if not changes:
        return None
    free = p.replace(imposed_matching_curvature=None, imposed_distortion_elasticity=None, **changes)
    return _equilibrium(free)[0].matches.trains


def _searchers(
    p: TrainingParameters, newborn: Floats, matches: Matches, contact_rate: float, shares: Floats
) -> Floats:
    """The stationary mass u of searchers by skill, with job spells summed out."""
    stays = 1 - p.retirement_rate
    hired = np.einsum("j,ji->i", shares, matches.accepts)
    unhired = (1 - contact_rate) * skill_loss(p).T + contact_rate * np.diag(1 - hired)
    returning = contact_rate * _job_losses(matches, shares, stays, p.match_survival)
    system = np.eye(p.skill_points) - stays * (unhired + returning)
    return np.asarray(np.linalg.solve(system, p.retirement_rate * newborn))


@compiled
def _job_losses(matches: Matches, shares: Floats, stays: float, survival: float) -> Floats:
    """The chance that a meeting at one skill (column) leads to a job lost at another (row)."""
    skills = matches.accepts.shape[1]
    goes_on = stays * survival
    losses, quarters = np.zeros((skills, skills)), np.zeros(skills)
    for j in range(len(shares)):
        if shares[j] < 1e-16:
            continue
        for i in range(skills):
            # `quarters` is the time spent at the current skill, by the skill at the meeting.
            accepts = matches.accepts[j, i]
            steps_up = goes_on * matches.step_chance[j, i - 1] if i else 0.0
            length = accepts / (1 - goes_on * (1 - matches.step_chance[j, i]))
            lost = (stays - goes_on) * length
            row = losses[i]
            for k in range(i):
                row[k] += (1 - accepts + lost) * steps_up * quarters[k]
                quarters[k] *= steps_up * length
            row[i] += lost * shares[j]
            quarters[i] = length * shares[j]
    return losses


def _why_no_market(p: TrainingParameters, decisions: Decisions) -> str:
    if p.potential_entrants == 0:
        reason = "potential_entrants is 0"
    elif p.bargaining_power == 1:
        reason = "with bargaining_power = 1 workers take the whole surplus"
    elif not decisions.matches.surplus.any():
        reason = f"no match produces more than home_production = {p.home_production:g}"
    elif decisions.grids.type_share @ decisions.entry > 0:
        return (
            "No equilibrium with a labor market: so few firms enter, or so few meet a searcher, "
            f"that under one searcher in {1 / _SHUT:,.0f} meets a firm. Raise matching_curvature "
            "or potential_entrants, or lower entry_cost or vacancy_cost_scale."
        )
    else:
        reason = (
            "even with no rival for searchers, no type of firm expects profits that cover "
            f"entry_cost = {p.entry_cost:g}"
        )
    return f"No equilibrium with firms: no firm can enter, because {reason}."
