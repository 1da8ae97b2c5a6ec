"""How a command that works on one case starts."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from riskengine.cli.options import with_analysis
from riskengine.cli.outputs import Outputs
from riskengine.cli.times import Times, Unit
from riskengine.report.answer import Answer
from riskengine.report.words import Clock

if TYPE_CHECKING:
    from riskengine.model.case import Case


class Opened(NamedTuple):
    """A case as its flags leave it, the reader of its times, and where its answer goes."""

    case: Case
    times: Times
    outputs: Outputs

    def deliver(self, answer: Answer) -> None:
        """End the command, with what there is to say of the case's tables and of the times."""
        from riskengine.model.table import read_logs_of

        read_logs = () if answer.read_logs else read_logs_of(self.case)
        self.outputs.deliver(answer.adding(diagnostics=self.times.warnings, read_logs=read_logs))


def opened(
    path: Path,
    outputs: Outputs,
    horizon: str | None = None,
    *,
    bare: Unit = "flights",
    rerun: bool = False,
    also_read: Path | None = None,
    **analysis: Any,
) -> Opened:
    """Load a case, check the outputs, and apply the flags that `with_analysis` takes."""
    from riskengine.io.case import load_case_and_sources

    case, sources = load_case_and_sources(path)
    outputs.check([*sources, also_read], rerun=rerun)
    times = Times(Clock.of(case), bare)
    case = with_analysis(case, horizon=times.flight(horizon, "--horizon"), **analysis)
    return Opened(case, times, outputs)
