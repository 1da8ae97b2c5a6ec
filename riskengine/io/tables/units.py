"""From the unit that a column is written in to the one that is wanted.

Only the header can state a column's unit. A title or a footnote that gives another is a reason to
refuse the column, since it is not sure which columns it speaks of.
"""

from __future__ import annotations

import re

from riskengine.io.tables.columns import Key, TableColumns
from riskengine.io.tables.fields import rank
from riskengine.io.tables.headers import UNITS, Header, conversion, parse_header, units_in
from riskengine.model.records.base import Array

_IN_THOUSANDS = re.compile(r"\bin (?:thousands|1,?000s)\b|\(thousands|[x×] ?1,?000\b", re.I)
_SUGGESTS_WHOLE_LENGTH = re.compile(
    r"\b(?:total|full|overall) (?:crack )?(?:length|size)|tip.to.tip"
    r"|\(2[ac]\)|(?:length|size)s?,? 2[ac]\b",
    re.IGNORECASE,
)
# The roles whose values may be for a block, such as 1,000 hours. Their reader checks the block.
_COUNTED_PER_BLOCK = ("exceedances", "occurrences")


def unit_factor(table: TableColumns, column: Key, wanted: str | None) -> float:
    """The factor that turns a column into the unit `wanted`, or 1 if none is wanted or stated."""
    header = parse_header(table.headers[table.place(column)])
    if wanted is None:
        return 1.0
    _refuse_multiplier(table, column, header)
    if table.layout.captions:
        _check_captions(table, column, wanted)
    if header.unit is None:
        _refuse_unknown_unit(table, column, header, wanted)
        return 1.0
    factor = conversion(header.unit, wanted)
    if factor is None:
        needed = "a plain number" if wanted == "1" else wanted
        fix = "correct the header or the unit asked for, or name the column to use"
        raise table.error(None, column, f"is in {header.unit}, but {needed} is needed", fix)
    if factor != 1.0:
        target = "a fraction" if wanted == "1" else wanted
        table.note("converted", table.label(column), f"from {header.unit} to {target}")
    return factor


def _refuse_multiplier(table: TableColumns, column: Key, header: Header) -> None:
    """Refuse a header such as `Hours x1000`, which may mean to multiply or to divide."""
    if header.scaled:
        fix = "write the values in full, and take the multiplier out of the header"
    elif header.per and header.per[0] != 1 and column not in _COUNTED_PER_BLOCK:
        fix = "write the values for one hour or flight, and say so in the header"
    else:
        return
    raise table.error(None, column, "its header holds a multiplier", fix)


def _refuse_unknown_unit(table: TableColumns, column: Key, header: Header, wanted: str) -> None:
    """Refuse text in brackets that may be a unit. In `Crack (a)`, it only names the role again."""
    if not header.remark or wanted == "1":
        return
    field = table.fields.get(str(column))
    if field is None or rank(field, header.remark) is None:
        fix = f"write the unit that it is in, such as ({wanted}), in the header"
        raise table.error(None, column, f"{header.remark!r} is not a known unit", fix)


def _check_captions(table: TableColumns, column: Key, wanted: str) -> None:
    """Refuse a column for which a title or a footnote gives a multiplier, or another unit."""
    may_be_thousands = UNITS[wanted].quantity == "time" and wanted != "kilocycles"
    may_be_other_unit = wanted != "1" and not table.unit(column)
    for number, caption in table.layout.captions.items():
        stated = {unit for unit in units_in(caption) if conversion(unit, wanted)}
        if may_be_thousands and _IN_THOUSANDS.search(caption):
            unit, fix = "thousands", "write the values in full, and remove that row's multiplier"
        elif may_be_other_unit and stated and wanted not in stated:
            unit, fix = min(stated), f"end its header with ({min(stated)})"
        else:
            continue
        option = table.reading.spell("ignore_rows", number)
        fix = f"if so, {fix}; if that row does not apply, give {option}"
        raise table.error(None, column, f"may be in {unit}, as row {number} says", fix)


def as_half_lengths(table: TableColumns, column: Key, values: Array) -> Array:
    """A role's values, halved if its header says `2a` or `2c`. Crack sizes are half lengths."""
    if not isinstance(column, str):
        return values
    header = parse_header(table.headers[table.place(column)])
    if header.doubled:
        reason = "it gives whole lengths, from tip to tip, so they are halved"
        table.note("converted", table.label(column), reason, code="whole-length-halved")
        return values / 2
    says_half = header.name in ("a", "c") or "half" in header.text.casefold()
    if column in ("crack", "size") and not says_half:
        texts = " ".join((header.text, *table.layout.captions.values()))
        if _SUGGESTS_WHOLE_LENGTH.search(texts):
            reason = (
                f"{table.label(column)} is read as half lengths. If it gives whole lengths, "
                "from tip to tip, head it 2a and they will be halved"
            )
            table.note("assumed", "", reason, code="whole-length-suspected")
    return values
