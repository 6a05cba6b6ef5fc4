"""Wages, firm sizes and entry rules at given beliefs. Nothing here asks whether markets clear.

Employers have decreasing returns and bargain with each worker as the marginal one (Stole and
Zwiebel), so all jobs of one skill pay the same wage. Arrays of two run over skills.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.models.self_employment.entry import ByKind, Outlook, taste_threshold
from abm.models.self_employment.parameters import HIGH, LOW, SelfEmploymentParameters


class Beliefs(NamedTuple):
    job_finding: Floats  # f
    payroll_tax: float  # t


class Decisions(NamedTuple):
    """`size`, `output` and `profit` are those of a business with z = 1, by owner's skill and kind.

    Any other business has z^power times as much.
    """

    beliefs: Beliefs
    pool_income: Floats  # b
    hiring_cost: Floats  # c
    wage: Floats  # w
    labor_cost: Floats  # (1+t)w + ξ̂c
    size: Floats  # n₁
    output: Floats  # y₁
    profit: Floats  # π₁
    first_bill: Floats  # c·n₁
    power: Floats  # by kind
    outlooks: tuple[Outlook, Outlook]
    thresholds: tuple[float, float]  # τ̄


class Equilibrium(NamedTuple):
    """`lumpiness` is how much chance in the number of large firms moves a job-finding rate.

    It is that rate's squared relative deviation times the population, in the noisier market.
    """

    decisions: Decisions
    lumpiness: float


def tightness(p: SelfEmploymentParameters, job_finding: Floats) -> Floats:
    """The vacancies per searcher θ at which the matching function gives these rates."""
    return np.asarray((job_finding / p.matching_efficiency) ** (1 / (1 - p.matching_elasticity)))


def decide(p: SelfEmploymentParameters, beliefs: Beliefs) -> Decisions:
    finding, tax = beliefs
    share, returns = p.pair("bargaining_power"), p.pair("returns_to_scale")
    skill, free = p.pair("worker_productivity"), p.free_chance

    hiring_cost = p.pair("vacancy_cost") * tightness(p, finding) / finding
    user_cost = (p.business_discount + p.attrition) * hiring_cost  # K
    rent = share / (1 - share) * user_cost  # w − R
    job_gain = rent * (1 + p.interest_rate) / (p.interest_rate + p.job_end_rate)  # W − U

    pool_income = p.pair("unemployment_flow") + p.pair("benefit")
    search_gain = pool_income + p.discount * finding * job_gain
    offer_weight = p.pair("government_offer_rate") * p.discount / (1 - p.discount)
    idle_flow = (1 - free) * pool_income + offer_weight * p.pair("government_wage")
    reservation = (idle_flow + free * search_gain) / (1 + offer_weight)
    wage = reservation + rent

    # One more worker lowers the marginal product and so everyone's wage: firms overhire.
    overhiring = 1 + share * (1 + tax) / (1 + share * tax) * (returns - 1)
    power = 1 / (1 - returns)
    size = (returns * skill**returns / (overhiring * ((1 + tax) * wage + user_cost))) ** power
    output = (skill * size) ** returns
    labor_cost = (1 + tax) * wage + p.attrition * hiring_cost

    alone, nothing = p.pair("own_account_productivity") * skill, np.zeros(2)
    profit = _by_owner_and_kind(alone, output - labor_cost * size)
    first_bill = _by_owner_and_kind(nothing, hiring_cost * size)
    powers = np.append(1.0, power)
    spread = p.pair("productivity_sd")
    log_mean = -(spread**2) / 2
    terms = np.array([
        log_mean, spread, p.pair("top_probability"), log_mean + p.pair("top_level") * spread,
        p.pair("entry_cost"), reservation, search_gain, idle_flow, offer_weight, free,
    ])  # fmt: skip

    def outlook(owner: int) -> Outlook:
        setup = p.business_discount * first_bill[owner]
        return Outlook._make([
            _triple(profit[owner]), _triple(setup), _triple(powers), *terms[:, owner].tolist(),
            p.discount, p.business_discount, p.forward_looking_entrants,
        ])  # fmt: skip

    low, high = outlook(LOW), outlook(HIGH)
    return Decisions(
        beliefs=beliefs,
        pool_income=pool_income,
        hiring_cost=hiring_cost,
        wage=wage,
        labor_cost=labor_cost,
        size=_by_owner_and_kind(nothing, size),
        output=_by_owner_and_kind(alone, output),
        profit=profit,
        first_bill=first_bill,
        power=powers,
        outlooks=(low, high),
        thresholds=(taste_threshold(low), taste_threshold(high)),
    )


def _by_owner_and_kind(alone: Floats, employing: Floats) -> Floats:
    """Only a high-skill owner can employ high-skill workers."""
    return np.array([[alone[LOW], employing[LOW], 0.0], [alone[HIGH], *employing]])


def _triple(values: Floats) -> ByKind:
    return float(values[0]), float(values[1]), float(values[2])
