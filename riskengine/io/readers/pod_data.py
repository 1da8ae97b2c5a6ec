"""Tables of inspection trials: a crack's size, with a hit or a miss, or with a signal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from riskengine.errors import InputError
from riskengine.fitting.checks import is_size
from riskengine.io.files import PathLike
from riskengine.io.tables.fields import listing
from riskengine.io.tables.reader import Field, read_table
from riskengine.model.base import Array

_SIZE_NAMES = ("a", "crack", "crack size", "crack length", "length", "flaw size", "flaw length")
_HIT_NAMES = ("hits", "hit/miss", "found", "detected", "detection", "result", "outcome")
_SIGNAL_NAMES = ("ahat", "â", "response", "amplitude", "signal amplitude")


@dataclass(frozen=True)
class Trials:
    """Sizes in `unit`, if it is known, with their signals or else their hits."""

    sizes: Array
    responses: Array
    is_signal: bool
    unit: str | None
    notes: list[str]


def read_trials(
    path: PathLike,
    *,
    unit: str | None = None,
    wants_signal: bool = False,
    floor: float | None = None,
    **options: Any,
) -> Trials:
    """Read trials, with sizes converted to `unit`. See `read_table` for the other options.

    Of a table with both hits and signals, `wants_signal` chooses. A blank signal is at `floor`.
    """
    fields = (
        Field("size", aliases=_SIZE_NAMES, unit=unit),
        Field("hit", "flag", aliases=_HIT_NAMES, required=False),
        Field("signal", aliases=_SIGNAL_NAMES, required=False),
    )
    table = read_table(path, fields, complete=False, several=True, **options)
    if not any(table.headers) and not table.places and table.others() == [0, 1]:
        table.places.update({"size": 0, "signal" if wants_signal else "hit": 1})
    unit = unit or table.unit("size")
    sizes = table.numbers("size", unit=unit)
    table.require(is_size(sizes), "size", "is not a positive size", "leave out uncracked sites")
    if "hit" not in table and "signal" not in table:
        fix = "name one, with --column hit=NAME or --column signal=NAME"
        raise InputError(
            f"has no column of hits or signals; {listing(table.headers)}", fix, file=path
        )
    is_signal = wants_signal or "hit" not in table
    if is_signal:
        responses = table.numbers("signal", blanks=floor is not None)
        responses = np.where(np.isnan(responses), floor or 0.0, responses)
    else:
        yes, no = ("hit", "h", "found", "detected"), ("miss", "m", "missed", "not found")
        responses = table.flags("hit", yes=yes, no=no).astype(float)
    if unused := [
        repr(table.header(place))
        for place in table.others()
        if table.headers[place].casefold() != "id"
    ]:
        table.notes.append(
            f"each row is one trial; columns that are not used: {', '.join(unused[:8])}"
        )
    return Trials(sizes, responses, is_signal, unit, table.notes)
