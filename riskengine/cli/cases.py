"""How a command that works on one case starts, and how it ends."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from riskengine.cli.outputs import Outputs
from riskengine.cli.spelling import Flags
from riskengine.cli.times import Times, Unit
from riskengine.report.answer import Answer
from riskengine.report.words import Clock

if TYPE_CHECKING:
    from riskengine.model.case import Case

# The spelling for a `CurveRequest`. Its lists are built by repeating a flag that is singular.
CURVE_FLAGS = Flags({"methods": "--method", "limits": "--limit"})


class Opened(NamedTuple):
    """What a command has once it has read its case."""

    case: Case
    times: Times
    """Reads the flags that are times, at this case's hours per flight."""
    outputs: Outputs
    """Where the answer goes."""

    def deliver(self, answer: Answer) -> None:
        """End the command. The answer gains the diagnostics of the case's tables and the times."""
        from riskengine.model.records.table import read_logs_of

        read_logs = () if answer.read_logs else read_logs_of(self.case)
        self.outputs.deliver(answer.adding(diagnostics=self.times.diagnostics, read_logs=read_logs))


def opened(
    path: Path,
    outputs: Outputs,
    *,
    bare: Unit = "flights",
    rerun: bool = False,
    also_read: Path | None = None,
) -> Opened:
    """Load a case, and check that no output would overwrite an input, such as `also_read`.

    `bare` is the unit of a time that is typed without one. With `rerun`, a result that is solved
    again may replace its own file.
    """
    from riskengine.io.case import load_case_and_sources

    case, sources = load_case_and_sources(path)
    outputs.check([*sources, also_read], rerun=rerun)
    return Opened(case, Times(Clock.of(case), bare), outputs)
