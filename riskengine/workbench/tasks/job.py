"""What every task is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from riskengine.core.diagnostics import Diagnostic, by_code
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.io.case import case_from_dict
from riskengine.io.formats.toml import encoding_diagnostics, noting_encoding
from riskengine.io.matrix import load_matrix
from riskengine.io.paths import locate
from riskengine.model.case import Case
from riskengine.model.records.base import Record
from riskengine.model.records.table import read_logs_of
from riskengine.report.answer import Answer
from riskengine.workbench.folder import Folder
from riskengine.workbench.tasks.answers import RecentAnswers
from riskengine.workbench.work import Progress

AnyRequest = TypeVar("AnyRequest", bound=Record)
Reply = dict[str, Any]
"""What a task sends to the page, as JSON."""


def as_records(diagnostics: Sequence[Diagnostic]) -> list[dict[str, Any]]:
    """Diagnostics for the page, as `--json` gives them: one to a code, and the worst first."""
    return [each.to_dict() for each in by_code(diagnostics)]


@dataclass(frozen=True)
class TaskInput:
    """One call of a task by the page."""

    folder: Folder
    """The only folder that the task may read."""
    path: Path
    """The file of the case or the study that is open. It may not have been saved yet."""
    data: dict[str, Any]
    """That file's keys as the page has them now, with any unsaved edits."""
    options: dict[str, Any]
    """What the task's own form holds."""
    progress: Progress
    """To be called as the work goes on. It raises if the user has cancelled."""
    answers: RecentAnswers
    """Where an answer is kept, so that the page can download its files."""

    def __post_init__(self) -> None:
        if self.path == self.folder.root:
            raise InputError("The request names no file", "reload the page")

    def case(self) -> Case:
        """The open case, read as the command would read it once saved."""
        return noting_encoding(case_from_dict(self.data, self.path.parent, reuse=True), self.path)

    def options_with_matrix(self) -> dict[str, Any]:
        """The options, with the risk matrix that a form names by its file."""
        options = dict(self.options)
        if file := options.pop("matrix", None):
            if not isinstance(file, str):
                raise InputError("is not the name of a file", "choose one", option("matrix"))
            options["matrix"] = load_matrix(locate(self.path.parent, file))
        return options

    def request(self, record: type[AnyRequest]) -> AnyRequest:
        """The task's options, as the request record that checks them."""
        return record.from_dict(self.options)

    def shown(
        self,
        answer: Answer,
        case: Record | None = None,
        *,
        diagnostics: Sequence[Diagnostic] = (),
        on_screen: Answer | None = None,
        **more: Any,
    ) -> Reply:
        """An answer for the page, with the read log of each table that `case` read.

        `diagnostics` are added to the answer, and `more` joins the reply. The page shows
        `on_screen`, if it is given, and keeps `answer` for its files.
        """
        self.progress(0, 0)  # Drawing takes seconds, which a task that is cancelled need not spend.
        if case is not None and not answer.read_logs:
            answer = answer.adding(read_logs=read_logs_of(case))
        answer = answer.adding(diagnostics=[*diagnostics, *encoding_diagnostics(self.path)])
        if on_screen is not None:
            on_screen = on_screen.adding(diagnostics=answer.diagnostics, read_logs=answer.read_logs)
        return {**self.answers.shown(answer, on_screen), **more}
