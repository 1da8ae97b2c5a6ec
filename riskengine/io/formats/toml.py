"""Reading TOML input files."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.io.files import PathLike, is_in_code_page, read_text
from riskengine.model.records.file_diagnostics import AnyRecord, with_file_diagnostics


def read_toml(path: PathLike) -> dict[str, Any]:
    """Parse a TOML file in any encoding that `read_text` takes.

    That encoding may be a guess, so pass the record that is built from it to `noting_encoding`.
    """
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply", "flatten its lists", file=path) from None
    except ValueError as error:
        fix = (
            "correct that line: text goes in straight quotes, paths use / and not \\, "
            "and numbers have no thousands marks, and a digit on each side of a decimal point"
        )
        raise InputError(f"is not valid TOML: {error}", fix, file=path) from None


def encoding_diagnostics(path: PathLike) -> list[Diagnostic]:
    """A warning if the file is not Unicode, so that `read_toml` had to guess its code page."""
    if not is_in_code_page(path):
        return []
    statement = (
        "The file is not in UTF-8, so it was read as Windows-1252 (Western European). Titles and "
        "names in any other alphabet are garbled. Save it as UTF-8 in a text editor."
    )
    return [Diagnostic("file-not-unicode", statement, [Path(path).name])]


def noting_encoding(record: AnyRecord, path: PathLike) -> AnyRecord:
    """A record that was read from `path`, with any warning about that file's encoding."""
    return with_file_diagnostics(record, encoding_diagnostics(path))
