"""A real browser and a running workbench, for the tests and the benchmark."""

from __future__ import annotations

import contextlib
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from riskengine.workbench.folder import Folder
from riskengine.workbench.server import Server

# Without these, Chromium itself calls its maker's hosts.
_FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
# The first curve may have to wait for the solver to compile.
_PATIENCE_MILLISECONDS = 600_000


def chromium_path() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    """The Chromium that is on PATH, with no window."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium_path(), args=_FLAGS)
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def serving(path: Path) -> Iterator[Server]:
    """A workbench on a file or a folder, in this process."""
    with Server(*Folder.around(path), port=0) as server:
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.stop()
            thread.join()


def wait_for_curve(page: Page, *, checked: bool = False) -> None:
    """Wait until the curve is current. `checked` waits for its further checks too."""
    wanted = "#risk[data-state=current]"
    if checked:
        wanted += "[data-checked=true]"
    page.wait_for_selector(wanted, state="attached", timeout=_PATIENCE_MILLISECONDS)
