"""Telling what kind of input a file is, from what it holds."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from riskengine.io.files import PathLike, is_result_file
from riskengine.io.formats.toml import read_toml

Kind = Literal["result", "case", "growth", "fleet", "study", "matrix", "table"]

_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".sub")
# Keys that only one kind of TOML file has. A file with keys of two kinds is taken as the first.
_KEYS: dict[Kind, set[str]] = {
    "case": {"eifs", "analysis", "max_stress"},
    "fleet": {"elements", "service_life"},
    "study": {"case", "option", "fleet", "budget"},
    "matrix": {"level", "words"},
    "growth": {"growth", "geometry"},
}


def kind_of_file(path: PathLike) -> Kind:
    """A file's kind. A damaged one gets the kind whose reader can best say what is wrong."""
    if is_result_file(path):
        return "result"
    ending = Path(path).suffix.lower()
    if ending in _TABLE_ENDINGS:
        return "table"
    try:
        keys = read_toml(path).keys()
    except ValueError:
        return "case" if ending in (".toml", ".h5", ".nc", ".hdf5") else "table"
    for kind, own_keys in _KEYS.items():
        if own_keys & keys:
            return kind
    return "case"
