"""Tables of da/dN: rows of R, ΔK and da/dN, one curve, or a column of ΔK for each R."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskengine.core.read_log import ReadLog
from riskengine.io.readers.metals import check_is_a_metal
from riskengine.io.roles import loads as roles
from riskengine.io.tables.headers.parsing import normalised, ratio_in
from riskengine.io.tables.headers.unit_grammar import named_unit
from riskengine.io.tables.reader import DataTable, Field, Pasted, Source, read_table
from riskengine.io.tables.sources.files import lines_of
from riskengine.model.records.base import Array
from riskengine.model.units import MEGAPASCALS, METRES

# A header that is only a stress ratio: 0.1, R0.1 or R_0.1.
_BARE_RATIO = re.compile(r"(?:r[ =:_]*)?([-+]?\d*[.,]?\d+)")
_AT_ONE_RATIO = replace(roles.DELTA_K, aliases=(*roles.DELTA_K.aliases, "r"), by_unit=True)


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


def _is_wide(table: DataTable) -> bool:
    ratios = {_ratio_of(table.headers[place]) for place in table.numeric_others()}
    return "delta_k" not in table or bool(ratios - {None})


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
    if _is_wide(table):
        for role in ("ratio", "delta_k"):
            if role in table and _ratio_of(table.header(role)) is not None:
                del table.places[role]
        rows = _wide(table, wanted)
    else:
        ranges = _column(table, "delta_k", wanted.intensity)
        rows = np.column_stack((_ratios(table), ranges, _column(table, "dadn", wanted.rate)))
    if wanted.rate and wanted.intensity:
        are_stated = bool(units.get("own") or table.unit("dadn"))
        check_is_a_metal(table, rows, wanted.rate, wanted.intensity, are_stated=are_stated)
    return rows, table.read_log()
