"""The HTML report."""

from __future__ import annotations

from typing import Any

from riskengine.api.arguments import (
    Numbers,
    Progress,
    Text,
    public,
)
from riskengine.api.decision.classification import MatrixOrFile
from riskengine.report import build as report_build
from riskengine.report.answer import Verdict
from riskengine.report.build import Report

__all__ = ["Report", "Verdict", "html_report"]


@public
def html_report(
    source: Any,
    *,
    limits: Numbers | None = None,
    aircraft: Text | None = None,
    severity: Text | None = None,
    matrix: MatrixOrFile | None = None,
    progress: Progress | None = None,
    title: Text | None = None,
) -> Report:
    """Report on a case, a result of any kind, the path of either or of a study, or a list of those.

    A case is solved, with `progress(done, total)` called meanwhile. A result keeps its own
    numbers, version and digest. `limits` are per flight, and the verdict is about the lowest: by
    default they are the case's, or 1e-7 and 1e-5 for a batch. `aircraft` and `severity` add a
    location's RARM index, under `matrix` or the provisional one. `title` replaces the page's own.
    """
    return report_build.html_report(
        source,
        limits=limits,
        aircraft=aircraft,
        severity=severity,
        matrix=matrix,
        progress=progress,
        title=title,
    )
