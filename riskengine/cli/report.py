"""`riskengine report`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskengine.cli.common import (
    JsonOption,
    announcing_compilation,
    blaming,
    note,
    print_json,
    progress,
    say,
    warn,
)
from riskengine.cli.hazard_options import AircraftOption, MatrixOption, SeverityOption
from riskengine.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.model.case import Case

_MOST_WARNINGS = 20
_OWN_MARK = b'<meta name="generator" content="riskengine '
_OPTIONS = ("limit", "aircraft", "severity", "matrix")


def _source(path: Path) -> tuple[Case | xr.Dataset, list[Path]]:
    """What a file holds, and the files that it came from."""
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result

    if is_result_file(path):
        return load_result(path), [path]
    return load_case_and_sources(path)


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
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH", help="A case file, or a result of sfpof, batch or simulate."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The page.  [default: PATH, as .html]"),
    ] = None,
    limit: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="An SFPOF limit, in place of the case's. Repeatable."),
    ] = None,
    aircraft: AircraftOption = None,
    severity: SeverityOption = None,
    matrix: MatrixOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write one self-contained HTML report, with the verdict first."""
    if output is not None and output.suffix.lower() not in (".html", ".htm"):
        fix = "end the name with .html; for a PDF, print the page from a browser"
        raise InputError("is not the name of a web page", fix, "--output", output)

    from riskengine.io.files import check_outputs
    from riskengine.io.matrix import load_matrix
    from riskengine.report.build import html_report

    source, sources = _source(path)
    output = output or _default_output(path)
    check_outputs([output], [*sources, *filter(None, [matrix])])
    cells = None if matrix is None else load_matrix(matrix)
    try:
        with blaming(path), announcing_compilation(), progress("Sampling") as advance:
            report = html_report(
                source,
                limits=limit,
                aircraft=aircraft,
                severity=severity,
                matrix=cells,
                progress=advance,
            )
    except InputError as error:
        if error.field in _OPTIONS:
            raise InputError(error.problem, error.fix, f"--{error.field}") from None
        raise
    report.save(output)

    verdict = report.verdict
    if as_json:
        keys = ("kind", "title", "riskengine_version", "input_digest", "warnings")
        about = {key: getattr(report, key) for key in keys}
        print_json({"output": output, "verdict": vars(verdict), **about, **report.figures})
    else:
        say(f"{report.title}\n\nVerdict: {verdict.label}\n{verdict.headline}")
        for line in (*verdict.details, *(f"- {caveat}" for caveat in verdict.caveats)):
            say(line)
    warn(report.warnings[:_MOST_WARNINGS])
    if (more := len(report.warnings) - _MOST_WARNINGS) > 0:
        note(f"There are {more:,} more warnings. --json lists them all.")
    note(f"Wrote {output}")
