"""Tables of da/dN: rows of R, ΔK and da/dN, one curve, or a column of ΔK for each R."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskengine.core.read_log import ReadLog
from riskengine.io.roles import loads as roles
from riskengine.io.tables.headers.parsing import normalised, ratio_in
from riskengine.io.tables.headers.unit_grammar import UNITS, named_unit
from riskengine.io.tables.reader import DataTable, Field, Pasted, Source, read_table
from riskengine.io.tables.sources.files import lines_of
from riskengine.model.records.base import Array
from riskengine.model.units import MEGAPASCALS, METRES

# A header that is only a stress ratio: 0.1, R0.1 or R_0.1.
_BARE_RATIO = re.compile(r"(?:r[ =:_]*)?([-+]?\d*[.,]?\d+)")
_AT_ONE_RATIO = replace(roles.DELTA_K, aliases=(*roles.DELTA_K.aliases, "r"), by_unit=True)
# da/dN over ΔK cubed, in m/cycle and MPa√m. Steels are near the first, and aluminium the second.
_SLOWEST_METAL, _FASTEST_METAL = 3e-12, 3e-10
# The middle of a curve is not a metal's if it is this many times outside that band.
_TIMES_OFF = 30.0


class _LawUnits(NamedTuple):
    """The units that the law wants: its own if it has any, and otherwise the case's."""

    rate: str | None
    intensity: str | None

    @classmethod
    def of(cls, units: Mapping[str, Any]) -> _LawUnits:
        own = units.get("own")
        length, stress = (own.length, own.stress) if own else map(units.get, ("length", "stress"))
        if not (length and stress):
            return cls(None, None)
        size = MEGAPASCALS[stress] * math.sqrt(METRES[length])
        return cls(
            f"{length}/cycle", named_unit("intensity", size * own.toughness_factor if own else size)
        )


def _column(table: DataTable, column: str | int, wanted: str | None) -> Array:
    """A column of da/dN or ΔK in the law's unit."""
    if table.quantity(column) == "length":
        table.assume_unit(column, f"{table.unit(column)}/cycle")
    header = table.parsed(column)
    is_per_other = header.per not in (None, (1, "cycles")) and not table.given_unit(column)
    if header.scaled or is_per_other or (header.unit and not wanted):
        fix = "write it as (mm/cycle), (MPa*sqrt(m)) or the like, or leave it to growth.units"
        raise table.error(None, column, "has a unit that cannot be converted", fix)
    return table.numbers(column, unit=wanted, blanks=isinstance(column, int))


def _ratio_of(header: str) -> float | None:
    bare = _BARE_RATIO.fullmatch(normalised(header).strip())
    return float(bare[1].replace(",", ".")) if bare else ratio_in(normalised(header))


def _wide(table: DataTable, wanted: _LawUnits) -> Array:
    """Rates down the first column, and a column of ΔK under each stress ratio."""
    if "dadn" not in table:
        table.take("dadn", 0)
    rates, pieces = _column(table, "dadn", wanted.rate), [np.empty((0, 3))]
    for place in table.numeric_others():
        if (ratio := _ratio_of(table.headers[place])) is None:
            fix = "head the columns R, delta_K and dadn; or dadn, then R=0, R=0.5 and so on"
            raise table.error(None, place, "is not headed by a stress ratio", fix)
        table.use(place, f"ΔK at R = {ratio:g}", _AT_ONE_RATIO)
        if _BARE_RATIO.fullmatch(normalised(table.headers[place]).strip()):
            table.mark_understood(place)
        table.adopt_caption_unit(place, roles.DELTA_K)
        ranges = _column(table, place, wanted.intensity)
        if np.isnan(ranges).any():
            table.note("left out", table.where(np.isnan(ranges), place), "it has no ΔK")
        pieces.append(
            np.column_stack((np.full(rates.size, ratio), ranges, rates))[~np.isnan(ranges)]
        )
    return np.vstack(pieces)


def _ratios(table: DataTable) -> Array:
    """Each row's stress ratio. That of a lone curve is in a header or a title, or else is 0."""
    if "ratio" in table:
        return table.numbers("ratio", unit="1")
    texts = (table.header("delta_k"), table.header("dadn"), *table.layout.captions.values())
    stated = {ratio_in(normalised(text)) for text in texts} - {None}
    if len(stated) != 1:
        reason = "it gives no stress ratio, so its curve is taken as for R = 0, and used at every R"
        table.note("assumed", "", reason, code="stress-ratio-assumed")
    return np.full(len(table), stated.pop() if len(stated) == 1 else 0.0)


def _has_first_row_of_ratios(rows: list[list[str]]) -> bool:
    are_ratios = len(rows) > 1 and all(_BARE_RATIO.fullmatch(cell.lower()) for cell in rows[0])
    return are_ratios and len(rows[1]) == len(rows[0]) + 1


def _with_headers(source: Source) -> Source:
    """Text whose first row is only stress ratios, one fewer than its columns, with headers."""
    lines = list(lines_of(source))
    rows = {at: line.split() for at, line in enumerate(lines) if line.strip()[:1] not in ("", "#")}
    if not _has_first_row_of_ratios(list(rows.values())):
        return source
    top = min(rows)
    rows[top] = ["dadn", *(f"R={cell.lstrip('Rr=')}" for cell in rows[top])]
    tabbed = ["\t".join(rows[at]) if at in rows else line for at, line in enumerate(lines)]
    return Pasted("\n".join(tabbed), str(source))


def _check_is_a_metal(table: DataTable, rows: Array, units: _LawUnits) -> None:
    """Block a curve that is far from any metal's, which means that its units are wrong."""
    positive = rows[(rows[:, 1:] > 0).all(axis=1)]
    if not (units.rate and units.intensity and positive.size):
        return
    log_ranges = np.log(positive[:, 1] * (UNITS[units.intensity].size or 1.0))
    log_rates = np.log(positive[:, 2] * (UNITS[units.rate].size or 1.0))
    middle = float(np.median(log_rates - 3 * log_ranges))
    log_off = max(math.log(_SLOWEST_METAL) - middle, middle - math.log(_FASTEST_METAL))
    if log_off > math.log(_TIMES_OFF):
        way = "slower" if middle < math.log(_SLOWEST_METAL) else "faster"
        example = {"delta_k": "MPa*sqrt(m)", "dadn": "m/cycle"}
        reason = (
            f"in {units.rate} and {units.intensity}, its da/dN is {math.exp(min(log_off, 99)):.2g} "
            f"times {way} than that of any usual metal, so its units are probably wrong. Give "
            f"them, as in {table.reading.setting('column_units', example)}"
        )
        table.note("assumed", "", reason, code="values-unlike-role")


def read_rates(source: Source, units: Mapping[str, Any], **options: Any) -> tuple[Array, ReadLog]:
    """Rows of stress ratio, ΔK and da/dN, in the law's units."""
    fields: list[Field] = [
        roles.RATIO,
        replace(roles.DELTA_K, many=True, numbered=True),
        roles.DADN,
    ]
    table = read_table(
        _with_headers(source),
        fields,
        complete=False,
        several=True,
        other_columns=roles.BESIDE_RATES,
        **options,
    )
    wanted = _LawUnits.of(units)
    by_ratio = [
        place for place in table.numeric_others() if _ratio_of(table.headers[place]) is not None
    ]
    if "delta_k" not in table or by_ratio:
        for role in ("ratio", "delta_k"):
            if role in table and _ratio_of(table.header(role)) is not None:
                del table.places[role]
        rows = _wide(table, wanted)
    else:
        ranges = _column(table, "delta_k", wanted.intensity)
        rows = np.column_stack((_ratios(table), ranges, _column(table, "dadn", wanted.rate)))
    _check_is_a_metal(table, rows, wanted)
    return rows, table.read_log()
