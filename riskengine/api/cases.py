"""Reading and writing cases, and the kind of argument that is one."""

from __future__ import annotations

from typing import Annotated

from pydantic import PlainValidator

from riskengine.api.arguments import FilePath, instance, public
from riskengine.io import case as case_files
from riskengine.model.case import Case

__all__ = ["Case", "load_case", "save_case"]

case_or_file = instance(Case, case_files.load_case)
CaseOrFile = Annotated[Case, PlainValidator(case_or_file)]


@public
def load_case(path: FilePath) -> Case:
    """Read a case file with its tables, or the case that a result file holds.

    Parameters
    ----------
    path : str or Path
        A TOML case file, or a result of `sfpof`. The tables that a case names are looked for
        relative to the case file.

    Returns
    -------
    Case
        The case, checked and immutable. Its sizes and stresses are in its own `units`.

    Raises
    ------
    InputError
        If the file cannot be read or is not a valid case. It names the file, the field and the fix.

    Notes
    -----
    The keys of a case file are in docs/reference/case.md.

    Examples
    --------
    >>> case = riskengine.load_case("wing-hole.toml")
    >>> case.units.length, case.eifs.median
    ('in', 0.0008)
    """
    return case_files.load_case(path)


@public
def save_case(case: CaseOrFile, path: FilePath) -> None:
    """Write a case file that stands alone: its tables are written into it.

    Parameters
    ----------
    case : Case or path
        The case to write.
    path : str or Path
        The TOML file. An earlier file is replaced only once the new one is complete.

    Returns
    -------
    None

    Notes
    -----
    The keys of a case file are in docs/reference/case.md.

    Examples
    --------
    >>> case = riskengine.load_case("wing-hole.toml")
    >>> riskengine.save_case(case.replace(title="A copy"), "copy.toml")
    >>> riskengine.load_case("copy.toml").title
    'A copy'
    """
    case_files.save_case(case, path)
