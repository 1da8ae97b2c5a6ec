"""What every task is given."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from riskengine.core.errors import InputError
from riskengine.io.case import case_from_dict
from riskengine.model.base import Record
from riskengine.model.case import Case
from riskengine.model.table import read_logs_of
from riskengine.report.answer import Answer
from riskengine.workbench.folder import Folder
from riskengine.workbench.tasks.answers import Shelf
from riskengine.workbench.work import Progress

Options = TypeVar("Options", bound=Record)
Reply = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """The document at `path` as the page has it now, in `data`, and the task's own `options`."""

    folder: Folder
    path: Path
    data: dict[str, Any]
    options: dict[str, Any]
    progress: Progress
    shelf: Shelf

    def __post_init__(self) -> None:
        if self.path == self.folder.root:
            raise InputError("The request names no file", "reload the page")

    def case(self) -> Case:
        """The document, read as the command would read it once saved."""
        return case_from_dict(self.data, self.path.parent, reuse=True)

    def chosen(self, form: type[Options]) -> Options:
        """The options, validated."""
        return form.from_dict(self.options)

    def shown(self, answer: Answer, case: Record | None = None, **more: Any) -> Reply:
        """An answer for the page, with the account of each table that `case` read."""
        if case is not None and not answer.read_logs:
            answer = answer.adding(read_logs=read_logs_of(case))
        return {**self.shelf.shown(answer), **more}
