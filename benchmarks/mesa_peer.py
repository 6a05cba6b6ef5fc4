"""`training` in idiomatic Mesa: one object for each worker and each firm."""

from itertools import accumulate

import mesa
import numpy as np

from abm.engine.model import Row, Setup
from abm.models.training.decisions import Decisions
from abm.models.training.parameters import TrainingParameters
from benchmarks.peer import Employees, Peer, meeting_chance


class Firm(mesa.Agent):
    def __init__(self, model: "LaborMarket", kind: int) -> None:
        super().__init__(model)
        self.kind, self.open = kind, True
        self.vacancies = model.vacancies[kind]

    def face_exit(self) -> None:
        if self.random.random() < self.model.p.firm_exit_rate:
            self.open = False
            self.remove()


class Worker(mesa.Agent):
    def __init__(self, model: "LaborMarket") -> None:
        super().__init__(model)
        self.be_born()

    def be_born(self) -> None:
        model = self.model
        self.skill = self.random.choices(range(len(model.newborn)), cum_weights=model.newborn)[0]
        self.employer: Firm | None = None
        self.born, self.hired, self.jobs_held = model.steps, 0, 0

    def face_shocks(self) -> None:
        model, draw = self.model, self.random.random
        if draw() < model.p.retirement_rate:
            self.be_born()
        firm = self.employer
        if firm is None:
            model.searchers.append(self)
        elif not firm.open or draw() < model.p.separation_rate:
            self.employer = None
        elif draw() < model.step_chance[firm.kind][self.skill]:
            self.skill += 1
            if draw() >= model.accepts[firm.kind][self.skill]:
                self.employer = None

    def search(self, chance: float, firms: list[Firm], posted: list[float]) -> None:
        model, draw = self.model, self.random.random
        if draw() < chance:
            model.meetings += 1
            firm = self.random.choices(firms, cum_weights=posted)[0]
            if draw() < model.accepts[firm.kind][self.skill]:
                self.employer, self.hired = firm, model.steps
                self.jobs_held += 1
                model.hires += 1
        elif self.skill and draw() < model.p.depreciation_prob:
            self.skill -= 1

    def work(self) -> None:
        if self.employer:
            model, kind = self.model, self.employer.kind
            model.employed += 1
            model.wage_bill += model.wage[kind][self.skill]
            model.produced += model.output[kind][self.skill]


class LaborMarket(mesa.Model):
    def __init__(self, peer: Peer, seed: int) -> None:
        super().__init__(rng=seed)
        self.p, self.entrants, rules = peer.p, peer.entrants, peer.decisions
        # Lists, because indexing a numpy array for one agent is several times slower.
        self.newborn = np.cumsum(rules.grids.newborn).tolist()
        self.vacancies, self.wage = rules.vacancies.tolist(), rules.wage.tolist()
        self.accepts, self.output = rules.matches.accepts.tolist(), rules.grids.output.tolist()
        self.step_chance = rules.matches.step_chance.tolist()
        self.people = Worker.create_agents(self, peer.size)
        self.row: Row = {}

    def step(self) -> None:
        self.searchers: list[Worker] = []
        self.meetings = self.hires = self.employed = 0
        self.wage_bill = self.produced = 0.0
        if Firm in self.agents_by_type:
            self.agents_by_type[Firm].do("face_exit")
        self.people.do("face_shocks")
        kinds = np.repeat(np.arange(len(self.entrants)), self.rng.poisson(self.entrants)).tolist()
        for kind in kinds:
            Firm(self, kind)
        firms = list(self.agents_by_type.get(Firm, []))
        posted = list(accumulate(firm.vacancies for firm in firms)) or [0.0]
        chance = meeting_chance(len(self.searchers), posted[-1], self.p.matching_curvature)
        for searcher in self.searchers:
            searcher.search(chance, firms, posted)
        self.people.do("work")
        self.row = {
            "population": len(self.people),
            "employed": self.employed,
            "searchers": len(self.searchers),
            "vacancies": posted[-1],
            "meetings": self.meetings,
            "hires": self.hires,
            "firms": len(firms),
            "firm_entries": len(kinds),
            "mean_wage": self.wage_bill / max(self.employed, 1),
            "output": self.produced,
        }


class MesaEconomy(Peer):
    def __init__(self, p: TrainingParameters, decisions: Decisions, setup: Setup) -> None:
        super().__init__(p, decisions, setup)
        self.model = LaborMarket(self, setup.seed)

    def step(self) -> Row:
        self.model.step()
        return self.model.row

    def employees(self) -> Employees:
        now = self.model.steps
        rows = [
            (firm.unique_id, firm.kind, one.skill, now - one.born, now - one.hired, one.jobs_held)
            for one in self.model.people
            if (firm := one.employer)
        ]
        firms, *rest = np.array(rows, np.int64).reshape(-1, 6).T
        return Employees(np.unique(firms, return_inverse=True)[1], *rest)
