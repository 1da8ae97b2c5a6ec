"""How every command ends: it writes the files that were asked for, and prints its answer."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from riskengine.cli.console import note, progress, say
from riskengine.core.errors import InputError
from riskengine.report.answer import Answer
from riskengine.report.render.terminal import as_json, as_text, diagnostic_lines

Writer = Callable[[Answer, Path], None]

_MOST_READ_LOGS = 30
_delivered: ContextVar[list[Answer]] = ContextVar("delivered")


@contextlib.contextmanager
def noting_answers() -> Iterator[list[Answer]]:
    """Yield a list, to which each answer that is delivered inside the block is added."""
    answers: list[Answer] = []
    token = _delivered.set(answers)
    try:
        yield answers
    finally:
        _delivered.reset(token)


def _save_result(answer: Answer, path: Path) -> None:
    from riskengine.core.read_log import read_logs_to_json
    from riskengine.io.netcdf import save_result

    assert answer.result is not None
    kept = dict(answer.result.attrs)
    if answer.read_logs:
        kept.setdefault("tables", read_logs_to_json(answer.read_logs))
    save_result(answer.result.assign_attrs(kept), path)


def export(answer: Answer, path: Path, sheet: str | None = None) -> None:
    """Write an answer's sheets, or the one named."""
    from riskengine.report.render import sheets

    sheets.export(answer, path, sheet)


def _draw(answer: Answer, path: Path) -> None:
    from riskengine.report.plots.style import save_figure

    if answer.plot is None:
        raise InputError("has nothing to draw for this answer", "leave it out", "--plot")
    save_figure(answer.plot(), path)


def _write_page(answer: Answer, path: Path) -> None:
    from riskengine.io.files import write_text
    from riskengine.report.render.html import document

    write_text(path, document([answer]))


@dataclass(frozen=True)
class Outputs:
    """Where an answer goes. `more` pairs each further file of a command with what writes it."""

    output: Path | None = None
    plot: Path | None = None
    csv: Path | None = None
    report: Path | None = None
    as_json: bool = False
    as_toml: bool = False
    more: Sequence[tuple[Path | None, Writer]] = ()

    def _files(self) -> list[tuple[Path, Writer]]:
        files = (
            (self.output, _save_result),
            *self.more,
            (self.csv, export),
            (self.plot, _draw),
            (self.report, _write_page),
        )
        return [(path, write) for path, write in files if path is not None]

    @property
    def paths(self) -> list[Path]:
        return [path for path, _ in self._files()]

    def check(self, inputs: Iterable[str | Path | None] = (), *, rerun: bool = False) -> None:
        """Refuse, before any work, a file that could not be written or that is an input.

        A result holds all of its inputs, so the `output` of its `rerun` may replace it.
        """
        from riskengine.io.files import check_outputs

        if self.as_json and self.as_toml:
            raise InputError(
                "cannot go with --json", "use --json: it holds the block too", "--toml"
            )
        protected = [path for path in inputs if path]
        if rerun and self.output is not None:
            check_outputs(self.paths)
            check_outputs(self.paths[1:], protected)  # The first is `output`.
        else:
            check_outputs(self.paths, protected)

    def _printed(self, answer: Answer) -> str:
        if self.as_json:
            return as_json(answer)
        if self.as_toml:
            return answer.toml
        return as_text(answer)

    def deliver(self, answer: Answer) -> None:
        """Write and print. A file that fails stops neither the others nor the printing."""
        _delivered.get([]).append(answer)
        written, errors = [], []
        with progress("Writing"):
            for path, write in self._files():
                try:
                    write(answer, path)
                    written.append(path)
                except InputError as error:
                    errors.append(error)
        say(self._printed(answer))
        for read_log in answer.read_logs[:_MOST_READ_LOGS]:
            note(read_log.summary())
        if (not_shown := len(answer.read_logs) - _MOST_READ_LOGS) > 0:
            note(f"{not_shown:,} more tables were read. See --json.")
        for line in diagnostic_lines(answer):
            note(line)
        for path in written:
            note(f"Wrote {path}")
        for failure in errors[:-1]:
            note(f"error: {failure}")
        if errors:
            raise errors[-1]
