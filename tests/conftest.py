import os

# Tests run in parallel processes, and linear algebra on small matrices gains nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import copy
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partialmethod
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.backends.backend_svg import FigureCanvasSVG
from typer.testing import CliRunner

import abm
from abm import models
from abm.api import runs, sweeps
from abm.cli import app
from abm.engine.loop import Life
from abm.experiments.sweep_task import perform
from abm.results.folder import Draft

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SOLVERS = {
    type(model): type(model).solve
    for name in models.NAMES
    for model in models.presets_of(name).values()
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep each model's tests in one process, so that two do not compile the same kernel."""
    for item in items:
        words = f"{item.path.parent.name} {getattr(getattr(item, 'callspec', None), 'id', '')}"
        named = [name for name in models.NAMES if name in words]
        item.add_marker(pytest.mark.xdist_group(named[0] if named else item.path.stem))


@pytest.fixture(autouse=True)
def blank_figures(request, monkeypatch):
    """Rendering is most of a small run's time, so figures are blank unless a test `draws`."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr(FigureCanvasSVG, "print_svg", lambda *given, **how: None)
        monkeypatch.setattr(FigureCanvasPdf, "print_pdf", lambda _, path, **how: Path(path).touch())


@pytest.fixture(autouse=True)
def failing_pages(request, monkeypatch):
    """Users get only a note when a page cannot be drawn, and that would hide a bug from a test."""
    if not request.node.get_closest_marker("forgives_pages"):
        monkeypatch.setattr(Draft, "drawing", lambda draft: nullcontext())


@pytest.fixture(autouse=True)
def no_flushing(monkeypatch):
    """Waiting for the disk guards against a loss of power, which no test brings about."""
    monkeypatch.setattr(os, "fsync", lambda file: None)


@pytest.fixture(autouse=True)
def shared_steady_states(request, monkeypatch):
    """The same few economies are solved again and again. The solvers' own tests share nothing."""
    if {"models", "test_promises.py"}.isdisjoint(request.path.parts[-3:]):
        for kind, solve in SOLVERS.items():
            monkeypatch.setattr(kind, "solve", partialmethod(solved_before, solve))


def solved_before(model, solve, parameters):
    return copy.deepcopy(remembered(model, solve, parameters))


@lru_cache(maxsize=100)
def remembered(model, solve, parameters):
    return solve(model, parameters)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def tiny():
    """A training economy that is solved and lived in an instant."""
    grids = {"skill_points": 12, "productivity_points": 8, "training_cost_points": 3}
    return abm.scenario("training/uk", **grids, workers=2000, periods=40, burn_in=10)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A run of the default training economy, just large enough to validate. Do not change it."""
    out = tmp_path_factory.mktemp("finished") / "run"
    return abm.run("training", workers=100_000, snapshot_every=800, threads=1, out=out)


@pytest.fixture
def command(scratch):
    """Call the `abm` command in this process."""
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def in_process(monkeypatch):
    """Do a sweep's runs here, last first, and save starting a process."""

    class Here:
        def __init__(self, jobs):
            self.close = lambda: None

        def outcomes(self, tasks):
            return ((run, perform(task)) for run, task in reversed(list(tasks)))

    monkeypatch.setattr(sweeps, "Processes", Here)


@pytest.fixture
def no_page(monkeypatch):
    """Drawing takes most of a tiny run's time, and is no part of its state."""
    monkeypatch.setattr(runs, "write_run_page", lambda *arguments: None)
    monkeypatch.setattr(sweeps, "write_sweep_page", lambda *arguments: None)


@pytest.fixture
def stop_at():
    """`with stop_at(period):` presses Ctrl-C when the work in the block comes to that period."""

    @contextmanager
    def stopping(period):
        step = Life.step

        def until(life):
            if life.period == period:
                raise KeyboardInterrupt
            return step(life)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Life, "step", until)
            with pytest.raises(KeyboardInterrupt) as stopped:
                yield stopped

    return stopping
