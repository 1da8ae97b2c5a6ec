"""The outputs that every fit command has, and the one way in which it runs."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli.outputs import Outputs
from riskengine.cli.times import parse_time
from riskengine.core.errors import InputError
from riskengine.report.answer import Answer
from riskengine.report.registry import describe

BlockOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the block for a case.")
]


def option(metavar: str | None, text: str, *flags: str) -> Any:
    """An option with this help."""
    return typer.Option(*flags, metavar=metavar, help=text)


def time_in(unit: str, text: str | None, flag: str) -> float | None:
    """A time in `unit`, which it may name, as in 9000h. A fit has no usage to convert by."""
    if text is None:
        return None
    time = parse_time(text, flag, "hours")
    if not time.is_bare and time.unit != unit:
        raise InputError(f"is in {time.unit}, but this fit is in {unit}", f"give {unit}", flag)
    return time.value


def _write_block(answer: Answer, path: Path) -> None:
    from riskengine.io.files import write_text

    write_text(path, answer.toml + "\n")


def fit_outputs(
    block: Path | None,
    plot: Path | None,
    csv: Path | None,
    report: Path | None,
    as_json: bool,
    as_toml: bool,
) -> Outputs:
    """Where a fit goes. Its --output is the block for a case."""
    return Outputs(None, plot, csv, report, as_json, as_toml, [(block, _write_block)])


def run(
    kind: str,
    table: Path | None,
    options: Mapping[str, Any],
    outputs: Outputs,
    inputs: Iterable[Path | None] = (),
    **shown: Any,
) -> None:
    """Fit `table` with `options`, and deliver its description with the options in `shown`."""
    from riskengine.io.fits import fit_table

    outputs.check([table, *inputs])
    outputs.deliver(describe(fit_table(kind, table, **options), **shown))
