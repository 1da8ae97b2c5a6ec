"""From the unit that a column is written in to the one that is wanted.

A header or the option `column_units` states a column's unit. A title or a footnote that gives
another than the case's is a reason to refuse the column, since it may speak of other columns.
"""

from __future__ import annotations

import re

from riskengine.io.tables.columns import Key, TableColumns
from riskengine.io.tables.headers.captions import statements_in, states_multiplier
from riskengine.io.tables.headers.fields import Field, left_over
from riskengine.io.tables.headers.parsing import terms_of
from riskengine.io.tables.headers.unit_grammar import UNITS, conversion
from riskengine.model.records.base import Array

_SUGGESTS_WHOLE_LENGTH = re.compile(
    r"\b(?:total|full|overall) (?:crack )?(?:length|size)|tip.to.tip"
    r"|\(2[ac]\)|(?:length|size)s?,? 2[ac]\b",
    re.IGNORECASE,
)
# Stands in for the role of a column that has none.
_ANY_COLUMN = Field("column")


def unit_factor(table: TableColumns, column: Key, wanted: str | None) -> float:
    """The factor that turns a column into the unit `wanted`, or 1 if none is wanted or stated."""
    if wanted is None:
        return 1.0
    unit, field = table.unit(column), table.roles().get(table.place(column), _ANY_COLUMN)
    if not table.given_unit(column):
        _refuse_multiplier(table, column, field)
        _check_captions(table, column, field, wanted)
    if unit is None:
        _refuse_unknown_unit(table, column, field, wanted)
        return 1.0
    factor = conversion(unit, wanted)
    if factor is None:
        needed = "a plain number" if wanted == "1" else wanted
        fix = "correct the header or the unit asked for, or name the column to use"
        raise table.error(None, column, f"is in {unit}, but {needed} is needed", fix)
    if factor != 1.0:
        target = "a fraction" if wanted == "1" else wanted
        table.note("converted", table.label(column), f"from {unit} to {target}")
    return factor


def _refuse_multiplier(table: TableColumns, column: Key, field: Field) -> None:
    """Refuse a header such as `Hours x1000`, which may mean to multiply or to divide."""
    header = table.parsed(column)
    if header.scaled:
        fix = "write the values in full, and take the multiplier out of the header"
    elif header.per and header.per[0] != 1 and not field.per_block:
        fix = "write the values for one hour or flight, and say so in the header"
    else:
        return
    raise table.error(None, column, "its header holds a multiplier", fix)


def _refuse_unknown_unit(table: TableColumns, column: Key, field: Field, wanted: str) -> None:
    """Refuse text in brackets that may be a unit. In `Crack (a)`, it only names the role again."""
    header = table.parsed(column)
    unknown = set(left_over(field, header.text)).intersection(terms_of(header.remark))
    if unknown and wanted not in ("1", "%"):
        fix = f"give the unit that it is in, as in {table.unit_option(column, wanted)}"
        raise table.error(None, column, f"{header.remark!r} is not a known unit", fix)


def _other_unit_in(caption: str, wanted: str) -> str | None:
    """A unit that a caption states for the same quantity, if it does not also state `wanted`."""
    units = {each.unit for each in statements_in(caption) if each.unit}
    alike = {unit for unit in units if conversion(unit, wanted)}
    return None if wanted in alike else min(alike, default=None)


def _check_captions(table: TableColumns, column: Key, field: Field, wanted: str) -> None:
    """Refuse a column for which a title or a footnote gives a multiplier, or another unit."""
    may_be_thousands = UNITS[wanted].quantity == "time" and wanted != "kilocycles"
    may_be_other_unit = wanted != "1" and not table.unit(column)
    for number, caption in table.layout.captions.items():
        if may_be_thousands and states_multiplier(caption, field):
            unit, fix = "thousands", "write the values in full, and remove that row's multiplier"
        elif may_be_other_unit and (other := _other_unit_in(caption, wanted)):
            unit, fix = other, f"give {table.unit_option(column, other)}"
        else:
            continue
        option = table.reading.spell("ignore_rows", number)
        fix = f"if so, {fix}; if that row does not apply, give {option}"
        raise table.error(None, column, f"may be in {unit}, as row {number} says", fix)


def as_half_lengths(table: TableColumns, column: Key, values: Array) -> Array:
    """A role's values, halved if its header says `2a` or `2c`. Crack sizes are half lengths."""
    if not isinstance(column, str):
        return values
    header = table.parsed(column)
    if header.doubled:
        reason = "it gives whole lengths, from tip to tip, so they are halved"
        table.note("converted", table.label(column), reason, code="whole-length-halved")
        return values / 2
    says_half = header.name in ("a", "c") or "half" in header.text.casefold()
    if column in ("crack", "size") and not (says_half or table.was_named(column)):
        texts = " ".join((header.text, *table.layout.captions.values()))
        if _SUGGESTS_WHOLE_LENGTH.search(texts):
            reason = (
                f"{table.label(column)} is read as half lengths. If it gives whole lengths, "
                "from tip to tip, head it 2a and they will be halved. If not, confirm it with "
                f"{table.role_option(column, column)}"
            )
            table.note("assumed", "", reason, code="whole-length-suspected")
    return values
