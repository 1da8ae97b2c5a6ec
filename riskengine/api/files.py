"""Writing an example, and checking any input file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from riskengine.api.arguments import FilePath, Flag, Text, public
from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.text import listed
from riskengine.io import examples
from riskengine.io.tables.options import KEYS
from riskengine.report import check

__all__ = ["check_file", "copy_example"]


@public
def copy_example(
    example: Text = "wing-hole", path: FilePath | None = None, *, force: Flag = False
) -> list[Path]:
    """Write a commented example that runs, as `riskengine init` does.

    Parameters
    ----------
    example : str
        The example's name. An unknown one is refused with the list of them.
    path : path, optional
        The file or the folder to write. By default, case.toml or a folder of the example's name.
    force : bool
        Whether to replace files that exist.

    Returns
    -------
    list of Path
        The files that were written.

    Notes
    -----
    Each example's opening comment says what it shows, and where its figures come from.

    Examples
    --------
    >>> (path,) = riskengine.copy_example("wing-hole", "my-wing.toml")
    >>> riskengine.load_case(path).units.length
    'in'
    """
    target = None if path is None else Path(path)
    return examples.write_example(examples.InitRequest(example, target, force))


@public
def check_file(path: FilePath, *, base: FilePath | None = None, **reading: Any) -> list[Diagnostic]:
    """Read any input file as its tool would, and find likely mistakes, as `riskengine check` does.

    Parameters
    ----------
    path : path
        A case, a study, a fleet, a risk matrix, a table or a result.
    base : path, optional
        For a fleet table: the case of each row that names none.
    **reading : keywords
        For a table: its options, such as `columns` and `sheet`.

    Returns
    -------
    list of Diagnostic
        The worst first, and empty if nothing is found.

    Raises
    ------
    InputError
        If the file is not valid. It names the field, and says what to do.

    Notes
    -----
    docs/reference/tables.md lists a table's options, and docs/reference/diagnostics.md explains
    each code. For a case that is not in a file, use `riskengine.decision.check_case`.

    Examples
    --------
    >>> riskengine.check_file("field-data/hits.csv")
    []
    """
    if unknown := [key for key in reading if key not in KEYS]:
        raise InputError("is not an option of a table", f"use {listed(KEYS, 'or')}", unknown[0])
    request = check.CheckRequest(None if base is None else Path(base), reading)
    return list(check.check_file(Path(path), request).diagnostics)
