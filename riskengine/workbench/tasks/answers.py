"""Answers as the page shows them, and as files to download."""

from __future__ import annotations

import secrets
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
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


class Shelf:
    """The latest answers, each under a name that the page asks for its files by."""

    def __init__(self) -> None:
        self._answers: dict[str, Answer] = {}

    def keep(self, answer: Answer) -> str:
        """Keep an answer, and give its name."""
        name = secrets.token_hex(6)
        self._answers = dict([*self._answers.items(), (name, answer)][-_MOST_KEPT:])
        return name

    def shown(self, answer: Answer, on_screen: Answer | None = None) -> dict[str, Any]:
        """Keep an answer, and give its HTML, or that of a shorter one `on_screen`."""
        name = self.keep(answer)
        with _drawing:
            text = html.fragment(on_screen or answer, name=f"a{name}-")
        files = ["html", "xlsx", *["h5"] * (answer.result is not None)]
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
            with tempfile.TemporaryDirectory(prefix=".download-", dir=folder.root) as scratch:
                _WRITERS[ending](answer, path := Path(scratch, f"answer.{ending}"))
                return path.read_bytes()
        except OSError as error:
            problem = f"The file cannot be made in the workbench's folder ({error.strerror})"
            raise InputError(problem, "start the workbench where you may write") from None
