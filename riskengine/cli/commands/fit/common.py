"""What the fit commands, and `chart`, have in common."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli.outputs import Outputs
from riskengine.cli.times import parse_time
from riskengine.core.errors import InputError
from riskengine.report.answer import Answer

BlockOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the block for a case.")
]


def flag(metavar: str | None, text: str) -> Any:
    """A flag that is named after its parameter, with this placeholder and this help."""
    return typer.Option(metavar=metavar, help=text)


def time_in(unit: str, text: str | None, name: str) -> float | None:
    """The flag `name`'s time, which may state its unit as in 9000h, but only if that is `unit`.

    A fit has no flight length, so it cannot convert between hours and flights.
    """
    if text is None:
        return None
    time = parse_time(text, name, "hours")
    if not time.is_bare and time.unit != unit:
        problem = f"is in {time.unit}, but this fit is in {unit}"
        raise InputError(problem, f"give the time in {unit}", name)
    return time.value


def _write_block(answer: Answer, path: Path) -> None:
    from riskengine.io.files import write_text

    write_text(path, answer.toml + "\n")


def fit_outputs(
    inputs: Iterable[Path | None],
    block: Path | None,
    plot: Path | None,
    csv: Path | None,
    report: Path | None,
    as_json: bool,
    as_toml: bool,
) -> Outputs:
    """Where a fit goes, checked against its `inputs`. Its --output is the block for a case."""
    outputs = Outputs(None, plot, csv, report, as_json, as_toml, [(block, _write_block)])
    outputs.check(inputs)
    return outputs
