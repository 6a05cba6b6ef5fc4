import polars as pl
import pytest
from polars.testing import assert_frame_equal

import abm

BREAKS = [{"period": 20, "parameters": {"separation_rate": 0.1}}]


def test_nothing_changes_before_its_date_and_a_short_run_has_no_settled_stretch(scratch, tiny):
    base, reformed = abm.run(tiny), abm.run(tiny, reforms=BREAKS)
    before = pl.col("period") < 20
    assert_frame_equal(base.timeseries.filter(before), reformed.timeseries.filter(before))
    losses = [run.timeseries.filter(period=20)["separations"].item() for run in (base, reformed)]
    assert losses[1] > losses[0]
    assert reformed.validation.status == reformed.validate().status == "inconclusive"
    assert "no settled stretch" in reformed.validation.summary


def test_by_default_a_run_goes_on_until_it_can_validate_the_new_steady_state(scratch):
    reforms = [{"period": 20, "parameters": {"separation_rate": 0.03}}]
    run = abm.run("training", workers=50_000, reforms=reforms, threads=1)
    assert run.info["window"][0] == 20 + 800
    assert run.validation.status != "failed"
    assert run.validate(separation_rate=0.01235).status == "failed"
    employment = run.table("transitions").filter(series="employment_rate").row(0, named=True)
    assert (
        employment["after"]
        == abm.solve("training", separation_rate=0.03).moments["employment_rate"]
    )
    assert 0 < employment["halfway"] < 40
    assert "not a perfect-foresight path" in (run.path / "report.html").read_text(encoding="utf-8")


def test_reforms_that_cannot_happen_are_refused(scratch, tiny):
    with pytest.raises(abm.InputError, match="would never happen"):
        abm.run(tiny, periods=20, reforms=BREAKS)
    with pytest.raises(abm.InputError, match="Two reforms have period = 20"):
        tiny.replace(reforms=BREAKS * 2)
    with pytest.raises(abm.NoEquilibriumError, match="After the reform in period 3"):
        abm.run(tiny, reforms=[{"period": 3, "parameters": {"entry_cost": 1e14}}])
    with pytest.raises(abm.InputError, match="takes no reforms"):
        abm.run("earnings_risk", reforms=[{"period": 3, "parameters": {}}])
    assert not any(scratch.iterdir())
