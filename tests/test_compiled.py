import errno
import os
import subprocess
import sys
import time
from importlib import import_module
from unittest.mock import Mock

import pytest

from abm import compiled
from abm.kernels.draws import uniforms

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


def imported(folder, monkeypatch, files, module):
    """A module of these files, as a new process would import it."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        # Older numbas compile again if a file's date has changed.
        if not (folder / name).exists() or (folder / name).read_text() != text:
            (folder / name).write_text(text)
    for name in [name for name in sys.modules if name.startswith(("mine", "caller", "callee"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(compiled, "_BEGAN", time.time() + 1)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "cache"))
    return import_module(module)


def test_an_edit_in_a_subpackage_is_noticed(tmp_path, monkeypatch):
    for scale, hits in ((10, 0), (10, 1), (20, 0)):
        files = {
            "mine/__init__.py": "",
            "mine/kernel.py": CALLER.replace("from callee", "from .parts"),
            "mine/parts/__init__.py": "try:\n    from .deep import *\nfinally:\n    pass\n",
            "mine/parts/deep.py": CALLEE.format(scale=scale, shift=1),
        }
        kernel = imported(tmp_path, monkeypatch, files, "mine.kernel").answer
        assert (kernel(1), len(kernel.stats.cache_hits)) == (2 * scale, hits)


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_again(damaged, tmp_path, monkeypatch):
    files = {"callee.py": CALLEE.format(scale=10, shift=1)}
    imported(tmp_path, monkeypatch, files, "callee").shift(1)
    (file,) = tmp_path.rglob(damaged)
    file.write_bytes(b"")
    for hits in (0, 1):
        shift = imported(tmp_path, monkeypatch, {}, "callee").shift
        assert (shift(1), len(shift.stats.cache_hits)) == (2, hits)


def test_a_full_cache_costs_only_a_message(tmp_path, monkeypatch, capsys):
    files = {"callee.py": CALLEE.format(scale=10, shift=1)}
    shift = imported(tmp_path, monkeypatch, files, "callee").shift
    monkeypatch.setattr(os, "replace", Mock(side_effect=OSError(errno.ENOSPC, "No space left")))
    assert shift(1) == 2
    assert "No space left" in capsys.readouterr().err


def test_without_the_jit_a_users_function_is_python_and_our_draws_are_the_same():
    script = (
        "from abm.compiled import compiled; from abm.kernels.draws import stream, uniform\n"
        "draw = compiled(lambda period: uniform(stream(1, period, 3), 0))\n"
        "print(type(draw).__name__, *map(draw, range(20)))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    draws = [str(uniforms(1, period, 3, 1)[0]) for period in range(20)]
    assert done.stdout.decode().split() == ["function", *draws], done.stderr
