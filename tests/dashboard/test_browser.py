"""The dashboard as a user meets it: the real command, in a real browser."""

from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

import abm
from abm import models
from abm.report.words import number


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
