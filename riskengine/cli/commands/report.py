"""`riskengine report`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.core.errors import InputError
from riskengine.report.answer import Answer

_OWN_MARK = b'<meta name="generator" content="riskengine '


def _default_output(path: Path) -> Path:
    """The page beside `path`. Unasked, only an earlier report may be replaced."""
    output = path.with_suffix(".html")
    try:
        if output.is_file():
            with output.open("rb") as earlier:
                if _OWN_MARK not in earlier.read(500):
                    raise FileExistsError
    except OSError:
        fix = "name the report with --output"
        raise InputError("already exists, and is not a report", fix, file=output) from None
    return output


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
    from riskengine.report.build import html_report

    options.page_name(output, "--output")
    page = output or _default_output(paths[0])
    outputs = Outputs(as_json=as_json, more=[(page, lambda _, path: report.save(path))])
    outputs.check([*paths, matrix])
    cells = None if matrix is None else load_matrix(matrix)
    with working(paths[0] if len(paths) == 1 else None, "Reporting") as advance:
        report = html_report(
            paths,
            limits=limit,
            aircraft=aircraft,
            severity=severity,
            matrix=cells,
            progress=advance,
            title=title,
        )
    keys = ("kind", "title", "riskengine_version", "input_digest")
    about = {key: getattr(report, key) for key in keys}
    outputs.deliver(
        Answer(
            kind=report.kind,
            title=report.title,
            verdict=report.verdict,
            diagnostics=report.warnings,
            data=lambda: {
                **report.figures,
                "output": page,
                "verdict": vars(report.verdict),
                **about,
            },
        )
    )
