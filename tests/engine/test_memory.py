import psutil
import pytest

import abm
from abm.engine import memory

MIB = 2**20


@pytest.mark.parametrize(
    ("membership", "group", "names"),
    [
        ("0::/", "", ("memory.max", "memory.current", "inactive_file")),
        (
            "0::/slurm/job_7/step_0",
            "slurm/job_7",
            ("memory.max", "memory.current", "inactive_file"),
        ),
        (
            "3:cpu:/\n4:memory:/docker/abc",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_the_limit_of_a_container_or_job_counts_less_what_it_holds(
    tmp_path, membership, group, names
):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(membership + "\n")
    folder, (limit, use, cache) = tmp_path / "sys/fs/cgroup" / group, names
    folder.mkdir(parents=True)
    (folder / use).write_text(f"{70 * MIB}\n")
    (folder / "memory.stat").write_text(f"anon {40 * MIB}\n{cache} {30 * MIB}\n")
    (folder / limit).write_text(f"{100 * MIB}\n")
    assert memory.available_bytes(tmp_path) == 60 * MIB
    (folder / limit).write_text("max\n")
    assert memory.available_bytes(tmp_path) == pytest.approx(
        psutil.virtual_memory().available, rel=0.5
    )


def test_a_panel_that_cannot_fit_is_refused_by_name(scratch, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2 * 2**30)
    with pytest.raises(abm.InputError, match=r"panel = 1 of workers = 20,000,000 needs about"):
        abm.run("training", workers=20_000_000, panel=1)
    assert not any(scratch.iterdir())
