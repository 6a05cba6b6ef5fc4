import os
import random
import shutil
import signal
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

import abm
from abm.api import runs
from abm.engine.loop import Life

pytestmark = pytest.mark.usefixtures("no_page")

REFORMS = [{"period": 7, "parameters": {"separation_rate": 0.05, "learning_prob": 0.1}}]


class PowerCutError(BaseException):
    pass


def tables(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.parquet")}


def interrupt(scenario, out, period, monkeypatch):
    step = Life.step

    def until(life):
        if life.period == period:
            raise PowerCutError
        return step(life)

    with monkeypatch.context() as patch:
        patch.setattr(Life, "step", until)
        with pytest.raises(PowerCutError):
            abm.run(scenario, out=out)


def test_a_run_cut_off_at_any_rename_resumes_to_the_same_bytes(scratch, tiny, monkeypatch):
    """Files change only by being renamed, so these are all the states that a kill can leave."""
    scenario = tiny.replace(
        periods=12, checkpoint_every=5, panel=0.1, reforms=REFORMS, snapshot_every=4
    )
    unbroken, replace = tables(abm.run(scenario).path), Path.replace
    # The first rename creates run.json; before it there is nothing to resume.
    for cut in count(1):
        renames, out = count(), scratch / str(cut)

        def rename(source, target, renames=renames, cut=cut):
            if next(renames) == cut:
                raise PowerCutError
            return replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", rename)
            try:
                abm.run(scenario, out=out)
                break
            except PowerCutError:
                pass
        with pytest.raises(abm.InputError, match="not complete"):
            abm.open_run(out)
        assert tables(abm.resume(out).path) == unbroken
        assert not (out / "unfinished").exists()
    assert cut > 25


def work_until_killed(scenario, out, seconds):
    runs.write_run_page = lambda *arguments: None
    abm.Economy(scenario).step()
    signal.signal(signal.SIGALRM, lambda *arguments: os.kill(os.getpid(), signal.SIGKILL))
    signal.setitimer(signal.ITIMER_REAL, seconds)
    abm.resume(out)


def test_a_run_killed_again_and_again_ends_the_same(scratch, tiny, monkeypatch):
    scenario = tiny.replace(periods=400, checkpoint_every=20, panel=0.01, reforms=REFORMS)
    interrupt(scenario, "killed", 3, monkeypatch)
    moments, endings = random.Random(0), []
    for _ in range(3):
        arguments = scenario, scratch / "killed", moments.uniform(0.05, 0.3)
        process = get_context("spawn").Process(target=work_until_killed, args=arguments)
        process.start()
        process.join()
        endings.append(process.exitcode)
    assert -signal.SIGKILL in endings
    assert tables(abm.resume("killed").path) == tables(abm.run(scenario).path)


def test_a_damaged_or_foreign_checkpoint_is_refused_by_name(scratch, tiny, monkeypatch, command):
    for out, seed in (("one", 1), ("two", 2)):
        interrupt(tiny.replace(checkpoint_every=5, seed=seed), out, 12, monkeypatch)
    file = scratch / "one/unfinished/checkpoint.npz"
    whole = file.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"\xff" * 300 + whole[middle + 300 :]):
        file.write_bytes(damaged)
        with pytest.raises(abm.InputError, match=r"checkpoint\.npz is damaged"):
            abm.resume("one")
    shutil.copy(scratch / "two/unfinished/checkpoint.npz", file)
    refused = command("resume", "one")
    assert refused.exit_code == 2
    assert "another scenario: it has seed = 2" in refused.stderr
    assert command("resume", "two").exit_code == command("resume", "two").exit_code == 0


def test_policies_branch_from_one_saved_burn_in(scratch, tiny):
    trunk = abm.run(tiny, checkpoint_every=100, periods=5)
    for rate in (0.02, 0.08):
        branch = abm.run(tiny, separation_rate=rate, branch_from=trunk.path)
        whole = abm.run(tiny, reforms=[{"period": 0, "parameters": {"separation_rate": rate}}])
        for name in whole.tables:
            assert_frame_equal(branch.table(name), whole.table(name), check_exact=True)
    with pytest.raises(abm.InputError, match="seed = 9 is not allowed"):
        abm.run(tiny, seed=9, branch_from=trunk.path)
    with pytest.raises(abm.InputError, match="--checkpoint-every"):
        abm.run(tiny, branch_from=whole.path)
