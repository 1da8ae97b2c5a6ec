"""Risk matrix files."""

from __future__ import annotations

from riskengine.core.errors import InputError
from riskengine.decision.classification.rarm import RiskMatrix, provisional_matrix
from riskengine.io.files import PathLike
from riskengine.io.formats.toml import noting_encoding, read_toml


def load_matrix(path: PathLike | None = None) -> RiskMatrix:
    """Read an authority's risk matrix, or with no `path` the provisional one."""
    if path is None:
        return provisional_matrix()
    try:
        return noting_encoding(RiskMatrix.from_dict(read_toml(path)), path)
    except InputError as error:
        raise error.within(path) from None
