"""A growth law's tables: blocks of cycles, sequences of turning points, and da/dN."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.text import quoted
from riskengine.io.files import read_text
from riskengine.io.readers.stress_data import stated_block
from riskengine.io.tables import rule
from riskengine.io.tables.fields import rank
from riskengine.io.tables.headers import UNITS, parse_header
from riskengine.io.tables.reader import DataTable, Field, Pasted, Source, read_table
from riskengine.model.growth.columns import CYCLES, RATES, SEQUENCE
from riskengine.model.records.base import Array
from riskengine.model.records.table import Column
from riskengine.model.units import MEGAPASCALS, METRES

# A header that is a stress ratio: 0.1, R=0.1 or `delta K (R = 0.1)`.
_RATIO = re.compile(r"(?:.*\br\s*[=:_]?\s*|r)?([-−+]?\d*[.,]?\d+)\)?", re.IGNORECASE)
_RATE_NAME = re.compile(r"d[ac] ?/? ?dn", re.IGNORECASE)
_PER_CYCLE = re.compile(r"[ _]*(?:/|per)[ _]*cy(?:cles?|c)?", re.IGNORECASE)
_MEGAPASCALS_BY_WORD = {name.lower(): size for name, size in MEGAPASCALS.items()}
_STRESS = re.compile(r"(?<![a-z])(mpa|ksi|psi)", re.IGNORECASE)


def _multiplies(header: str, cells: set[str]) -> bool:
    stems = ("repeat", "occur", "factor", "scale", "flights", "blocks", "passes")
    return rule.COUNTS.looks(header, cells) or (rule.mentions(header, *stems) and cells != {"1"})


_REPEATS = rule.Concern("repeat or scale each level", _multiplies, (), "multiply it in")


def _field(column: Column, units: Mapping[str, Any], required: bool = True) -> Field:
    unit = units.get("stress") if column.quantity == "stress" else None
    return Field(column.name, aliases=column.aliases, unit=unit, required=required)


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


def _refuse_unknown_headers(table: DataTable) -> None:
    """Spectra are also kept as ranges and means, so an unknown header is not guessed at."""
    for role, place in table.places.items():
        header = table.headers[place]
        is_other = rule.mentions(header, "range", "mean", "amp", "alt", "ratio", "exceed")
        is_known = not header or rank(table.fields[role], header) is not None
        if role not in (table.reading.columns or ()) and (is_other or not is_known):
            option = table.role_option(place, role)
            fix = f"give each level's maximum, minimum and cycles; if this is one, give {option}"
            raise table.error(None, place, "is not a maximum, a minimum or a count by name", fix)


def read_cycles(source: Source, units: Mapping[str, Any], **options: Any) -> tuple[Array, ReadLog]:
    """Rows of maximum, minimum and count, from a table or a `.sub` file."""
    if isinstance(source, Path) and source.suffix.lower() == ".sub":
        source = _sub_spectra(source)
    fields = [_field(column, units) for column in CYCLES]
    table = read_table(source, fields, by_position=True, complete=False, **options)
    if len(table.headers) == 1:
        fix = "if these are turning points, name the file as sequence, in place of file or cycles"
        raise InputError("has one column, and not maximum, minimum and cycles", fix, "", table.path)
    _refuse_unknown_headers(table)
    if parse_header(table.header("cycles")).scaled:
        fix = "write the counts in full, and take the multiplier out of the header"
        raise table.error(None, "cycles", "its header holds a multiplier", fix)
    peaks, valleys, counts = (table[column.name] for column in CYCLES)
    fix = "give the columns as maximum, minimum, cycles"
    table.require(peaks >= valleys, "maximum", "is a maximum below its minimum", fix)
    table.require(counts >= 0, "cycles", "is a negative count", fix)
    if not counts.all():
        table.note("left out", table.where(counts == 0), "a level with no cycles")
    read_log = replace(table.read_log(_REPEATS), block=stated_block(table, "cycles"))
    return np.column_stack((peaks, valleys, counts))[counts > 0], read_log


def read_sequence(
    source: Source, units: Mapping[str, Any], **options: Any
) -> tuple[Array, ReadLog]:
    """One column of stresses, in their order."""
    table = read_table(source, [_field(SEQUENCE[0], units)], by_position=True, **options)
    for place in table.others():
        header, cells = table.headers[place], table.text(place)
        if not table.is_numeric(place) or rule.is_index(cells):
            continue
        is_counted = rank(_field(CYCLES[2], units), header) is not None
        if is_counted and set(cells) != {"1"}:
            fix = "give each level's maximum, minimum and cycles, as file in place of sequence"
            raise table.unused_column(place, "say how often each stress comes", (), fix)
        if not rule.mentions(header, "time", "flight") and header.casefold() != "t":
            table.leave_out_numbers(place)
    return table["stress"], table.read_log()


def _rate_unit_size(header: str) -> float | None:
    """The metres in the unit of a header of da/dN: None if it states none, and NaN if unknown."""
    rest = _PER_CYCLE.sub("", _RATE_NAME.sub("a", header))
    if re.search(r"\d|/|\bper\b", rest):
        return math.nan  # A multiplier, or a rate for something other than one cycle.
    parsed = parse_header(rest)
    if parsed.unit is None:
        return math.nan if parsed.remark else None
    unit = UNITS[parsed.unit]
    return unit.size if unit.quantity == "length" else math.nan


def _intensity_unit_size(header: str) -> float | None:
    """The MPa√m in the unit of a header of ΔK: None if it states none, and NaN if unknown."""
    parsed, stress = parse_header(header), _STRESS.search(header)
    if not (stress or parsed.unit or parsed.scaled):
        return None
    root = UNITS.get(parsed.unit or "")
    if stress and root and root.size and root.quantity == "root_length" and not parsed.scaled:
        return _MEGAPASCALS_BY_WORD[stress[1].lower()] * root.size
    return math.nan


def _to_law_units(table: DataTable, place: int, units: Mapping[str, Any], is_rate: bool) -> float:
    """The factor that turns a column of da/dN or ΔK from its header's unit into the law's.

    The law's units are `units["own"]` if it has any, and otherwise the case's.
    """
    header, own = table.headers[place], units.get("own")
    size = _rate_unit_size(header) if is_rate else _intensity_unit_size(header)
    if size is None:
        return 1.0
    length, stress = (own.length, own.stress) if own else (units.get("length"), units.get("stress"))
    if math.isnan(size) or not (length and stress):
        fix = "write it as (mm/cycle), (MPa*sqrt(m)) or the like, or leave it to growth.units"
        raise table.error(None, place, "has a unit that cannot be converted", fix)
    if is_rate:
        return size / METRES[length]
    law_unit = MEGAPASCALS[stress] * math.sqrt(METRES[length])
    return float(size / law_unit / (own.toughness_factor if own else 1.0))


def _wide(table: DataTable, units: Mapping[str, Any]) -> Array:
    """Rates down the first column, and a column of ΔK under each stress ratio."""
    first = table.places.get("dadn", 0)
    rates = table.numbers(first) * _to_law_units(table, first, units, is_rate=True)
    pieces = []
    for place in table.others():
        if place == first or not table.is_numeric(place):
            continue
        if not (match := _RATIO.fullmatch(table.headers[place].strip())):
            fix = "head the columns R, delta_K and dadn; or dadn, then R=0, R=0.5 and so on"
            raise table.error(None, place, "is not headed by a stress ratio", fix)
        ratio = float(match[1].replace(",", ".").replace("−", "-"))
        ranges = table.numbers(place, blanks=True) * _to_law_units(
            table, place, units, is_rate=False
        )
        table.use(place, f"ΔK at R = {ratio:g}")
        rows = np.column_stack((np.full(rates.size, ratio), ranges, rates))
        if np.isnan(ranges).any():
            table.note("left out", table.where(np.isnan(ranges), place), "it has no ΔK")
        pieces.append(rows[~np.isnan(ranges)])
    return np.vstack([np.empty((0, 3)), *pieces])


def _numbered_data_lines(lines: list[str]) -> dict[int, list[str]]:
    """The words of each line that is neither blank nor a comment, by its index."""
    split = {index: line.split() for index, line in enumerate(lines)}
    return {index: cells for index, cells in split.items() if cells and cells[0][0] != "#"}


def _with_headers(source: Source) -> Source:
    """Text whose first row is only stress ratios, one fewer than its columns, with headers."""
    if not isinstance(source, Path) or source.suffix.lower() not in (".txt", ".dat"):
        return source
    lines = read_text(source).splitlines()
    rows = _numbered_data_lines(lines)
    if len(rows) < 2:
        return source
    top, second = list(rows)[:2]
    if len(rows[second]) != len(rows[top]) + 1 or not all(map(_RATIO.fullmatch, rows[top])):
        return source
    rows[top] = ["dadn", *(f"R={cell.lstrip('Rr=')}" for cell in rows[top])]
    tabbed = ["\t".join(rows.get(index, ())) for index in range(len(lines))]
    return Pasted("\n".join(tabbed), str(source))


def read_rates(source: Source, units: Mapping[str, Any], **options: Any) -> tuple[Array, ReadLog]:
    """Rows of stress ratio, ΔK and da/dN, from those three columns or from a wide table."""
    source = _with_headers(source)
    fields = [_field(column, units, column.name == "dadn") for column in RATES]
    table = read_table(source, fields, complete=False, several=True, **options)
    if "delta_k" not in table:
        return _wide(table, units), table.read_log()
    ranges = table["delta_k"] * _to_law_units(table, table.place("delta_k"), units, is_rate=False)
    rates = table["dadn"] * _to_law_units(table, table.place("dadn"), units, is_rate=True)
    return np.column_stack((table["ratio"], ranges, rates)), table.read_log()


READERS: dict[tuple[Column, ...], Callable[..., tuple[Array, ReadLog]]] = {
    CYCLES: read_cycles,
    SEQUENCE: read_sequence,
    RATES: read_rates,
}
