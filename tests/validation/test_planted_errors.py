"""The quick version of `make study`, on fewer people."""

import pytest

import abm
from benchmarks import validate_peers
from studies.planted_errors import ERRORS, job_losers_search_at_once
from studies.validation import verdict

SMALL = {"workers": 30_000, "threads": 1}


def test_correct_runs_seldom_raise_an_alarm():
    """At the nominal 1%, two alarms among eight seeds happen less than once in 300 tries."""
    runs = [
        verdict(abm.scenario("training", **SMALL, periods=1200, seed=seed)) for seed in range(8)
    ]
    assert sum(run.status == "failed" for run in runs) <= 1


@pytest.mark.parametrize("error", ERRORS)
def test_a_planted_error_is_caught(error):
    # The subtlest error is about 7 standard errors among 30,000 people, and an alarm takes 6 and
    # an allowance, so it would be caught only half the time. Five times as many make it 15.
    sizes = SMALL | {"workers": 150_000} if error is job_losers_search_at_once else SMALL
    assert verdict(abm.scenario("training", **sizes), error).status == "failed"


@pytest.mark.parametrize(
    ("peer", "workers"), [("numpy", 20_000), ("amber", 20_000), ("mesa", 1500)]
)
def test_the_peers_of_the_benchmark_live_the_same_economy(peer, workers):
    found = validate_peers.verdict(peer, workers=workers, periods=1000, burn_in=600)
    assert found.status != "failed", found.summary
    assert "agrees" in found.moments.filter("headline")["verdict"].to_list()
