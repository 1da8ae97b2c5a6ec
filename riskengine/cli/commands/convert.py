"""`riskengine convert`."""

import importlib.util
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli.options import JsonOption
from riskengine.cli.outputs import Outputs
from riskengine.core.errors import InputError
from riskengine.report.answer import Answer

_OF_STUDIES = (
    "A study or a fleet sheet gives its sizes and stresses in the units of its case. Convert those "
    "yourself before you point one at the new file."
)


def _as_text(old_text: str, keys: dict[str, Any]) -> tuple[str, str]:
    """The new file's text, and what became of the old one's comments."""
    if importlib.util.find_spec("tomlkit") is None:
        import tomli_w

        return tomli_w.dumps(keys), "Comments are left out. The workbench extra would keep them."
    from riskengine.workbench.rewriting import rewritten

    return rewritten(old_text, keys), "Comments are copied unchanged, with any old units in them."


def command(
    path: Annotated[Path, typer.Argument(metavar="CASE", help="A case, or a crack-growth case.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The .toml file to write.")],
    length: Annotated[str, typer.Option(metavar="UNIT", help="in, mm or m.")],
    stress: Annotated[str, typer.Option(metavar="UNIT", help="ksi, psi or MPa.")],
    toughness: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT", help="MPa*sqrt(m) or ksi*sqrt(in).  [default: stress*sqrt(length)]"
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace NEW if it exists.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Convert a case to other units.

    Every size, stress and toughness is converted, with the tables and the constants of a growth
    law. The risk stays the same.
    """
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.conversion import convert_keys
    from riskengine.io.files import check_outputs, read_text, write_text
    from riskengine.io.formats.toml import encoding_diagnostics, read_toml
    from riskengine.io.growth_case import load_growth_case_and_sources
    from riskengine.io.kinds import kind_of_file
    from riskengine.model.units import Units

    try:
        units = Units.from_dict({"length": length, "stress": stress, "toughness": toughness})
    except InputError as error:
        raise InputError(error.problem, error.fix, f"--{error.field}") from None
    if (kind := kind_of_file(path)) not in ("case", "growth"):
        raise InputError("is not a case file", "give the .toml file of a case", file=path)
    load = load_case_and_sources if kind == "case" else load_growth_case_and_sources
    case, sources = load(path)
    check_outputs([new], sources)
    if new.exists() and not force:
        raise InputError("already exists", "choose another name, or add --force", file=new)
    try:
        keys, notes = convert_keys(read_toml(path), case, units, path.parent, new.parent)
    except InputError as error:
        raise error.within(path) from None
    text, of_comments = _as_text(read_text(path), keys)
    write_text(new, text)
    notes += [of_comments, _OF_STUDIES]
    answer = Answer(
        kind="conversion",
        lead=[f"Wrote {new}, in {length}, {stress} and {units.toughness_unit}.", notes],
        diagnostics=encoding_diagnostics(path),
        data=lambda: {"written": [new], "units": units.to_dict(), "notes": notes},
    )
    Outputs(as_json=as_json).deliver(answer)
