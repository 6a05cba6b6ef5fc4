"""The people and the employers as tables."""

import numpy as np
import polars as pl

from abm.arrays import Array
from abm.engine.tables import frame, labels, only, person_ids
from abm.models.self_employment import ledger as book
from abm.models.self_employment.decisions import Decisions
from abm.models.self_employment.entry import LOW_TECH
from abm.models.self_employment.kernel import People
from abm.models.self_employment.parameters import SKILLS, SelfEmploymentParameters

# By status.
_STATES = (
    *["unemployed"] * 3, *["casual"] * 2, *["employee"] * 2,
    "government", "own_account", *["employer"] * 2,
)  # fmt: skip


def workers_table(
    p: SelfEmploymentParameters, decisions: Decisions,
    everyone: People, rows: slice, first_high: int, period: int,
) -> pl.DataFrame:  # fmt: skip
    people, size = People(*(column[rows] for column in everyone)), len(everyone.status)
    status, skill = people.status, (np.arange(*rows.indices(size)) >= first_high).astype(np.intp)
    employee = (status == book.EMPLOYEE) | (status == book.ON_NOTICE)
    paid, owner = employee | (status == book.GOVERNMENT), status >= book.OWNER
    wage = np.where(employee, decisions.wage[skill], p.pair("government_wage")[skill])

    kind = np.where(owner, status - book.OWNER, 0)
    log_z = people.log_productivity.astype(np.float64)
    scale = np.where(owner, np.exp(decisions.power[kind] * log_z), 0)
    profit = decisions.profit[skill, kind] * scale
    start_up = p.pair("entry_cost")[skill] + decisions.first_bill[skill, kind] * scale
    in_paid_pool = (status < book.EMPLOYEE) & (status != book.PREPARING)
    other_income = paid * wage + in_paid_pool * decisions.pool_income[skill]
    other_income -= (people.drew == period) * start_up
    return frame(
        worker_id=person_ids(rows, size, people.born),
        state=labels(status, _STATES),
        firm_id=only(employee, _firm_ids(everyone, people.employer)),
        wage=only(paid, wage),
        skill=labels(skill, SKILLS),
        taste=people.taste.astype(np.float64),
        age=period - people.born,
        duration=period - people.since,
        income=other_income + profit,
        payoff=other_income + people.taste * profit,
        preparing=status == book.PREPARING,
        productivity=only(owner, np.exp(log_z)),
    )


def firms_table(decisions: Decisions, people: People, first_high: int, period: int) -> pl.DataFrame:
    size, owners = len(people.status), np.flatnonzero(people.status >= book.EMPLOYER)
    skill, kind = (owners >= first_high).astype(np.intp), people.status[owners] - book.OWNER
    log_z = people.log_productivity[owners].astype(np.float64)
    scale = np.exp(decisions.power[kind] * log_z)
    return frame(
        firm_id=_firm_ids(people, owners),
        size=people.slots[owners] - people.vacant[owners],
        slots=people.slots[owners],
        planned_size=decisions.size[skill, kind] * scale,
        skill=labels(kind - LOW_TECH, SKILLS),
        owner_id=person_ids(slice(None), size, people.born)[owners],
        owner_skill=labels(skill, SKILLS),
        productivity=np.exp(log_z),
        profit=decisions.profit[skill, kind] * scale,
        age=period - people.since[owners],
    ).sort("firm_id")


def _firm_ids(people: People, owners: Array) -> Array:
    """Never reused, because the same row's next business opens in a later period."""
    ids: Array = people.since[owners].astype(np.int64) * len(people.status) + owners
    return ids
