"""The one error type for everything that a user can put right."""

from __future__ import annotations

from os import PathLike

from riskengine.core.spelling import OptionName


class InputError(ValueError):
    """Bad input. The message names the file, the field, the problem and the fix."""

    def __init__(
        self,
        problem: str,
        fix: str = "",
        field: str = "",
        file: str | PathLike[str] | None = None,
    ) -> None:
        self.problem = problem
        self.fix = fix
        self.field = field
        self.file = None if file is None else str(file)
        super().__init__(problem, fix, field, self.file)

    def __str__(self) -> str:
        message = ": ".join(part for part in (self.file, self.field, self.problem) if part)
        return f"{message.rstrip('.')}. Fix: {self.fix.rstrip('.')}." if self.fix else message

    def within(self, file: str | PathLike[str] | None) -> InputError:
        """Return this error as found in `file`, unless it already names a file or an option."""
        if isinstance(self.field, OptionName):
            file = None
        return InputError(self.problem, self.fix, self.field, self.file or file)
