"""Reading a table and fitting it, in one step."""

from __future__ import annotations

from typing import Any

from pydantic import SkipValidation

from riskengine.api.arguments import (
    Text,
    public,
)
from riskengine.io import fits as io_fits
from riskengine.io.tables.reader import Source

__all__ = ["fit_table"]


@public
def fit_table(kind: Text, table: SkipValidation[Source | None] = None, **options: Any) -> Any:
    """Read a file or a DataFrame and fit it, as `riskengine fit KIND` or `riskengine chart` does.

    `kind` is "life", "pod", "growth", "stress", "eifs" or "chart". `options` are the fitting
    function's, a table's (`columns`, `sheet` and so on), and those in docs/how-to/fitting.md.
    One that is None takes its default. The fit has the command's `warnings`, and keeps the
    `accounts` of its tables.
    """
    return io_fits.fit_table(kind, table, **options)
