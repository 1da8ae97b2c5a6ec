"""A growth law's tables: blocks of cycles, sequences of turning points, and da/dN."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.files import read_text
from riskengine.io.readers.stress_data import stated_block
from riskengine.io.tables import rule
from riskengine.io.tables.fields import rank
from riskengine.io.tables.headers import UNITS, parse_header
from riskengine.io.tables.reader import DataTable, Field, Pasted, Source, read_table
from riskengine.model.base import Array
from riskengine.model.growth.columns import CYCLES, RATES, SEQUENCE
from riskengine.model.table import Column
from riskengine.model.units import MEGAPASCALS, METRES

_RATIO = re.compile(r"(?:.*\br\s*[=:_]?\s*|r)?([-−+]?\d*[.,]?\d+)\)?", re.IGNORECASE)
_RATE_NAME = re.compile(r"d[ac] ?/? ?dn", re.IGNORECASE)
_PER_CYCLE = re.compile(r"[ _]*(?:/|per)[ _]*cy(?:cles?|c)?", re.IGNORECASE)
_STRESS = re.compile(r"(?<![a-z])(mpa|ksi|psi)", re.IGNORECASE)


def _multiplies(header: str, cells: set[str]) -> bool:
    stems = ("repeat", "occur", "factor", "scale", "flights", "blocks", "passes")
    return rule.COUNTS.looks(header, cells) or (rule.mentions(header, *stems) and cells != {"1"})


_REPEATS = rule.Concern("repeat or scale each level", _multiplies, (), "multiply it in")


def _field(column: Column, units: Mapping[str, Any], required: bool = True) -> Field:
    unit = units.get("stress") if column.quantity == "stress" else None
    return Field(column.name, aliases=column.aliases, unit=unit, required=required)


def _sub_spectra(path: Path) -> Pasted:
    """An AFGROW `.sub` file as a table: each row of two numbers only announces the next levels."""
    lines = read_text(path).splitlines()
    announced: list[list[int]] = []
    for index, line in enumerate(lines):
        cells = line.split()
        if len(cells) == 2 and all(map(str.isdecimal, cells)) and len(cells[1]) < 10:
            announced.append([index + 1, int(cells[1]), 0])
            lines[index] = ""
        elif len(cells) == 3 and announced:
            announced[-1][2] += 1
        elif cells:
            fix = (
                "give a sub-spectrum's number and its levels, then rows of maximum, minimum, count"
            )
            raise InputError(f"{line[:40]!r} is not understood", fix, f"row {index + 1}", path)
    for row, wanted, found in announced:
        if wanted != found:
            fix = "correct that number, or restore the missing rows"
            problem = f"announces {wanted:,} levels, but {found:,} follow"
            raise InputError(problem, fix, f"row {row}", path)
    return Pasted("\n".join(" ".join(line.split()) for line in lines), str(path))


def read_cycles(source: Source, units: Mapping[str, Any], **options: Any) -> tuple[Array, ReadLog]:
    """Rows of maximum, minimum and count, from a table or a `.sub` file."""
    if isinstance(source, Path) and source.suffix.lower() == ".sub":
        source = _sub_spectra(source)
    fields = [_field(column, units) for column in CYCLES]
    table = read_table(source, fields, by_position=True, complete=False, **options)
    if len(table.headers) == 1:
        fix = "if these are turning points, name the file as sequence, in place of file or cycles"
        raise InputError("has one column, and not maximum, minimum and cycles", fix, "", table.path)
    # Spectra are also kept as ranges and means, so a header that is not known is not guessed at.
    for name, place in table.places.items():
        header = table.headers[place]
        is_other = rule.mentions(header, "range", "mean", "amp", "alt", "ratio", "exceed")
        is_known = not header or rank(table.fields[name], header) is not None
        if name not in (table.reading.columns or ()) and (is_other or not is_known):
            option = table.reading.spell("columns", table.handle(place), name)
            fix = f"give each level's maximum, minimum and cycles; if this is one, give {option}"
            raise table.error(None, place, "is not a maximum, a minimum or a count by name", fix)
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
            raise table.doubt(place, "say how often each stress comes", (), fix)
        if not rule.mentions(header, "time", "flight") and header.casefold() != "t":
            table.leave_out(place, "it holds numbers, but is not used", code="column-not-used")
    return table["stress"], table.read_log()


def _stated_size(header: str, is_rate: bool) -> float | None:
    """The unit in a header of da/dN or ΔK, in metres and MPa: None if absent, NaN if unknown."""
    if is_rate:
        rest = _PER_CYCLE.sub("", _RATE_NAME.sub("a", header))
        if re.search(r"\d|/|\bper\b", rest):
            return math.nan
        parsed = parse_header(rest)
        quantity, size = UNITS[parsed.unit] if parsed.unit else ("", None)
        return size if quantity == "length" else math.nan if quantity or parsed.remark else None
    parsed, named = parse_header(header), _STRESS.search(header)
    if named and parsed.unit and parsed.unit.startswith("sqrt") and not parsed.scaled:
        stresses = {key.lower(): value for key, value in MEGAPASCALS.items()}
        return stresses[named[1].lower()] * (UNITS[parsed.unit][1] or math.nan)
    return math.nan if named or parsed.unit or parsed.scaled else None


def _to_law_units(table: DataTable, place: int, units: Mapping[str, Any], is_rate: bool) -> float:
    """What turns a column of da/dN or ΔK, in the unit that its header states, into the law's."""
    size, own = _stated_size(table.headers[place], is_rate), units.get("own")
    length, stress = (own.length, own.stress) if own else (units.get("length"), units.get("stress"))
    if size is None:
        return 1.0
    if math.isnan(size) or not (length and stress):
        fix = "write it as (mm/cycle), (MPa*sqrt(m)) or the like, or leave it to growth.units"
        raise table.error(None, place, "has a unit that cannot be converted", fix)
    if is_rate:
        return size / METRES[length]
    root = MEGAPASCALS[stress] * math.sqrt(METRES[length])
    return float(size / root / (own.toughness_factor if own else 1.0))


def _wide(table: DataTable, units: Mapping[str, Any]) -> Array:
    """Rates down the first column, and a column of ΔK under each stress ratio."""
    first = table.places.get("dadn", 0)
    rates = table.numbers(first) * _to_law_units(table, first, units, True)
    pieces = []
    for place in (place for place in table.others() if place != first):
        if not table.is_numeric(place):
            continue
        if not (match := _RATIO.fullmatch(table.headers[place].strip())):
            fix = "head the columns R, delta_K and dadn; or dadn, then R=0, R=0.5 and so on"
            raise table.error(None, place, "is not headed by a stress ratio", fix)
        ratio = float(match[1].replace(",", ".").replace("−", "-"))
        ranges = table.numbers(place, blanks=True) * _to_law_units(table, place, units, False)
        table.use(place, f"ΔK at R = {ratio:g}")
        rows = np.column_stack((np.full(rates.size, ratio), ranges, rates))
        if np.isnan(ranges).any():
            table.note("left out", table.where(np.isnan(ranges), place), "it has no ΔK")
        pieces.append(rows[~np.isnan(ranges)])
    return np.vstack([np.empty((0, 3)), *pieces])


def _with_headers(source: Source) -> Source:
    """Text whose first row is only stress ratios, one fewer than its columns, with headers."""
    if not isinstance(source, Path) or source.suffix.lower() not in (".txt", ".dat"):
        return source
    lines = read_text(source).splitlines()
    rows = [i for i, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#")]
    first, second = (lines[i].split() for i in [*rows, 0, 0][:2]) if lines else ([], [])
    if len(second) != len(first) + 1 or not all(map(_RATIO.fullmatch, first)):
        return source
    lines[rows[0]] = " ".join(["dadn", *(f"R={cell.lstrip('Rr=')}" for cell in first)])
    kept = set(rows)
    cells = ("\t".join(line.split()) if i in kept else "" for i, line in enumerate(lines))
    return Pasted("\n".join(cells), str(source))


def read_rates(source: Source, units: Mapping[str, Any], **options: Any) -> tuple[Array, ReadLog]:
    """Rows of stress ratio, ΔK and da/dN, from those three columns or from a wide table."""
    source = _with_headers(source)
    fields = [_field(column, units, column.name == "dadn") for column in RATES]
    table = read_table(source, fields, complete=False, several=True, **options)
    if "delta_k" not in table:
        return _wide(table, units), table.read_log()
    ranges = table["delta_k"] * _to_law_units(table, table.place("delta_k"), units, False)
    rates = table["dadn"] * _to_law_units(table, table.place("dadn"), units, True)
    return np.column_stack((table["ratio"], ranges, rates)), table.read_log()


READERS: dict[tuple[Column, ...], Callable[..., tuple[Array, ReadLog]]] = {
    CYCLES: read_cycles,
    SEQUENCE: read_sequence,
    RATES: read_rates,
}
