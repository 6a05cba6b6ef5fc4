"""The site's build refuses each kind of mistake. `make docs` builds the real one."""

import subprocess
import sys

import pytest

README = """# A manual

| For | Pages |
|---|---|
| Start | [Sound](docs/sound.md), [Faulty](docs/faulty.md) |
"""
SOUND = r"""# Sound

A [script](../example.py), a [source](https://example.org) and $δ_w$.

```math
\frac{1}{1 + r}
```
"""
FAULTY = r"""# Faulty

[A page](gone.md), [an anchor](sound.md#nowhere), [a file](../gone.py) and $\frac{1}$.

![A picture](https://example.org/picture.png)

<!-- reference: example -->
"""
MODULE = '''__all__ = ["bare", "stale", "unclosed"]

def bare(): ...

def stale(workers):
    """Run.

    people: how many.
    """

def unclosed():
    """One `backtick."""
'''


@pytest.fixture(scope="module")
def built(tmp_path_factory, pytestconfig):
    root = tmp_path_factory.mktemp("manual")
    (root / "docs").mkdir()
    pages = {"docs/sound.md": SOUND, "docs/faulty.md": FAULTY, "docs/lost.md": "# Lost\n"}
    for name, text in (pages | {"README.md": README, "example.py": MODULE}).items():
        (root / name).write_text(text, encoding="utf-8")
    options = ["-q", "-W", "-c", pytestconfig.rootpath / "docs", ".", "build"]
    command = [sys.executable, "-m", "sphinx", *options]
    return root / "build", subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_each_mistake_is_named_and_nothing_else(built):
    _, build = built
    mistakes = [
        "gone.md",
        "'nowhere'",
        "gone.py",
        "bad equation",
        "lost.md",
        "loads https://example.org/picture.png",
        "example.bare has no docstring",
        "example.stale describes people",
        "example.unclosed",
    ]
    assert build.returncode == 1
    assert [mistake for mistake in mistakes if mistake not in build.stderr] == [], build.stderr
    assert build.stderr.count("WARNING") == len(mistakes), build.stderr


def test_a_page_has_all_that_it_needs_on_disk(built):
    site, _ = built
    page = (site / "docs/sound.html").read_text(encoding="utf-8")
    assert page.count("<math") == 2
    assert 'href="docs/sound.html"' in (site / "index.html").read_text(encoding="utf-8")
    assert next(site.glob("_downloads/*/example.py")).parent.name in page
    assert list(site.glob("_static/*Math*.ttf"))
    assert '"./docs/sound.html"' in (site / "_static/excerpts.js").read_text(encoding="utf-8")
