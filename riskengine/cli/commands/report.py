"""`riskengine report`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.cases import CURVE_FLAGS
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.core.errors import InputError
from riskengine.core.spelling import spelled_by
from riskengine.report.answer import Answer

# Every page that riskengine writes has this near its start.
_OWN_MARK = b'<meta name="generator" content="riskengine '


def _is_earlier_report(page: Path) -> bool:
    try:
        with page.open("rb") as file:
            return _OWN_MARK in file.read(500)
    except OSError:
        return False


def _default_output(path: Path) -> Path:
    """The page beside `path`. Since the user did not name it, it may replace only a report."""
    page = path.with_suffix(".html")
    if os.path.isfile(page) and not _is_earlier_report(page):
        fix = "name the report with --output"
        raise InputError("already exists, and is not a report", fix, file=page)
    return page


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Cases, studies, or results of any kind."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The page.  [default: the first PATH, as .html]"
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's title.")] = None,
    limit: options.LimitsOption = None,
    aircraft: options.AircraftOption = None,
    severity: options.SeverityOption = None,
    matrix: options.MatrixOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Write one self-contained HTML report, with the verdict first."""
    from riskengine.io.matrix import load_matrix
    from riskengine.report.build import build_report
    from riskengine.report.request import ReportRequest

    options.page_name(output, "--output")
    page = output or _default_output(paths[0])
    outputs = Outputs(as_json=as_json, more=[(page, lambda _, path: report.save(path))])
    outputs.check([*paths, matrix])
    only_path = paths[0] if len(paths) == 1 else None
    with spelled_by(CURVE_FLAGS), working(only_path, "Reporting") as advance:
        request = ReportRequest.from_dict(
            {
                "limits": limit or (),
                "aircraft": aircraft,
                "severity": severity,
                "matrix": None if matrix is None else load_matrix(matrix),
                "title": title or "",
            }
        )
        report = build_report(paths, request, advance)
    keys = ("kind", "title", "riskengine_version", "input_digest")
    about = {key: getattr(report, key) for key in keys}
    outputs.deliver(
        Answer(
            kind=report.kind,
            title=report.title,
            verdict=report.verdict,
            diagnostics=report.warnings,
            data=lambda: {**report.figures, "output": page, **about},
        )
    )
