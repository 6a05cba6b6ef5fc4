"""A dashboard on loopback, and the system's Chromium driven through its DevTools protocol."""

import base64
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest
from websockets.sync.client import connect

PATIENCE = 120  # seconds: a first run compiles, on a machine busy with other tests
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless", "--disable-gpu", "--disable-dev-shm-usage", "--no-first-run",
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-port=0", "--window-size=1500,1000",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),  # or it refuses root
)  # fmt: skip
# The server, with a record of every address that it looks up, connects to or sends to.
WATCHED_SERVER = """
import sys
def watch(event, details):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        print("Reached out:", event, details, flush=True)
        raise OSError("This test allows no outgoing connection.")
sys.addaudithook(watch)
from abm.cli import main
main()
"""


def eventually(look, what):
    deadline = time.monotonic() + PATIENCE
    while not (seen := look()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.1)
    return seen


@pytest.fixture
def wait():
    return eventually


@contextmanager
def running(words, log, pattern, **options):
    """A process, and the first match of `pattern` in its output. It ends with its children."""
    with log.open("w") as output:
        process = psutil.Popen(words, stdout=output, stderr=subprocess.STDOUT, **options)

    def announced():
        assert process.poll() is None, log.read_text()
        return re.search(pattern, log.read_text())

    try:
        yield process, eventually(announced, pattern)[0]
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


class Server:
    def __init__(self, process, url, log):
        self.process, self.url, self.log = process, url, log

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE)


class Browser:
    """One tab, used with a real mouse and keyboard. `events` is all that Chromium reported."""

    def __init__(self, socket):
        self._socket, self._calls, self._tab, self.events = socket, 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._tab = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Network.enable")
        self.call("Runtime.enable")
        self.call("Log.enable")

    def call(self, method, **params):
        self._calls += 1
        message = {"id": self._calls, "method": method, "params": params, **self._tab}
        self._socket.send(json.dumps(message))
        while (reply := json.loads(self._socket.recv(PATIENCE))).get("id") != self._calls:
            self.events.append(reply)
        assert "error" not in reply, reply
        return reply["result"]

    def reported(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def read(self, selector, what="innerText"):
        return self._evaluate(f"document.querySelector({selector!r})?.{what}")

    def _evaluate(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        return answer["result"].get("value")

    def wait_for(self, selector, text):
        try:
            eventually(lambda: text in (self.read(selector) or ""), f"{text!r} in {selector}")
        except AssertionError as error:
            error.add_note(f"The page says: {self.read('body')}")
            raise

    def click(self, selector):
        self.read(selector, "scrollIntoView({block: 'center', behavior: 'instant'})")
        self._mouse("mousePressed", selector)
        self._mouse("mouseReleased", selector)

    def choose(self, menu, text):
        self.click(menu)
        items = "[...document.querySelectorAll('.menuable__content__active .v-list-item')]"
        item = f"{items}.find(item => item.textContent.trim() == {text!r})"
        eventually(lambda: self._evaluate(f"!!{item}"), f"{text} in {menu}")
        self._evaluate(f"{item}.click()")

    def search(self, menu, text):
        self.click(f"{menu} input")
        self.read(f"{menu} input", "select()")
        self.call("Input.insertText", text=text)

    def drag(self, knob, across):
        """Pull a slider's thumb to a share of its track."""
        self._mouse("mousePressed", f"{knob} .v-slider__thumb")
        self._mouse("mouseMoved", f"{knob} .v-slider", across)
        self._mouse("mouseReleased", f"{knob} .v-slider", across)

    def _mouse(self, kind, selector, across=0.5):
        box = eventually(lambda: self.read(selector, "getBoundingClientRect().toJSON()"), selector)
        place = {"x": box["x"] + across * box["width"], "y": box["y"] + box["height"] / 2}
        self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def enter(self, selector, text):
        self.click(selector)
        self.read(selector, "select()")
        self.call("Input.insertText", text=text)
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key="Enter", windowsVirtualKeyCode=13)

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))


@pytest.fixture
def calibrated(repository, tmp_path):
    """A user's file, with one other fit, of an economy whose path takes a moment."""
    model = (repository / "scenarios/diamond_mortensen_pissarides.py").as_posix()
    file = tmp_path / "calibrated.toml"
    file.write_text(
        f"""
        base = "{model}"
        parameters = {{ vacancy_cost = 0.45 }}
        [[calibrations]]
        source = "<i>mine</i>.csv"
        estimates = {{ vacancy_cost = 0.45 }}
        targets = {{ unemployment_rate = 0.07 }}
        alternatives = [{{ vacancy_cost = 0.35 }}]
        """,
        encoding="utf-8",
    )
    return file


@pytest.fixture
def browser(tmp_path):
    if not CHROMIUM:
        pytest.skip("Chromium is missing, so the dashboard was not tested in a browser.")
    words = [CHROMIUM, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", "about:blank"]
    with (
        running(words, tmp_path / "chromium.log", r"ws://127\.0\.0\.1:\S+(?=\n)") as (_, address),
        connect(address, max_size=None, proxy=None, open_timeout=PATIENCE) as socket,
    ):
        yield Browser(socket)


@pytest.fixture
def serve(tmp_path):
    """Start `abm dashboard` with these arguments, on a free port."""

    def start(*arguments):
        words = [sys.executable, "-c", WATCHED_SERVER, "dashboard", *arguments, "--port", "0"]
        environment = os.environ | {"SOLARA_HOME": str(tmp_path / "solara")}
        log = tmp_path / "server.log"
        server = running(words, log, r"http://\S+(?= \()", env=environment, cwd=tmp_path)
        return Server(*stack.enter_context(server), log)

    with ExitStack() as stack:
        yield start
