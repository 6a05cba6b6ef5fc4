"""What every model owes its users, checked through the public interface."""

from dataclasses import replace
from importlib import import_module

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import abm
from abm import models
from abm.experiments.trial import prepare
from abm.inputs.scenario import model_of
from abm.modeling import DeclaredModel
from abm.results import checkpoint, labor
from abm.results.columns import columns_of

EVERY = [
    f"{name}/{owner.catalog.default}"
    for name in models.NAMES
    for owner in (models.load(name), *models.load(name).applications)
]
MARKETS = [name for name in EVERY if model_of(abm.scenario(name)).reformable]


def short(name, workers, **options):
    scenario = abm.scenario(name, workers=workers, seed=4, **options)
    return scenario if prepare(scenario).plan.cohort else scenario.replace(periods=12, burn_in=6)


def impatience(scenario):
    """A reform that every market can have."""
    rate = "interest_rate" if "interest_rate" in scenario.parameters else "discount_rate"
    return {"period": 2, "parameters": {rate: 1.1 * scenario.parameters[rate]}}


def lived(scenario):
    economy = abm.Economy(scenario)
    economy.run_model()
    return economy


def assert_same(one, other):
    for table in ("timeseries", "workers", "firms"):
        if getattr(one, table) is not None:
            assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


@pytest.mark.draws
@pytest.mark.parametrize("name", EVERY)
def test_the_run_folder_is_complete_and_the_same_on_any_threads(name, scratch):
    # Enough people for two threads to share them, and not a whole number of blocks.
    scenario = short(name, 140_001)
    run, model = abm.run(scenario, threads=1, panel=0.01), model_of(scenario)
    assert_same(run, lived(scenario.replace(threads=2)))

    workers, firms = run.workers, run.firms
    assert workers.columns[:4] == ["worker_id", "state", "firm_id", "wage"]
    assert workers["worker_id"].is_unique().all()
    if firms is not None:
        headcounts = workers.drop_nulls("firm_id").group_by("firm_id").agg(size=pl.len())
        assert dict(headcounts.rows()) == dict(
            firms.filter(pl.col("size") > 0).select("firm_id", "size").rows()
        )
    people, spells = run.panel.collect(), run.table("spells")
    assert spells["length"].sum() == len(people)
    assert set(people["state"]) >= set(workers["state"].mode())
    assert run.moments["moment"].to_list() == list(abm.solve(name).moments)
    for table in run.tables:
        assert set(pq.read_schema(run.path / f"{table}.parquet").names) <= set(columns_of(model))
    assert model.title in (run.path / "report.html").read_text(encoding="utf-8").replace(
        "&#39;", "'"
    )


@pytest.mark.parametrize("name", EVERY)
def test_people_read_in_pieces_are_those_read_at_once(name, monkeypatch):
    monkeypatch.setattr(labor, "_PIECE", 101)
    simulation = prepare(short(name, 1000)).begin().finish().simulation
    for stride in (1, 3):
        pieces = pl.concat(labor.in_pieces(simulation, 1000, stride))
        assert_frame_equal(pieces, simulation.workers(slice(None))[::stride], check_exact=True)


@pytest.mark.parametrize("name", EVERY)
def test_a_scenario_compared_with_itself_has_no_effect_at_all(name, scratch):
    scenario = short(name, 3000)
    found = abm.compare(scenario, scenario, horizon=3)
    changes = [found.effects.select("oracle_effect", "simulated_effect", "lower", "upper")]
    if model_of(scenario).reformable:
        changes += [found.winners.select("income_change", "employed_change")]
        changes += [found.accounts.select("change")]
        everyone = found.winners.filter(by="everyone")
        assert 0 < everyone["base_employed"].item() < 3
    for table in changes:
        assert set(table.unpivot()["value"].drop_nulls()) == {0.0}
    assert not found.unfunded


@pytest.mark.parametrize("expectations", ["rational", "learning"])
@pytest.mark.parametrize("name", MARKETS)
def test_a_reform_of_size_zero_changes_no_bit(name, expectations):
    scenario = short(name, 3000, expectations=expectations)
    nothing = [{"period": 5, "parameters": scenario.parameters}]
    assert_same(lived(scenario), lived(scenario.replace(reforms=nothing)))


@pytest.mark.parametrize("name", MARKETS)
def test_learners_never_call_the_equilibrium_solver(name, monkeypatch):
    def forbidden(*arguments, **options):
        raise AssertionError("The agents asked for the equilibrium.")

    scenario = short(name, 3000, expectations="learning")
    trial = prepare(scenario.replace(periods=80, reforms=[impatience(scenario)]))
    monkeypatch.setattr(type(trial.model), "solve", forbidden)
    declared = isinstance(trial.model, DeclaredModel)
    home = "declared.exact" if declared else f"models.{scenario.model}"
    oracle = import_module(f"abm.{home}.oracle")
    for key, function in vars(oracle).items():
        if getattr(function, "__module__", None) == oracle.__name__ and callable(function):
            monkeypatch.setattr(oracle, key, forbidden)
    blind = replace(trial, eras=tuple(era._replace(steady=None) for era in trial.eras))
    beliefs = blind.begin().finish().timeseries().select(pl.col("^belief_.*$"))
    assert beliefs.row(0) != beliefs.row(-1)


@pytest.mark.parametrize(
    ("name", "expectations"),
    [(name, kind) for name in EVERY for kind in model_of(abm.scenario(name)).expectations[:2]],
)
def test_a_checkpoint_holds_all_that_changes(name, expectations, scratch):
    scenario = short(name, 3000, expectations=expectations)
    if name in MARKETS:
        scenario = scenario.replace(periods=60, reforms=[impatience(scenario)])
    trial = prepare(scenario)
    unbroken, resumed = trial.begin(), trial.begin()
    while unbroken.period < trial.plan.periods // 2:
        unbroken.step()
    checkpoint.save(scratch / "saved.npz", {}, unbroken.period, unbroken)
    resumed.skip_to(unbroken.period)
    checkpoint.Checkpoint(scratch / "saved.npz").load_into(resumed)
    ends = [
        (
            life.timeseries(),
            life.simulation.workers(slice(None)),
            trial.measure(life).evidence.moments,
        )
        for life in (unbroken.finish(), resumed.finish())
    ]
    for one, other in zip(*ends, strict=True):
        assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize("name", models.NAMES)
def test_every_published_figure_belongs_to_a_preset_and_a_moment(name):
    for model in {*models.presets_of(name).values()}:
        experiments = {preset.experiment for preset in model.catalog.presets.values()}
        moments = {moment.name for moment in model.moments}
        for row in model.published:
            assert row.experiment in experiments
            assert {
                row.moment,
                row.moment.removesuffix("_change").removesuffix("_relative"),
            } & moments
