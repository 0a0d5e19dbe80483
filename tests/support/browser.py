"""Loading a local page in headless Chromium, through its DevTools pipe."""

import json
import os
import select
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from typing import NamedTuple

import pytest

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]
_LOOK = """({
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    images: [...document.images].map(image => image.naturalWidth > 0),
    text: document.body.innerText,
})"""


class Visit(NamedTuple):
    console: list[str]
    requests: list[str]  # all but the page itself and its embedded data
    overflow: int  # pixels of sideways scrolling
    images: list[bool]  # whether each was drawn
    text: str


class Browser:
    def __init__(self, process):
        self._process, self._unread, self._events, self._calls = process, b"", [], 0
        self._session = {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def visit(self, path, width):
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self._events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()
        look = self.call("Runtime.evaluate", expression=_LOOK, returnByValue=True)
        said = self._seen("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
        urls = [event["request"]["url"] for event in self._seen("Network.requestWillBeSent")]
        others = [url for url in urls if url != path.as_uri() and not url.startswith("data:")]
        return Visit(list(map(str, said)), others, **look["result"]["value"])

    def call(self, method, **params):
        self._calls += 1
        message = {"id": self._calls, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (reply := self._receive()).get("id") != self._calls:
            pass
        return reply["result"]

    def _seen(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 120)[0], "Chromium is silent"
            more = self._process.stdout.read(1 << 20)
            assert more, "Chromium has ended"
            self._unread += more
        message, self._unread = self._unread.split(b"\0", 1)
        self._events.append(json.loads(message))
        return self._events[-1]


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("install chromium to load reports in a browser")
    # Chromium takes its commands on descriptor 3, and answers on 4.
    piped = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *_FLAGS]
    if os.geteuid() == 0:
        piped.append("--no-sandbox")  # its sandbox refuses to run as root
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        subprocess.Popen(
            [*piped, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        ) as process,
    ):
        try:
            yield Browser(process)
        finally:
            process.terminate()


def assert_reads_well(browser, path):
    """Load a report at desktop and phone width, and return its text."""
    for width in (1280, 360):
        visit = browser.visit(path, width)
        assert (visit.console, visit.requests, visit.overflow) == ([], [], 0)
        assert all(visit.images)
    return visit.text
