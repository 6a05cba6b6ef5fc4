import json
import re
import shutil

import pytest

import abm


def test_the_page_stands_alone_and_gives_the_verdict_first(finished):
    page = (finished.path / "report.html").read_text(encoding="utf-8")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.index("Validated") < page.index("<table") < page.index("<img")
    for words in ("re-fitted by this project", "Wages by experience", "Firm size", "cold start"):
        assert words in page
    assert "<li>which pairs match and train, and their wages;</li>" in page


@pytest.mark.draws
def test_the_page_is_rebuilt_from_the_folder_and_text_stays_text(scratch, finished):
    out = shutil.copytree(finished.path, scratch / "run")
    assert abm.open_run(out).report().read_bytes() == (finished.path / "report.html").read_bytes()
    manifest = finished.info
    manifest["about"]["description"] = "<script>alert(1)</script>"
    (out / "run.json").write_text(json.dumps(manifest))
    assert "&lt;script&gt;" in abm.open_run(out).report().read_text(encoding="utf-8")


def test_a_shortcut_and_a_changed_preset_are_declared(scratch, tiny):
    run = abm.run(tiny, start="stationary")
    page = (run.path / "report.html").read_text(encoding="utf-8")
    assert "stationary start" in page
    assert "skill_points = 12" in page
    assert run.moments["published"].is_null().all()
