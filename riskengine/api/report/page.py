"""The HTML report."""

from __future__ import annotations

import itertools
from typing import Any

from riskengine.api.arguments import Numbers, Progress, Text, public
from riskengine.api.decision.classification import MatrixOrFile
from riskengine.model.analysis import MOST_LIMITS
from riskengine.report.answer import Verdict
from riskengine.report.build import Report, build_report
from riskengine.report.request import ReportRequest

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
    """Make one self-contained HTML report, with the verdict first.

    Parameters
    ----------
    source : Case, result, path, or a list of those
        What to report on. A case is solved, and so is the path of a study. A result of any kind
        keeps its own numbers, version and digest.
    limits : list of float, optional
        The limits on SFPOF, as probabilities per flight. The verdict is about the lowest. By
        default, the case's, or 1e-7 and 1e-5 for a batch.
    aircraft : "passenger", "military", "ejection-seat" or "uav", optional
        The class of aircraft. With `severity`, it adds a location's RARM index.
    severity : str, optional
        The severity of a failure, from "A" (catastrophic) to "E" (negligible).
    matrix : RiskMatrix or path, optional
        Your authority's risk matrix. By default, the provisional one.
    progress : callable, optional
        Called as `progress(done, total)` while a case is solved.
    title : str, optional
        The page's title, in place of the result's own.

    Returns
    -------
    Report
        The page as `html`, and its verdict and figures as data. `save` writes the page.

    Notes
    -----
    A location is "within" its limit only if every flight was searched, every value converged, and
    on every flight n, by every method,

        SFPOF(n) + its numerical error ≤ limit.

    It is "exceeded" if any SFPOF is above the limit, and otherwise "unproven". A sampled result is
    known only at its report points, so it is never "within". See docs/how-to/report.md.

    Examples
    --------
    >>> report = riskengine.report.html_report("wing-hole.toml", limits=[1e-7])
    >>> report.verdict.status
    'exceeded'
    >>> report.save("wing-hole.html")
    """
    # An iterator may be endless, so only one more is taken than a request allows.
    first_limits = list(itertools.islice(() if limits is None else limits, MOST_LIMITS + 1))
    request = ReportRequest.from_dict(
        {
            "limits": first_limits,
            "aircraft": aircraft,
            "severity": severity,
            "matrix": matrix,
            "title": str(title or ""),
        }
    )
    sources = list(source) if isinstance(source, list | tuple) else [source]
    return build_report(sources, request, progress)
