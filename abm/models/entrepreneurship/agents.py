"""The simulated people: a cohort born in year 0 and, if people die, a stationary population."""

import numpy as np
import polars as pl

from abm.arrays import Array, Floats
from abm.engine.model import Row, Setup, Simulation
from abm.engine.statistics import Statistics, Tallies
from abm.engine.tables import frame, labels, only, person_ids
from abm.kernels.blocks import Blocks
from abm.kernels.draws import thresholds
from abm.kernels.lottery import Lottery
from abm.models.entrepreneurship import kernel
from abm.models.entrepreneurship.decisions import Decisions
from abm.models.entrepreneurship.grids import ENTREPRENEUR, WORKER
from abm.models.entrepreneurship.kernel import GROUPS, NEVER, Clock, People, Rules, Totals
from abm.models.entrepreneurship.measure import count_people
from abm.models.entrepreneurship.moments import LONGEST, PATHS, Policy, cross_section, statistics
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters

STATES = ("wage_worker", "entrepreneur")
# The columns of `People`, and a share of a block's tallies, in each of two populations.
BYTES_PER_WORKER = 2 * 22


class Population:
    """People who live by one rule, and the spells that they have completed."""

    changing = ("people", "spells", "clock")

    def __init__(self, rules: Rules, setup: Setup, number: int) -> None:
        size = setup.workers
        self.rules = rules
        self.clock = Clock(setup.seed, number, -1)
        self.people = People(
            np.zeros(size, np.uint32), np.zeros(size, np.uint8), np.zeros(size, np.uint32),
            np.zeros(size, np.int32), np.zeros(size, np.int32), np.full(size, NEVER, np.int32),
        )  # fmt: skip
        self.spells = np.zeros((GROUPS, 2, LONGEST + 1), np.int64)
        self._blocks = Blocks(size, setup.threads, kernel.TALLIES)
        self._ending = np.zeros((self._blocks.lanes, *self.spells.shape), np.int64)
        kernel.draw_births(self.people, rules, self.clock)
        if oldest := -int(self.people.born.min()):
            past = kernel.yearly_keys(self.clock, -oldest, oldest)
            self._blocks.run(kernel.grow_up, self.people, rules, past)

    def step(self) -> tuple[Totals, Floats]:
        """Live a year. Returns its totals, and each group's row of the tally `paths`."""
        self.clock = self.clock._replace(period=self.clock.period + 1)
        self._ending[:] = 0
        row = self._blocks.run(kernel.live_year, self.people, self._ending, self.rules, self.clock)
        self.spells += self._ending.sum(axis=0)
        return Totals(*row[: kernel.TOTALS].tolist()), row[kernel.TOTALS :].reshape(GROUPS, -1)

    def all_spells(self) -> Floats:
        """Completed spells, and those under way followed to their end."""
        spells, period = self.spells.copy(), max(self.clock.period, 0)
        future = kernel.yearly_keys(self.clock, period + 1, LONGEST)
        kernel.finish_spells(self.people, self.rules, future, period, spells)
        return spells.astype(np.float64)


class Savers(Simulation):
    changing = ("_populations", "_paths")

    def __init__(self, p: EntrepreneurshipParameters, policy: Policy, setup: Setup) -> None:
        self._p, self._policy, self._size = p, policy, setup.workers
        self._grids = policy.decisions.grids
        rules = _rules(policy.decisions)
        # Keyed by the prefix of their columns and moments.
        self._populations = {"": Population(rules, setup, 0)}
        if p.death_rate:
            mortal = rules._replace(death_rate=p.death_rate)
            self._populations["stationary_"] = Population(mortal, setup, 1)
        self._listed = "stationary_" if setup.start == "stationary" else ""
        self._paths: list[Floats] = []

    def step(self) -> Row:
        row: Row = {"population": self._size}
        for prefix, population in self._populations.items():
            totals, paths = population.step()
            row |= {prefix + k: v for k, v in self._describe(totals, paths.sum(axis=0)).items()}
            if prefix:
                row[f"{prefix}deaths"] = int(totals.deaths)
                row[f"{prefix}entrepreneur_deaths"] = int(totals.entrepreneur_deaths)
            else:
                self._paths.append(paths)
        return row

    def census(self) -> Tallies:
        tallies = {"spells": self._populations[""].all_spells()}
        for prefix, population in self._populations.items():
            counts = count_people(population.people, population.rules, self._grids)
            names = (prefix + name for name in ("holdings", "totals", "entrants"))
            tallies.update(zip(names, counts, strict=True))
        return tallies | {"paths": np.reshape(self._paths, (-1, GROUPS, len(PATHS))).swapaxes(0, 1)}

    def measure(self, tallies: Tallies) -> Statistics:
        return statistics(self._p, self._policy, tallies)

    def workers(self, rows: slice) -> pl.DataFrame:
        population, grids = self._populations[self._listed], self._grids
        people = People(*(column[rows] for column in population.people))
        period = max(population.clock.period, 0)
        now = occupation, level, node = np.unravel_index(people.state, grids.capital.shape)
        chosen, _, next_node = np.unravel_index(people.chosen, grids.capital.shape)
        income = grids.mean_income[now] + grids.risk[now] * grids.shocks[people.shock]
        if population.clock.period < 0:  # nothing has been earned yet
            income[:] = np.nan
        return frame(
            worker_id=person_ids(rows, self._size, people.born),
            state=labels(occupation, STATES),
            firm_id=only(np.zeros(len(node), bool), node),
            wage=only(occupation == WORKER, income),
            income=income,
            consumption=grids.assets[node] + income - grids.outlay[occupation, chosen, next_node],
            assets=grids.assets[node],
            human_capital=grids.human_capital[level],
            capital=only(occupation == ENTREPRENEUR, grids.capital[now]),
            next_state=labels(chosen, STATES),
            next_assets=grids.assets[next_node],
            age=period - people.born,
            duration=period - people.since,
            first_entry_age=only(people.first_entry != NEVER, people.first_entry),
        )

    def _describe(self, totals: Totals, path: Floats) -> Row:
        p, counts, assets = self._p, path[:2], path[2:]
        costs = p.entry_cost * totals.opening + p.exit_cost * totals.closing
        saved = totals.next_assets / (1 + p.interest_rate)
        consumption = assets.sum() + totals.income - saved - costs
        sums = np.array([totals.human_capital, totals.income, consumption])
        return {
            "wage_workers": int(counts[WORKER]),
            "entrepreneurs": int(counts[ENTREPRENEUR]),
            "entries": int(totals.entries),
            "exits": int(totals.exits),
            **cross_section(counts, assets, sums),
        }


def _rules(decisions: Decisions) -> Rules:
    grids = decisions.grids
    facts = np.broadcast_arrays(
        grids.assets, grids.human_capital[:, None], grids.mean_income, grids.risk
    )
    poorer = int(np.flatnonzero(grids.newborn)[0])
    return Rules(
        choice=_choices(decisions),
        learns_more=thresholds(grids.learns_more.repeat(len(grids.assets))),
        facts=np.stack(facts, axis=-1).reshape(-1, len(facts)),
        shocks=grids.shocks,
        shock_chances=Lottery.of(grids.shock_chances[None]),
        poorer_newborn=poorer,
        richer_chance=float(1 - grids.newborn[poorer]),
        death_rate=0.0,
    )


def _choices(decisions: Decisions) -> Array:
    """Cash takes one value for each state and shock, so the rule is looked up once for each."""
    grids = decisions.grids
    shape = grids.capital.shape
    choice = np.zeros((2, *shape, len(grids.shocks)), np.uint32)
    for i, h in np.ndindex(shape[:2]):
        income = grids.mean_income[i, h, :, None] + grids.risk[i, h, :, None] * grids.shocks
        for lot in range(2 if grids.learns_more[i, h] else 1):
            learned = int(grids.learned[i, h]) + lot
            option = decisions.choose(i, learned, grids.assets[:, None] + income)
            occupation, node = np.divmod(option, len(grids.assets))
            choice[lot, i, h] = np.ravel_multi_index((occupation, learned, node), shape)
    return choice.reshape(2, -1, len(grids.shocks))
