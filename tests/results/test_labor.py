import numpy as np
import polars as pl
import pytest

import abm
from abm.results.transitions import transitions


def test_flows_and_hazards_give_back_the_chance_of_losing_a_job(scratch, tiny):
    """With no match cost and no learning, jobs end only by firm exit or a break."""
    scenario = tiny.replace(learning_prob=0, training_prob=0, workers=50_000, burn_in=100)
    run, p = abm.run(scenario), scenario.parameters
    lost = 1 - (1 - p["firm_exit_rate"]) * (1 - p["separation_rate"])
    flows, hazards = run.table("flows"), run.table("hazards").filter(state="employed")
    employed = flows.filter(origin="employed")
    rate = employed.filter(destination="unemployed")["rate"].item()
    # Workers lose their jobs firm by firm, which multiplies the variance by a worker's firm size.
    sizes = run.firms["size"]
    error = np.sqrt(lost * (sizes**2).sum() / sizes.sum() / employed["people"].sum())
    assert abs(rate - lost) < 4 * error < lost / 2
    assert (hazards["hazard"] * hazards["people"]).sum() / hazards["people"].sum() == pytest.approx(
        rate
    )
    assert flows.group_by("origin").agg(pl.sum("rate"))["rate"].to_numpy() == pytest.approx(1)


def test_inequality_is_that_of_the_workers_table(finished):
    earners = finished.workers.drop_nulls("wage")
    statistics, logs = dict(finished.table("inequality").rows()), pl.col("wage").log()
    assert statistics["p90"] == np.quantile(earners["wage"], 0.9, method="inverted_cdf")
    lorenz = finished.table("lorenz")
    area = np.trapezoid(lorenz["wage_share"], lorenz["population_share"])
    assert statistics["gini"] == pytest.approx(1 - 2 * area, abs=1e-3)
    for group, within, between in finished.table("wage_variance").rows():
        assert between == pytest.approx(earners.select(logs.mean().over(group).var(0)).item())
        assert within + between == pytest.approx(statistics["log_variance"])


def test_the_time_to_get_halfway_is_the_half_life():
    periods = np.arange(-20, 100)
    path = np.where(periods < 10, 1.0, 3 - 2 * 0.5 ** ((periods - 9) / 7.5))
    series = pl.DataFrame({"period": periods, "x": path, "y": np.ones(len(periods))})
    levels = [{"x": 1.0, "y": 1.0}, {"x": 3.0, "y": 2.0}]
    found = transitions(series, {"x": "x", "y": "y"}, [10], levels)
    assert found.select("halfway", "outcome").rows() == [(8, "reached"), (None, "not reached")]
