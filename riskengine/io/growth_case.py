"""Reading the sections of a case file that growing a crack needs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.case import load_case_and_sources, table_context
from riskengine.io.files import PathLike, is_result_file
from riskengine.io.formats.toml import noting_encoding, read_toml
from riskengine.model.case import Case
from riskengine.model.growth.growth_case import GrowthCase

# The sections that only a risk needs, which `grow` ignores.
_RISK_ALONE = Case.model_fields.keys() - GrowthCase.model_fields.keys()


def load_growth_case(path: PathLike) -> GrowthCase:
    """Read a case for `grow`, from a TOML file or a risk result."""
    return load_growth_case_and_sources(path)[0]


def growth_case_from_dict(
    data: Mapping[str, Any], folder: Path, sources: list[Path] | None = None
) -> GrowthCase:
    """Build a case for `grow` from a file's contents. It adds each table's file to `sources`."""
    keys = {key: value for key, value in data.items() if key not in _RISK_ALONE}
    return GrowthCase.from_dict(keys, table_context(keys, folder, sources))


def load_growth_case_and_sources(path: PathLike) -> tuple[GrowthCase, list[Path]]:
    """Read a case for `grow`, and list the files that it came from."""
    file = Path(path)
    try:
        if is_result_file(file):
            case, sources = load_case_and_sources(file)
            return GrowthCase.of(case), sources
        sources = [file]
        growth_case = growth_case_from_dict(read_toml(file), file.parent, sources)
        return noting_encoding(growth_case, file), sources
    except InputError as error:
        raise error.within(file) from None
