"""The dashboard as a user meets it: the real command, in a real browser."""

import re
import shlex
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

import abm
from abm import models
from abm.report.brief.units import rounded
from abm.report.words import number


@pytest.fixture
def shared_steady_states():
    """In place of the suite's copies, from which a nearby solve ends on other last digits."""


def status(url, path, **headers):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response.status


# The name in the test's id puts it with the model's other tests, which compile the same kernel.
@pytest.mark.parametrize("model", ["informality"])
def test_a_user_steps_moves_a_slider_and_meets_no_equilibrium(model, browser, serve, tmp_path):
    def shows_oracle(**changes):
        rate = abm.solve(model, **changes).moments["unemployment_rate"]
        browser.wait_for(".tile .oracle", f"oracle {number(rate)}")

    server = serve(model, "--workers", "5000")
    browser.call("Page.navigate", url=server.url)
    browser.wait_for(".clock", "Quarter 1 of")
    shows_oracle()
    assert re.fullmatch(r"gap to oracle [\d,.]+%", browser.read(".tile .gap"))
    stride = int(browser.read(".periods .v-select__selection"))
    first_path = browser.read(".line.agents", "outerHTML")
    browser.click(".step")
    browser.wait_for(".clock", f"Quarter {1 + stride} of")
    assert browser.read(".line.agents", "outerHTML") != first_path

    # A higher tax: the oracle moves, and the same agents carry on.
    browser.drag("#employer_tax", across=0.5)
    browser.wait_for(".changed", "Employer tax")
    tax = float(browser.read("#employer_tax .box input", "value"))
    assert tax > abm.scenario(model).parameters["employer_tax"]
    shows_oracle(employer_tax=tax)
    browser.click(".step")
    browser.wait_for(".clock", f"Quarter {1 + 2 * stride} of")

    # Formal output worth next to nothing: a message, and the economy before it lives on.
    browser.drag("#price_formal", across=0)
    browser.wait_for(".message", "No equilibrium")
    browser.click(".step")
    browser.wait_for(".clock", f"Quarter {1 + 3 * stride} of")
    shows_oracle(employer_tax=tax)
    browser.screenshot(tmp_path / "no-equilibrium.png")
    browser.enter("#price_formal .box input", "0.9")
    shows_oracle(employer_tax=tax, price_formal=0.9)
    assert browser.read(".message") is None

    other = next(name for name in models.presets_of(model) if name != abm.scenario(model).preset)
    browser.choose(".preset", other)
    browser.wait_for(".clock", "Quarter 1 of")
    browser.wait_for("title", f"{model}/{other} ")
    assert browser.read(".changed") is None

    # The page asked only its server for things, and got them all.
    asked = [sent["request"]["url"] for sent in browser.reported("Network.requestWillBeSent")]
    assert [url for url in asked if not url.startswith((f"{server.url}/", "data:"))] == []
    assert any("/_solara/cdn/" in url for url in asked)
    logged = [added["entry"] for added in browser.reported("Log.entryAdded")]
    assert [entry for entry in logged if entry["level"] == "error"] == []
    assert browser.reported("Runtime.exceptionThrown") == []

    # The server is on loopback, answers only its own page, and fetches no missing script.
    sockets = server.process.net_connections()
    assert [one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN] == ["127.0.0.1"]
    assert status(server.url, "/readyz") == 200
    for host in ("elsewhere.invalid", "[", "[::1", "localhost:x", "x@localhost", "localhost/x"):
        assert status(server.url, "/readyz", Host=host) == 403
    assert status(server.url, "/readyz", Origin="http://elsewhere.invalid") == 403
    assert status(server.url, "/_solara/cdn/missing@1/missing.js") == 404
    assert server.interrupt() == 130
    output = server.log.read_text()
    assert "Reached out" not in output
    assert "Traceback" not in output


def test_an_adviser_moves_a_lever_and_takes_the_brief_home(
    browser, serve, command, calibrated, wait, tmp_path
):
    server = serve(str(calibrated), "--workers", "20000")
    browser.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    browser.call("Page.navigate", url=server.url)
    browser.wait_for(".status", "Move a lever")
    assert "<i>mine</i>.csv" in browser.read(".about")

    browser.enter("#benefit .box input", "<i>lots</i>")
    browser.wait_for(".message", "'<i>lots</i>' is not allowed")
    browser.choose(".starts", "In a year")
    browser.drag("#benefit", across=0.6)
    browser.wait_for("h1", "Benefit raised from 0.6 to")
    browser.wait_for("#benefit .gloss", "Was 0.6")
    benefit = float(browser.read("#benefit .box input", "value"))
    before, after = (abm.solve(calibrated, benefit=one).moments for one in (0.6, benefit))
    rise = 100 * (after["unemployment_rate"] - before["unemployment_rate"])
    browser.wait_for(".long-run", f"unemployment rises by {rounded(rise, False)} points")

    browser.wait_for(".downloads", "abm compare")
    browser.click(".path .play")
    browser.wait_for(".path", "20,000 agents")
    assert browser.read(".path .line.agents", "outerHTML")
    assert browser.read(".gains img", "naturalWidth") > 0

    # The files and the command on the page give the page's brief, with its range over fits.
    for name in ("brief.html", "reform.toml", "baseline.toml"):
        browser.click(f".downloads .{name.partition('.')[0]}")
        wait((tmp_path / name).exists, name)
    assert command(*shlex.split(browser.read(".command"))[1:], "--out", "again").exit_code == 0
    brief, again = (
        re.sub(r'src="data:[^"]*"', "", (tmp_path / name).read_text(encoding="utf-8"))
        for name in ("brief.html", "again/report.html")  # the suite leaves its own figures blank
    )
    assert brief == again
    assert "Starting in 1 year, announced now." in brief
    assert "Over equally good fits" in browser.read(".ranges")

    browser.click(".tabs .explorer")
    browser.wait_for(".clock", "Month 1 of")
    browser.click(".tabs .desk")
    browser.wait_for("h1", "Benefit raised")
    browser.search(".country", "turk")
    browser.choose(".country", "Türkiye (Turkiye)")
    browser.wait_for(".about", "a starting point")
    browser.wait_for("h1", "Türkiye")
    wait(lambda: not browser.read(".command"), "the last economy's downloads to go")

    assert browser.reported("Runtime.exceptionThrown") == []
    assert server.interrupt() == 130
    assert "Traceback" not in server.log.read_text()
