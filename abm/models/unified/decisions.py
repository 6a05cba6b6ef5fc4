"""What people and firms choose at given beliefs about the market.

Searching is worth S, a quarter out of work W, and a quarter in business O:

    S_i = (1-φw)·(LW)_i + φw·(W_i + Σ_j ψ_j·Mw_ij)
    W_i = A·b + B + D·σ·ln[exp(S_i/σ) + exp((O_i - co)/σ)]
    O_i = A·o0·h^o1 + D·[δo·W_i + (1-δo)·σ·ln(exp(S_i/σ) + exp(O_i/σ))]
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from abm.arrays import Floats
from abm.economics.hiring import best_vacancies, entry_against
from abm.errors import NoEquilibriumError
from abm.kernels.learning import Beliefs
from abm.models.ladder import skill_loss
from abm.models.unified.contracts import (
    FIRM,
    WORKER,
    Contracts,
    Terms,
    blank_contracts,
    gain_slope,
    sign_contracts,
)
from abm.models.unified.grids import Grids, Law, formal_law
from abm.models.unified.parameters import UnifiedParameters

TOLERANCE = 1e-12
_NEWTON_STEPS = 200
ALL_OR_NOTHING = (
    "Where a minimum wage binds, all-or-nothing choices can leave no exact equilibrium: raise "
    "training_cost_spread or match_cost_ratio to smooth them."
)


@dataclass(frozen=True)
class Decisions:
    """Everything that agents need to act."""

    grids: Grids
    beliefs: Beliefs
    employer_tax: float  # τf in force
    values: Floats  # W and O, by skill
    chooses_business: Floats  # the chances that a jobless person opens one and that an owner stays
    contracts: Contracts
    wage: Floats  # w raised to the floor, as statistics measure it
    vacancies: Floats  # v
    entry: Floats  # e
    entry_cost: Floats  # the mean among those who enter


class Problem:
    """The problems of people, matches and firms. Each solution starts from the last."""

    changing = ("values", "contracts", "_contract_error")

    def __init__(self, p: UnifiedParameters, grids: Grids, last: Decisions | None = None) -> None:
        self._p, self._grids, self._skill_loss = p, grids, skill_loss(p)
        self._terms = Terms(
            p.discount, p.discount * p.match_survival, p.discount * (1 - p.firm_exit_rate),
            p.learning_prob, p.training_prob, p.training_cost_spread, p.match_shock_rate,
            p.bargaining_power, p.match_cost_ratio * p.home_income,
        )  # fmt: skip
        self.values = np.full((2, p.skill_points), p.jobless_income / (1 - p.discount))
        self.contracts = blank_contracts(*grids.revenue.shape)
        if last is not None:
            self.values = last.values
            self.contracts.redraw_gain[:] = last.contracts.redraw_gain
        self.levy(p.employer_tax)

    def levy(self, employer_tax: float) -> None:
        self._employer_tax = employer_tax
        self._sign()

    def solve(self, contact_rate: float, shares: Floats, tolerance: float = TOLERANCE) -> float:
        """Find W, O and the contracts, and return the relative error left."""
        error = self.approach(contact_rate, shares, tolerance, _NEWTON_STEPS)
        if not error < tolerance:
            raise NoEquilibriumError(
                f"No convergence: the value of being out of work is still off by {error:.1e} after "
                f"{_NEWTON_STEPS} Newton steps. {ALL_OR_NOTHING}"
            )
        return max(error, self._contract_error)

    def approach(self, contact_rate: float, shares: Floats, tolerance: float, steps: int) -> float:
        """Take at most these Newton steps toward W and O, and return the last relative error."""
        step, previous = 1.0, np.inf
        for _ in range(steps):
            gap = self._bellman(contact_rate, shares) - self.values
            error = float(np.abs(gap / self.values).max())
            if error < tolerance:
                break
            # The derivative is inexact at a kink or a minimum wage, so a step may overshoot.
            step, previous = max(step / 2, 0.05) if error > previous else min(step * 1.5, 1), error
            move = np.linalg.solve(
                np.eye(gap.size) - self._slope(contact_rate, shares), gap.ravel()
            )
            self.values = self.values + step * move.reshape(gap.shape)
            self._sign()
        return error

    def hiring(self, contact_rate: float, searcher_shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Each type's vacancies v, its chance of entry e, and the mean cost that entrants pay."""
        p, spread = self._p, self._p.entry_cost_spread
        met = np.einsum("ji,i->j", self.contracts.meeting_gain[..., FIRM], searcher_shares)
        vacancies, profit = best_vacancies(
            contact_rate * met, p.vacancy_cost_scale, p.vacancy_cost_convexity
        )
        formal, informal = (p.firm_value(profit[sector]) for sector in self._grids.sectors)
        if not p.informal_sector:
            return vacancies, *entry_against(formal, p.entry_cost, 0 * formal, 1.0, spread)
        entry, paid = np.hstack([
            entry_against(formal, p.entry_cost, informal, p.informal_entry_cost, spread),
            entry_against(informal, p.informal_entry_cost, formal, p.entry_cost, spread),
        ])  # fmt: skip
        return vacancies, entry, paid

    def decide(self, beliefs: Beliefs, tolerance: float = TOLERANCE) -> Decisions:
        market = beliefs.worker_contact_rate, beliefs.vacancy_shares
        self.solve(*market, tolerance)
        contracts = Contracts(*(table.copy() for table in self.contracts))
        return Decisions(
            self._grids,
            beliefs,
            self._employer_tax,
            self.values,
            self.choices(*market)[0],
            contracts,
            np.maximum(contracts.wage, self._p.wage_floor),
            *self.hiring(beliefs.vacancy_contact_rate, beliefs.searcher_shares),
        )

    def choices(self, contact_rate: float, shares: Floats) -> tuple[Floats, Floats]:
        """For the jobless and for owners: the chance of choosing business, and the value."""
        p, (out_of_work, in_business) = self._p, self.values
        gain = np.einsum("j,ji->i", shares, self.contracts.meeting_gain[..., WORKER])
        unmet = self._skill_loss @ out_of_work
        search = (1 - contact_rate) * unmet + contact_rate * (out_of_work + gain)
        if not p.occupational_choice:
            return np.zeros_like(self.values), np.array([search, search])
        edge = np.array([in_business - p.own_account_entry_cost, in_business]) - search
        edge /= p.taste_scale
        return expit(edge), search + p.taste_scale * np.logaddexp(0, edge)

    def _bellman(self, contact_rate: float, shares: Floats) -> Floats:
        p, fails = self._p, self._p.own_account_exit_rate
        _, (jobless, owner) = self.choices(contact_rate, shares)
        tomorrow = fails * self.values[0] + (1 - fails) * owner
        return np.array([
            p.jobless_income + p.discount * jobless,
            self._grids.own_account_income + p.discount * tomorrow,
        ])  # fmt: skip

    def _slope(self, contact_rate: float, shares: Floats) -> Floats:
        """The derivative of `_bellman` with respect to (W, O)."""
        p, fails, same = self._p, self._p.own_account_exit_rate, np.eye(self._p.skill_points)
        gain = gain_slope(self.contracts, shares, self._grids.node_share, self._terms)
        search = (1 - contact_rate) * self._skill_loss + contact_rate * (same + gain)
        opens, stays = self.choices(contact_rate, shares)[0][..., None]
        slope: Floats = p.discount * np.block([
            [(1 - opens) * search, opens * same],
            [fails * same + (1 - fails) * (1 - stays) * search, (1 - fails) * stays * same],
        ])  # fmt: skip
        return slope

    def _sign(self) -> None:
        grids, laws = self._grids, (formal_law(self._p, self._employer_tax), Law())
        self._contract_error = max(
            sign_contracts(
                Contracts(*(table[sector] for table in self.contracts)), self.values[0],
                grids.revenue[sector], grids.training_cost[sector], grids.node_share,
                law, self._terms,
            )
            for sector, law in zip(grids.sectors, laws, strict=True)
        )  # fmt: skip
