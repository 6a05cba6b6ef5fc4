"""Agents who are told no equilibrium, and expect the markets that they have lately seen.

Beliefs are the two job-finding rates and, under a balanced budget, the tax. Wages, hiring costs,
firm sizes and entry rules all follow from those by each person's own problem.
"""

import numpy as np

from abm.engine.model import Row, Setup
from abm.models.self_employment import ledger as book
from abm.models.self_employment.agents import SelfEmploymentEconomy
from abm.models.self_employment.decisions import Beliefs, Equilibrium, decide
from abm.models.self_employment.parameters import SKILLS, SelfEmploymentParameters

FIRST_BELIEF = 0.2
# A resize moves a whole stock of jobs at once, so a much shorter memory would overshoot.
MEMORY = 480
REVIEW_EVERY = 12
_LEAST_RATE = 1e-4
_FIRST_EXPOSURE = 0.2


class LearningEconomy(SelfEmploymentEconomy):
    changing = (*SelfEmploymentEconomy.changing, "_seen", "_exposed")

    def __init__(self, p: SelfEmploymentParameters, setup: Setup) -> None:
        # Fading means of hires over searchers in each market, and of benefits over taxed wages.
        # A ratio of means, because the mean of a noisy market's monthly ratios is too high.
        self._exposed = _FIRST_EXPOSURE * setup.workers * np.append(p.population, 1)
        self._seen = self._exposed * [FIRST_BELIEF, FIRST_BELIEF, 0]
        super().__init__(p, decide(p, self._beliefs(p)), setup)

    def step(self) -> Row:
        if self._clock.period % REVIEW_EVERY == 0:
            # Firms that now want fewer workers shrink by not replacing those who leave.
            self._adopt(self._p, decide(self._p, self._beliefs(self._p)))
            self._resize()
        row = super().step()
        benefits, taxed = book.public_accounts(self._p, self._decisions, self._ledger)
        self._seen += (np.append(self._ledger[:, book.HIRED], benefits) - self._seen) / MEMORY
        self._exposed += (np.append(self._ledger[:, book.APPLIED], taxed) - self._exposed) / MEMORY
        finding, tax = self._decisions.beliefs
        for skill, rate in zip(SKILLS, finding.tolist(), strict=True):
            row[f"belief_job_finding_rate_{skill}"] = rate
        row["belief_payroll_tax_rate"] = tax
        return row

    def reform(self, parameters: SelfEmploymentParameters, equilibrium: Equilibrium | None) -> None:
        """People know the new parameters at once, and have yet to see what they do to markets."""
        finding, tax = self._decisions.beliefs
        beliefs = Beliefs(finding, tax if parameters.balanced_budget else parameters.payroll_tax)
        self._switch(parameters, decide(parameters, beliefs))

    def _beliefs(self, p: SelfEmploymentParameters) -> Beliefs:
        rates = np.minimum(self._seen / np.maximum(self._exposed, 1e-300), 1)
        tax = float(rates[2]) if p.balanced_budget else p.payroll_tax
        return Beliefs(np.maximum(rates[:2], _LEAST_RATE), tax)
