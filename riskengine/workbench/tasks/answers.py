"""Answers as the page shows them, and as files to download."""

from __future__ import annotations

import dataclasses
import functools
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.files import scratch_folder
from riskengine.io.netcdf import save_result
from riskengine.report.answer import Answer, Section
from riskengine.report.plots.timeline import TimelinePicture
from riskengine.report.render import html, sheets
from riskengine.workbench.folder import Folder

_MOST_KEPT = 24
_WRITERS: dict[str, Callable[[Any, Path], object]] = {
    "h5": lambda answer, path: save_result(answer.result, path),
    "xlsx": sheets.export,
}
# matplotlib's settings are global, and it changes them while it draws.
_drawing = threading.Lock()


def _bands(picture: TimelinePicture) -> list[dict[str, Any]]:
    """Where each tail's row is in a timeline that has been drawn, as shares of its height."""
    (axes,) = picture.draw().axes
    box, (bottom, top) = axes.get_position(), axes.get_ylim()
    height = box.height / (bottom - top)
    first = 1 - box.y1 + (-0.5 - top) * height
    return [
        {"tail": tail, "top": first + row * height, "height": height}
        for row, tail in enumerate(picture.tails)
    ]


def _for_page(answer: Answer, name: str) -> dict[str, Any]:
    """An answer's HTML and its diagnostics, and the rows of each timeline in it."""
    timelines = []

    def kept(block: Any) -> Any:
        if isinstance(block, TimelinePicture):  # Its figure is wanted again, as it was laid out.
            block = dataclasses.replace(block, draw=functools.cache(block.draw))
            timelines.append(block)
        return block

    sections: list[Section] = [
        dataclasses.replace(section, blocks=[*map(kept, section.blocks)])
        for section in answer.sections()
    ]
    with _drawing:
        text = html.fragment(dataclasses.replace(answer, sections=lambda: sections), name=name)
        bands = [_bands(each) for each in timelines]
    warnings = [each.to_dict() for each in answer.diagnostics_by_code]
    return {"html": text, "timelines": bands, "diagnostics": warnings}


class RecentAnswers:
    """The latest answers, each under a name by which the page asks for its files."""

    def __init__(self) -> None:
        self._answers: dict[str, Answer] = {}
        self._lock = threading.Lock()

    def keep(self, answer: Answer) -> str:
        """Keep an answer, and give its name."""
        name = secrets.token_hex(6)
        with self._lock:
            self._answers[name] = answer
            if len(self._answers) > _MOST_KEPT:
                oldest = next(iter(self._answers))
                del self._answers[oldest]
        return name

    def shown(self, answer: Answer, on_screen: Answer | None = None) -> dict[str, Any]:
        """Keep an answer, and give its HTML, or that of another form of it `on_screen`."""
        name = self.keep(answer)
        files = ["html", "xlsx"]
        if answer.result is not None:
            files.append("h5")
        return {**_for_page(on_screen or answer, f"a{name}-"), "answer": name, "files": files}

    def named(self, name: str) -> Answer:
        """An answer that was kept."""
        if (answer := self._answers.get(name)) is None:
            raise InputError("That answer is no longer kept", "run it again")
        return answer

    def shown_once(self, answer: Answer) -> dict[str, Any]:
        """The HTML of an answer that has no files, and so need not be kept."""
        return _for_page(answer, f"a{secrets.token_hex(6)}-")

    def file(self, folder: Folder, name: str, ending: str) -> bytes:
        """What --report, --csv or --output would write for an answer."""
        answer = self.named(name)
        if ending == "html":
            with _drawing:
                return html.document([answer]).encode()
        if ending not in _WRITERS or (ending == "h5" and answer.result is None):
            raise InputError("That answer has no such file", "choose another")
        try:
            with scratch_folder(folder.root) as scratch:
                path = scratch / f"answer.{ending}"
                _WRITERS[ending](answer, path)
                return path.read_bytes()
        except OSError as error:
            problem = f"The file cannot be made in the workbench's folder ({error.strerror})"
            raise InputError(problem, "start the workbench where you may write") from None
