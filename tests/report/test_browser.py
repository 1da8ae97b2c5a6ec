"""The reports in Chromium: on a screen, at the width of a page, and printed."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
# A4 is narrower than Letter. This is its width inside the margins, in CSS pixels.
PRINTED_WIDTH = 672
# The reports hold no script, so a page around them takes the measurements.
MEASURE = """<script>
onload = () => {
  const facts = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    text: page.body.innerText,
    scripts: page.scripts.length,
    images: [...page.images].map((image) => image.naturalWidth),
    fetched: page.defaultView.performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    verdict_ends: page.querySelector(".headline").getBoundingClientRect().bottom,
  }));
  document.body.textContent = JSON.stringify(facts);
};
</script>"""


@pytest.fixture
def browser(tmp_path):
    """Open some HTML from a local file, and return what Chromium prints."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(text, *flags):
        page, profile = tmp_path / "page.html", f"--user-data-dir={tmp_path / 'profile'}"
        page.write_text(text, encoding="utf-8")
        command = [program, *FLAGS, *as_root, profile, *flags, page.as_uri()]
        done = subprocess.run(command, capture_output=True, check=True, timeout=180)
        return done.stdout.decode()

    return run


def test_every_page_draws_and_fits(browser, reports, markup):
    views = [
        (report.html.replace("@media print", media), width)
        for report in reports.values()
        for media, width in (("@media print", 1100), ("@media all", PRINTED_WIDTH))
    ]
    frames = "".join(
        f'<iframe width="{width}" height="20000" srcdoc="{html.escape(page)}"></iframe>'
        for page, width in views
    )
    dom = browser(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}<body>{frames}', "--dump-dom")
    measured = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert len(measured) == len(views)
    for facts in measured:
        assert markup in facts["text"]
        assert (facts["scripts"], facts["fetched"], facts["overflow"]) == (0, 0, 0)
        assert len(facts["images"]) >= 5 and min(facts["images"]) > 0
        assert facts["verdict_ends"] < 400


@pytest.mark.parametrize(("paper", "points"), [("A4", 595), ("letter", 612)])
def test_it_prints(browser, reports, tmp_path, paper, points):
    # The page leaves the paper to the reader, whose choice this stands for.
    page = reports["risk"].html.replace("@page {", f"@page {{ size: {paper};")
    browser(page, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    widths = re.findall(rb"/MediaBox \[0 0 ([\d.]+)", (tmp_path / "page.pdf").read_bytes())
    assert 4 <= len(widths) <= 9
    assert [float(width) for width in widths] == pytest.approx([points] * len(widths), abs=1)
