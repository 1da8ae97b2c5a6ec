"""A workbench on a folder of its own, reached over HTTP or through a real browser."""

import contextlib
import http.client
import json
import os
import re
import tomllib
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from riskengine import copy_example
from riskengine.workbench.wire import packed
from validation.browser import chromium, chromium_path, serving, wait_for_curve

expect.set_options(timeout=30_000)


@pytest.fixture
def folder(tmp_path):
    """Holds case.toml. What lies beside it is outside the workbench."""
    copy_example("wing-hole", tmp_path / "work")
    return tmp_path / "work"


class Client:
    def __init__(self, address, folder):
        parts = urlsplit(address)
        self.host, self.token, self.folder = parts.netloc, parts.query.partition("=")[2], folder

    def request(self, path, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection(self.host, timeout=600)) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            response.body = response.read()
            return response

    def post(self, name, body):
        return json.loads(self.request(f"/{self.token}/{name}", body).body.splitlines()[-1])

    def call(self, name, **fields):
        return self.post(name, json.dumps(fields))

    def data(self, path="case.toml"):
        return packed(tomllib.loads((self.folder / path).read_text(encoding="utf-8")))

    def run(self, task, data=None, path="case.toml", **options):
        return self.call("run", task=task, path=path, data=data or self.data(path), options=options)


@pytest.fixture
def client(folder):
    with serving(folder) as server:
        yield Client(server.address, folder)


@pytest.fixture(scope="module")
def browser():
    if chromium_path() is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    with chromium() as running:
        yield running


class Line:
    """A drawn line. It is the same line in a plot of another height, as when a message appears."""

    def __init__(self, path):
        self.path = path
        self.points = np.array(re.findall(r"-?[\d.]+", path), dtype=float).reshape(-1, 2)
        heights = self.points[:, 1]
        heights[:] = 100 * (heights - heights.min()) / np.ptp(heights)

    def __eq__(self, other):
        ours, theirs = self.points, other.points
        return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=0, atol=0.1)


class Bench:
    """The page, in the words of someone who uses it."""

    def __init__(self, page):
        self.page = page
        self.risk, self.status = page.locator("#risk"), page.locator("#risk .status")

    def field(self, key):
        return self.page.locator(f'[name="{key}"]:visible')

    def row(self, key):
        return self.page.locator(f'#form [data-key="{key}"]')

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()

    def section(self, name):
        self.page.locator(".section > summary").get_by_text(name, exact=True).click()

    def curve(self, **more):
        """The first line as it is drawn, once it is current."""
        wait_for_curve(self.page, **more)
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return self.line()

    def line(self):
        return Line(self.risk.locator(".data .series:not(.pinned) .line").last.get_attribute("d"))

    def run(self, task):
        self.page.locator(f"#{task} .primary").click()
        self.page.wait_for_selector(f"#{task}:not([data-state=running])", timeout=600_000)
        expect(self.page.locator(f"#{task}")).to_have_attribute("data-state", "current")
        self.look(task)
        return self.page.locator(f"#{task} .result")

    def look(self, name):
        """Save the screen at both sizes, if RISKENGINE_SCREENSHOTS names a folder."""
        if folder := os.environ.get("RISKENGINE_SCREENSHOTS"):
            for width, height in ((1920, 1080), (1366, 768)):
                self.page.set_viewport_size({"width": width, "height": height})
                self.page.wait_for_timeout(250)
                self.page.screenshot(path=f"{folder}/{name}-{width}.png")

    def save(self):
        self.press("Save")
        expect(self.page.locator("#saved")).to_have_text("Saved")

    def download(self, name):
        with self.page.expect_download(timeout=600_000) as started:
            self.press(name)
        return started.value.path()


@pytest.fixture
def opened(browser):
    """Serve a file or a folder, and load its page. No page may fail, or ask another host."""
    faults, strays = [], []
    with contextlib.ExitStack() as stack:

        def load(path):
            server = stack.enter_context(serving(path))
            own = (server.address.partition("?")[0], "data:", "blob:")
            context = browser.new_context(viewport={"width": 1366, "height": 768})
            stack.callback(context.close)
            context.set_default_timeout(30_000)
            context.on("request", lambda sent: sent.url.startswith(own) or strays.append(sent.url))
            page = context.new_page()
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
            page.goto(server.address)
            return Bench(page)

        yield load
    assert (faults, strays) == ([], [])


@pytest.fixture
def bench(opened, folder):
    ready = opened(folder / "case.toml")
    ready.curve()
    return ready
