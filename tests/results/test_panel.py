from itertools import groupby

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import abm
from abm.results import panel


def spells_one_by_one(people):
    """The slow, obvious way."""
    spells = []
    for (worker,), life in people.sort("period").group_by("worker_id"):
        runs = groupby(life.to_dicts(), lambda row: (row["state"], row["period"] - row["duration"]))
        held = [list(rows) for _, rows in runs]
        for rows, following in zip(held, [*held[1:], None], strict=True):
            first = rows[0]
            spells.append(
                (worker, first["period"], len(rows), first["firm_id"], first["duration"] > 0,
                 following and following[0]["state"], following is None)
            )  # fmt: skip
    return sorted(spells)


@pytest.mark.parametrize("share", [0.03, 0.7])
def test_spells_are_those_of_the_panel_which_changes_nothing_else(
    scratch, tiny, monkeypatch, share
):
    monkeypatch.setattr(panel, "_ROWS_A_PART", 1000)
    scenario = tiny.replace(workers=300, retirement_rate=0.03)
    run, plain = abm.run(scenario, panel=share), abm.run(scenario)
    for name in plain.tables:
        assert_frame_equal(run.table(name), plain.table(name), check_exact=True)
    people = run.panel.collect()
    assert people["period"].value_counts()["count"].unique().item() == pytest.approx(
        300 * share, abs=1
    )
    last = people.filter(period=39).drop("period")
    assert_frame_equal(
        last, run.workers.filter(pl.col("worker_id").is_in(last["worker_id"].implode()))
    )
    columns = ["worker_id", "start", "length", "firm_id", "left_censored", "next_state", "censored"]
    assert sorted(run.table("spells").select(columns).rows()) == spells_one_by_one(people)
    with pytest.raises(abm.InputError, match="--panel SHARE"):
        plain.panel.collect()
