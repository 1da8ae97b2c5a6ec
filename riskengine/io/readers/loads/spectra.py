"""A growth law's loads: blocks of cycles, and sequences of turning points."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.text import quoted
from riskengine.io.files import read_text
from riskengine.io.readers.loads.packed_points import as_one_column
from riskengine.io.readers.loads.stress_data import read_loads, stated_block
from riskengine.io.roles import loads as roles
from riskengine.io.tables.cells import is_index
from riskengine.io.tables.headers.fields import fit_of, is_understood
from riskengine.io.tables.headers.resolver import place_by_position
from riskengine.io.tables.naming import listing
from riskengine.io.tables.reader import DataTable, Pasted, Source, read_table
from riskengine.model.records.base import Array

# The pairs of roles that give a level, best first, each with its maximum and minimum from them.
_PAIRS: dict[tuple[str, str], Callable[[Array, Array], tuple[Array, Array]]] = {
    ("maximum", "minimum"): lambda peak, valley: (peak, valley),
    ("from", "to"): lambda start, end: (np.maximum(start, end), np.minimum(start, end)),
    ("range", "mean"): lambda span, mean: (mean + span / 2, mean - span / 2),
    ("amplitude", "mean"): lambda amplitude, mean: (mean + amplitude, mean - amplitude),
    ("maximum", "range"): lambda peak, span: (peak, peak - span),
    ("maximum", "ratio"): lambda peak, ratio: (peak, peak * ratio),
}


@dataclass
class _SubSpectrum:
    """The row that starts a sub-spectrum, and its levels: how many it announces, and has."""

    row: int
    announced: int
    found: int = 0


def _announces_levels(cells: list[str]) -> bool:
    return len(cells) == 2 and all(map(str.isdecimal, cells)) and len(cells[1]) < 10


def _sub_spectra(path: Path) -> Pasted:
    """An AFGROW `.sub` file as a table: each row of two numbers only announces the next levels."""
    lines = read_text(path).splitlines()
    parts: list[_SubSpectrum] = []
    for index, line in enumerate(lines):
        cells = line.split()
        if _announces_levels(cells):
            parts.append(_SubSpectrum(index + 1, int(cells[1])))
            lines[index] = ""
        elif len(cells) == 3 and parts:
            parts[-1].found += 1
        elif cells:
            fix = (
                "give a sub-spectrum's number and its levels, then rows of maximum, minimum, count"
            )
            raise InputError(f"{quoted(line)} is not understood", fix, f"row {index + 1}", path)
    for part in parts:
        if part.announced != part.found:
            fix = "correct that number, or restore the missing rows"
            problem = f"announces {part.announced:,} levels, but {part.found:,} follow"
            raise InputError(problem, fix, f"row {part.row}", path)
    return Pasted("\n".join(" ".join(line.split()) for line in lines), str(path))


def _pair_of(table: DataTable) -> tuple[str, str]:
    """The two roles that give each level. A column of any other such role is left out."""
    pairs = [pair for pair in _PAIRS if all(role in table for role in pair)]
    named = [pair for pair in pairs if all(map(table.was_named, pair))]
    if not pairs:
        problem = f"does not give each level's maximum and minimum; {listing(table.headers)}"
        option = table.reading.option("columns")
        fix = f"name them with {option}; or name a range and a mean, or a from and a to"
        raise InputError(problem, fix, file=table.path)
    pair = (named or pairs)[0]
    for role in set(table.places) - {*pair, "cycles"}:
        del table.places[role]
    return pair


def _share_unit(table: DataTable, first: str, second: str) -> None:
    """Two columns of one level are in one unit, though only one of them may say so."""
    for role, other in ((first, second), (second, first)):
        if not table.unit(role) and (stated := table.unit(other)):
            table.assume_unit(role, stated, f"as {table.label(other)} is")
    are_stresses = table.quantity(first) == table.quantity(second) == "stress"
    if table.unit(first) != table.unit(second) and not are_stresses:
        problem = f"is not in the same unit as {table.label(first)}"
        raise table.error(None, second, problem, "give both in one unit")


def _levels(table: DataTable, pair: tuple[str, str], unit: str | None) -> tuple[Array, Array]:
    """The maximum and the minimum of each row, from the columns of a pair of roles."""
    if pair[1] == "ratio":
        second = table.numbers("ratio", unit="1")
    else:
        _share_unit(table, *pair)
        second = read_loads(table, pair[1], unit)
    with np.errstate(over="ignore"):  # The spectrum refuses a number that is not finite.
        peaks, valleys = _PAIRS[pair](read_loads(table, pair[0], unit), second)
    fix = f"check that the columns are the {pair[0]} and the {pair[1]}"
    table.require(peaks >= valleys, pair[0], "gives a maximum below its minimum", fix)
    if pair != ("maximum", "minimum"):
        table.note("converted", "levels", f"from {pair[0]} and {pair[1]} to maximum and minimum")
    return peaks, valleys


def _open_cycles(source: Source, options: dict[str, Any]) -> DataTable:
    is_sub = isinstance(source, Path) and source.suffix.lower() == ".sub"
    if is_sub:
        source = _sub_spectra(Path(str(source)))
    table = read_table(
        source, roles.LEVELS, complete=False, other_columns=roles.BESIDE_LEVELS, **options
    )
    if len(table.headers) == 1:
        fix = "if these are turning points, name the file as sequence, in place of file or cycles"
        raise InputError("has one column, and not maximum, minimum and cycles", fix, "", table.path)
    has_pair = any(all(role in table for role in pair) for pair in _PAIRS)
    if has_pair or table.has_any("range", "amplitude", "mean"):
        place_by_position(table, [roles.CYCLES])
    else:
        place_by_position(table, roles.LEVELS)
    if not any(table.headers) and not is_sub:
        why = "The table has no headers, and spectra are also kept as range, mean and cycles"
        table.doubts.update(dict.fromkeys(table.places.values(), why))
    return table


def read_cycles(source: Source, units: Mapping[str, Any], **options: Any) -> tuple[Array, ReadLog]:
    """Rows of maximum, minimum and count, from a table or a `.sub` file."""
    table = _open_cycles(source, options)
    peaks, valleys = _levels(table, _pair_of(table), units.get("stress"))
    if table.parsed("cycles").scaled:
        fix = "write the counts in full, and take the multiplier out of the header"
        raise table.error(None, "cycles", "its header holds a multiplier", fix)
    counts = table["cycles"]
    table.require(counts >= 0, "cycles", "is a negative count", fix="correct it")
    if not counts.all():
        table.note("left out", table.where(counts == 0), "a level with no cycles")
    read_log = replace(table.read_log(), block=stated_block(table, "cycles"))
    return np.column_stack((peaks, valleys, counts))[counts > 0], read_log


def _peaks_and_valleys(table: DataTable, unit: str | None) -> Array | None:
    """The points of a table that has a peak and a valley on each row, if it is one."""
    pair = {
        field.name: place
        for field in (roles.MAXIMUM, roles.MINIMUM)
        for place in table.others()
        if is_understood(field, table.headers[place])
    }
    if len(pair) < 2 or "stress" in table:
        return None
    table.fields |= {"maximum": roles.MAXIMUM, "minimum": roles.MINIMUM}
    table.places |= pair
    points = np.column_stack(_levels(table, ("maximum", "minimum"), unit))
    return (points if pair["maximum"] < pair["minimum"] else points[:, ::-1]).ravel()


def _refuse_counts(table: DataTable) -> None:
    for place in table.numeric_others():
        cells = table.text(place)
        if fit_of(roles.CYCLES, table.headers[place]) and not is_index(cells):
            if set(cells) != {"1"}:
                fix = "give each level's maximum, minimum and cycles, as file in place of sequence"
                raise table.unused_column(place, "say how often each stress comes", (), fix)
            table.leave_out(place, "every count is 1")


def _check_is_a_load(table: DataTable, points: Array) -> None:
    steps = np.diff(points)
    if points.size > 3 and ((steps >= 0).all() or (steps <= 0).all()):
        reason = (
            f"{table.label('stress')} never turns back, as a load does. It may be a time or a "
            f"row number: name the column of loads with {table.reading.option('columns')}"
        )
        table.note("assumed", "", reason, code="values-unlike-role")


def read_sequence(
    source: Source, units: Mapping[str, Any], **options: Any
) -> tuple[Array, ReadLog]:
    """Stresses in their order: one column, a peak and a valley to a row, or many to a line."""
    as_column = None if options.get("columns") or options.get("cells") else as_one_column(source)
    fields, others = [roles.TURNING_POINT], roles.BESIDE_LOADS
    table = read_table(as_column or source, fields, complete=False, other_columns=others, **options)
    if as_column:
        reason = "the points are read along each line, and each is counted here as a row"
        table.note("converted", "lines", reason)
    points = _peaks_and_valleys(table, units.get("stress"))
    if points is None:
        place_by_position(table, fields)
        points = read_loads(table, "stress", units.get("stress"))
        _check_is_a_load(table, points)
    _refuse_counts(table)
    return points, table.read_log()
