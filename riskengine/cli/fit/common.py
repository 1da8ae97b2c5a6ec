"""The outputs that every fit command has, and the one way in which it runs."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli.outputs import Outputs
from riskengine.errors import InputError
from riskengine.report.answer import Answer
from riskengine.report.registry import describe

BlockOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the block for a case.")
]


def option(metavar: str | None, text: str, *flags: str) -> Any:
    """An option with this help."""
    return typer.Option(*flags, metavar=metavar, help=text)


def number_or(text: str, flag: str, *words: str) -> float | str:
    """The value of an option that takes a number, or one of some `words`."""
    try:
        return text.lower() if text.lower() in words else float(text)
    except ValueError:
        fix = f"give {', '.join(words)}, or a number"
        raise InputError(f"{text[:40]!r} is not known", fix, flag) from None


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
