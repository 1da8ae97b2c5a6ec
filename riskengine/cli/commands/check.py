"""`riskengine check`. It tells what kind of input a file is, and reads it as its tool would."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options, table_options
from riskengine.cli.console import blaming, note, working
from riskengine.cli.outputs import Outputs


@table_options.reads_table()
def command(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A case, a study, a fleet, a risk matrix, a table or a result."
        ),
    ],
    *,
    base: Annotated[
        Path | None,
        typer.Option(
            metavar="CASE", help="For a fleet table: the case of each row that names none."
        ),
    ] = None,
    plot: options.PlotOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
    reading: dict[str, Any],
) -> None:
    """Validate any input file, show how it is read, and warn of likely mistakes.

    --plot draws each input of a case.
    """
    from riskengine.io.kinds import kind_of_file
    from riskengine.report.check import CheckRequest, FailedRows, check_file

    outputs = Outputs(plot=plot, report=report, as_json=as_json)
    is_table = kind_of_file(path) == "table"
    outputs.check([path, base])
    with blaming(path) if is_table else working(path, "Checking"):
        try:
            answer = check_file(path, CheckRequest(base, reading), outputs.check)
        except FailedRows as error:
            for row in error.rows:
                note(f"failed: {row}")
            raise
    outputs.deliver(answer)
