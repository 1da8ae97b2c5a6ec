"""Reading and writing cases, and the kind of argument that is one."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import PlainValidator

from riskengine.api.arguments import FilePath, Text, instance, public
from riskengine.io import case as case_files
from riskengine.model.case import Case
from riskengine.model.growth.growth_case import GrowthCase
from riskengine.model.units import Units

__all__ = ["Case", "convert_units", "load_case", "save_case"]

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


def _either_case(value: Any) -> Any:
    return value if isinstance(value, GrowthCase) else case_or_file(value)


@public
def convert_units(
    case: Annotated[Any, PlainValidator(_either_case)],
    *,
    length: Text,
    stress: Text,
    toughness: Text | None = None,
) -> Any:
    """Convert a whole case to other units. Its risk stays the same.

    Parameters
    ----------
    case : Case, GrowthCase or path
        The case. A path is read by `load_case`.
    length : str
        "in", "mm" or "m".
    stress : str
        "ksi", "psi" or "MPa".
    toughness : str, optional
        "MPa*sqrt(m)" or "ksi*sqrt(in)". By default, stress·√length.

    Returns
    -------
    Case or GrowthCase
        The same kind of case, with every number and table in the new units, to 12 figures.

    Notes
    -----
    With lengths multiplied by L and stress intensities by K, the coefficient of a growth law of
    exponent n is multiplied by L / Kⁿ, or for Forman's law by L / Kⁿ⁻¹. Constants that name their
    own `units` stay in those.

    Examples
    --------
    >>> metric = riskengine.convert_units("wing-hole.toml", length="mm", stress="MPa")
    >>> metric.eifs.median
    0.02032
    """
    from riskengine.io.conversion import convert_record

    units = Units.from_dict({"length": length, "stress": stress, "toughness": toughness})
    return convert_record(case, units)
