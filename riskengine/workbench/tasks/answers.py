"""Answers as the page shows them, and as files to download."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.files import scratch_folder
from riskengine.io.netcdf import save_result
from riskengine.report.answer import Answer
from riskengine.report.render import html, sheets
from riskengine.workbench.folder import Folder

_MOST_KEPT = 24
_WRITERS: dict[str, Callable[[Any, Path], object]] = {
    "h5": lambda answer, path: save_result(answer.result, path),
    "xlsx": sheets.export,
}
# matplotlib's settings are global, and it changes them while it draws.
_drawing = threading.Lock()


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
        with _drawing:
            text = html.fragment(on_screen or answer, name=f"a{name}-")
        files = ["html", "xlsx"]
        if answer.result is not None:
            files.append("h5")
        return {"html": text, "answer": name, "files": files}

    def file(self, folder: Folder, name: str, ending: str) -> bytes:
        """What --report, --csv or --output would write for an answer."""
        if (answer := self._answers.get(name)) is None:
            raise InputError("That answer is no longer kept", "run it again")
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
