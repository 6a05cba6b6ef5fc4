import copy
import inspect
import pickle
import warnings

import mesa
import numpy as np
import pytest
from polars.testing import assert_frame_equal

import abm


def test_it_is_a_mesa_model_that_collects_and_stops(tiny):
    economy = abm.Economy(tiny, rng=np.int64(3))
    assert isinstance(economy, mesa.Model)
    while economy.running:
        economy.step()
    collected = economy.datacollector.get_model_vars_dataframe()
    assert economy.steps == len(collected) == 50
    assert collected["period"].tolist() == list(range(-10, 40))
    assert collected["employed"].iloc[-1] == economy.firms["size"].sum()
    assert economy.moments()["mean_wage"] == pytest.approx(economy.workers["wage"].mean())


def test_a_view_is_not_changed_by_later_steps(tiny):
    economy = abm.Economy(tiny)
    economy.step()
    view = economy.workers
    kept = view.to_dicts()
    economy.step()
    assert view.to_dicts() == kept != economy.workers.to_dicts()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_carries_on_alike(tiny, clone):
    economy = abm.Economy(tiny)
    economy.step()
    twin = clone(economy)
    economy.run_model()
    twin.run_model()
    assert_frame_equal(twin.workers, economy.workers)


def test_seeds(tiny):
    assert abm.Economy(tiny).seed != abm.Economy(tiny).seed
    assert abm.Economy(tiny, seed=5).seed == abm.Economy(tiny, rng=5).seed == 5
    with pytest.raises(abm.InputError, match="seed = -1"):
        abm.Economy(tiny, rng=-1)


def test_batch_run(tiny):
    grid = {"scenario": [tiny], "workers": [500, 900], "replication": [0, 1]}
    seeds = {"rng": [None]} if "rng" in inspect.signature(mesa.batch_run).parameters else {}
    rows = mesa.batch_run(abm.Economy, grid, max_steps=100, display_progress=False, **seeds)
    assert {(row["period"], row["population"] - row["workers"]) for row in rows} == {(39, 0)}
    assert len({row["output"] for row in rows}) == 4


def test_what_would_do_nothing_warns(tiny, scratch):
    with pytest.warns(UserWarning, match="ignores out, panel"):
        economy = abm.Economy(tiny, out="results", panel=0.1)
    with pytest.warns(UserWarning, match="Setting separation_rate"):
        economy.separation_rate = 0.5
    with warnings.catch_warnings(action="error"):
        economy.note = "mine"
        economy.step()
