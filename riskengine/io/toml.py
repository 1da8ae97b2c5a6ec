"""Reading TOML input files."""

from __future__ import annotations

import tomllib
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.files import PathLike, read_text


def read_toml(path: PathLike) -> dict[str, Any]:
    """Parse a TOML file in any encoding that `read_text` takes."""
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
