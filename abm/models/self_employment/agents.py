"""The simulated economy: people, their businesses, and the two markets in which they hire."""

from typing import ClassVar

import numpy as np
import polars as pl

from abm.arrays import Array
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.kernels.blocks import BLOCK, Blocks
from abm.models.self_employment import hiring, kernel, resizing, starts
from abm.models.self_employment import ledger as book
from abm.models.self_employment.decisions import Decisions, Equilibrium
from abm.models.self_employment.kernel import Clock, Mail, Rules
from abm.models.self_employment.measure import count_businesses, count_people
from abm.models.self_employment.moments import statistics
from abm.models.self_employment.parameters import HIGH, LOW, SelfEmploymentParameters
from abm.models.self_employment.tables import firms_table, workers_table
from abm.models.self_employment.tastes import log_taste_mean


class SelfEmploymentEconomy(Simulation):
    changing: ClassVar[tuple[str, ...]] = (
        "_clock", "_people", "_queues", "_ledger", "_decisions", "_rules",
    )  # fmt: skip

    def __init__(self, p: SelfEmploymentParameters, decisions: Decisions, setup: Setup) -> None:
        size = setup.workers
        self._first_high = size - round(p.high_skill_share * size)
        self._clock = Clock(setup.seed, 0)
        self._people = starts.newborns(size)
        self._adopt(p, decisions)
        for rules in self._rules:
            kernel.draw_tastes(self._people, rules, setup.seed)
        self._ledger = np.zeros((2, book.COLUMNS))
        self._queues, self._desk = hiring.empty_queues(size), hiring.empty_desk(size)
        self._mail = Mail(np.zeros(size, np.int64), np.zeros(-(-size // BLOCK), np.int64))
        self._blocks = Blocks(size, setup.threads, self._ledger.size)
        if setup.start == "stationary":
            self._settle()
        for rules in self._rules:
            kernel.occupy_pool(self._people, rules.first, rules.stop, rules, self._clock)

    def step(self) -> Row:
        clock = self._clock = Clock(self._clock.seed, self._clock.period + 1)
        people, rules, mail = self._people, self._rules, self._mail
        ledger = self._blocks.run(kernel.live_month, people, rules, mail, clock).reshape(2, -1)
        hiring.match(people, rules, mail, self._queues, self._desk, clock, ledger)
        for first in (book.SCALE, book.VALUED_SCALE):
            # The kernel reports the change in these sums. Rounding must not outlive the owners.
            sums = book.by_kind(ledger, first)
            sums += book.by_kind(self._ledger, first)
            sums *= book.by_kind(ledger, book.OWNER) > 0
        self._ledger = ledger
        return book.monthly_row(self._p, self._decisions, ledger, int)

    def accounts(self, row: Row) -> Row:
        """Owners' income is under profits alone."""
        p, decisions = self._p, self._decisions
        return {
            "income": float(np.sum(book.pay(p, decisions, self._ledger))) / row["population"],
            "profits": row["profits"],
            "budget": book.public_surplus(p, decisions.beliefs.payroll_tax, row),
        }

    def census(self) -> Tallies:
        counts = [count_people(self._people, rules, self._first_high) for rules in self._rules]
        pool, keen_pool, keen, employees, of_low_owners = np.array(counts, np.float64).T
        return {
            "beliefs": np.append(*self._decisions.beliefs),
            "businesses": np.array([count_businesses(self._people, r) for r in self._rules]),
            "pool": np.column_stack([pool - keen_pool, keen_pool]),
            "keen": keen,
            "low_skill_jobs": np.array([of_low_owners[LOW], employees[LOW] - of_low_owners[LOW]]),
            "planned_jobs": (self._decisions.size * book.by_kind(self._ledger, book.SCALE)).sum(1),
        }

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self._p, tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        period = self._clock.period
        return workers_table(self._p, self._decisions, self._people, rows, self._first_high, period)

    def firms(self) -> pl.DataFrame:
        return firms_table(self._decisions, self._people, self._first_high, self._clock.period)

    def reform(self, parameters: SelfEmploymentParameters, equilibrium: Equilibrium) -> None:
        self._switch(parameters, equilibrium.decisions)

    def _switch(self, p: SelfEmploymentParameters, decisions: Decisions) -> None:
        """Resize every employer. A worker beyond the new size is no gain to it, and is laid off."""
        people = self._people
        sums, spare = resizing.scale_sums(people, self._rules), self._spare_staff()
        self._adopt(p, decisions)
        self._ledger += resizing.scale_sums(people, self._rules) - sums
        self._resize()
        resizing.give_notice(people, self._spare_staff() - spare)

    def _spare_staff(self) -> Array:
        employs = self._people.status >= book.EMPLOYER
        return np.where(employs, np.maximum(-self._people.vacant, 0), 0)

    def _resize(self) -> None:
        people = self._people
        for rules in self._rules:
            employs = people.status[rules.first : rules.stop] >= book.EMPLOYER
            owners = rules.first + np.flatnonzero(employs)
            resizing.resize(people, rules, owners, self._queues, self._clock.seed)

    def _settle(self) -> None:
        people, clock = self._people, self._clock
        market = np.zeros_like(self._ledger)
        market[:, book.APPLIED] = [
            starts.settle(people, rules, finding, clock.seed)
            for rules, finding in zip(self._rules, self._decisions.beliefs.job_finding, strict=True)
        ]
        self._ledger = resizing.scale_sums(people, self._rules)
        self._resize()
        hiring.match(people, self._rules, self._mail, self._queues, self._desk, clock, market)

    def _adopt(self, p: SelfEmploymentParameters, decisions: Decisions) -> None:
        self._p, self._decisions = p, decisions
        self._people.fallback[:] = 0
        cuts = (0, self._first_high, len(self._people.status))

        def rules(skill: int) -> Rules:
            return Rules(
                first=cuts[skill],
                stop=cuts[skill + 1],
                retirement=p.retirement_rate,
                business_end=p.business_end_rate,
                attrition=float(p.attrition[skill]),
                casual=float(p.pair("casual_probability")[skill]),
                offer=float(p.pair("government_offer_rate")[skill]),
                log_taste_mean=log_taste_mean(p),
                taste_sd=p.taste_sd,
                taste_threshold=decisions.thresholds[skill],
                size=tuple(decisions.size[skill].tolist()),
                outlook=decisions.outlooks[skill],
            )

        self._rules = rules(LOW), rules(HIGH)
