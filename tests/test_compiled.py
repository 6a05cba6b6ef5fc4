import os
import subprocess
import sys

CALLER = """
from abm.compiled import compiled
from callee import SCALE, shift

@compiled
def answer(x):
    return shift(x) * SCALE
"""
CALLEE = """
from abm.compiled import compiled
SCALE = {scale}

@compiled
def shift(x):
    return x + {shift}
"""


def answer(folder, cache):
    """The result in a new process, and whether it came from the cache."""
    script = "from caller import answer; print(answer(1), len(answer.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_compiling_is_announced_once_and_loading_is_not(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(scale=10, shift=1))
    script = (
        "from abm.compiled import announcing; from caller import answer\n"
        "with announcing(), announcing(): answer(1)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for times in (1, 0):
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
        )
        assert (done.returncode, done.stderr.count(b"Compiling")) == (0, times)


def test_the_cache_is_used_and_notices_an_edit_in_another_file(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(scale=10, shift=1))
    assert answer(tmp_path, tmp_path / "cache") == (20, 0)
    assert answer(tmp_path, tmp_path / "cache") == (20, 1)
    (tmp_path / "callee.py").write_text(CALLEE.format(scale=20, shift=2))
    assert answer(tmp_path, tmp_path / "cache") == (60, 0)
    # Nothing can be created below a file, whoever asks.
    assert answer(tmp_path, tmp_path / "caller.py" / "cache") == (60, 0)
