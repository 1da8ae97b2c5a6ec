"""The workbench: from a slider's move to the redrawn curve, in Chromium, on `wing-hole`."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from riskengine import copy_example
from validation.browser import chromium, chromium_path, wait_for_curve
from validation.timing import Measurement

SLIDERS = ("eifs.median", "max_stress.location", "inspection[1].pod.median")
POSITIONS = (-40, 35, -25, 20, -10, 45, -5, 30, -15, 10)
TARGET_MILLISECONDS = 150

# Moves a slider through `positions`, one each frame. The time runs from the last move to the end of
# the frame that shows a new curve as current. Curves shown as current before then are counted.
_MOVE = """async ([key, positions]) => {
  const slider = document.getElementById(`at-${encodeURIComponent(key)}-slider`);
  const view = document.getElementById("risk");
  const line = () => view.querySelector(".series .line").getAttribute("d");
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const before = line();
  let [start, wrong] = [0, 0];
  for (const position of positions) {
    if (start) await frame();
    start = performance.now();
    slider.value = position;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    wrong += view.dataset.state === "current";
  }
  await new Promise((done) => new MutationObserver((_, watcher) => {
    if (view.dataset.state === "current") done(watcher.disconnect());
  }).observe(view, { attributes: true }));
  await frame();
  return [performance.now() - start, wrong + (line() === before)];
}"""


def measurements(shared: Path) -> Iterator[Measurement]:
    if chromium_path() is None:
        raise SystemExit("This benchmark needs chromium on PATH.")
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        (case,) = copy_example("wing-hole", Path(scratch))
        command = [sys.executable, "-m", "riskengine", "serve", case, "--no-browser", "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(server.stdout.readline().strip())
                wait_for_curve(page, checked=True)
                moves = [page.evaluate(_MOVE, [key, [n]]) for key in SLIDERS for n in POSITIONS]
                drags = [page.evaluate(_MOVE, [key, [*range(-80, -20)]]) for key in SLIDERS]
            finally:
                server.terminate()
    times, limit = [time for time, _ in moves], {"at_most": TARGET_MILLISECONDS}
    yield Measurement(f"One move: median of {len(times)}", statistics.median(times), "ms", **limit)
    yield Measurement("One move: slowest", max(times), "ms", **limit)
    ends = [time for time, _ in drags]
    yield Measurement("After a drag of 60 frames: slowest of 3", max(ends), "ms", **limit)
    wrong = sum(count for _, count in (*moves, *drags))
    yield Measurement("Old curves shown as current", wrong, "", at_most=0)
