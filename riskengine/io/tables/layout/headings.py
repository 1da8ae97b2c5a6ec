"""A table's headers, where they take more than one row or their unit is written elsewhere."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import filled, is_value, reach
from riskengine.io.tables.fields import Field, is_any_named, is_named, names_any
from riskengine.io.tables.headers import UNITS, is_unit, key_of, parse_header
from riskengine.io.tables.numerals import WITH_UNIT, is_number

_LONGEST_GROUP = 6
_NAMES = frozenset(map(key_of, (*words.TAIL, *words.LOCATION, *words.SPECIMEN, "name")))
_SIZES = frozenset(map(key_of, (*words.SIZE, "depth", "width")))

Spans = Sequence[tuple[int, int]]


class Wanted:
    """The headers that a caller looks for: those of its fields, and those that the user named."""

    def __init__(self, fields: tuple[Field, ...], names: Mapping[str, str | int]) -> None:
        self._fields = fields
        self._known: dict[str, bool] = {}
        self._chosen = {key_of(str(name)) for name in names.values() if not str(name).isdigit()}

    def known(self, cell: str) -> bool:
        """Whether a cell is such a header, or has one within it."""
        if not cell or (cell[0].isdigit() and not (cell[0] == "2" and _is_doubled(cell))):
            return False
        if cell not in self._known:
            self._known[cell] = names_any(self._fields, cell) or self._is_chosen(cell)
        return self._known[cell]

    def exact(self, cell: str) -> bool:
        """Whether a cell is such a header, and no more."""
        return self.known(cell) and (is_any_named(self._fields, cell) or self._is_chosen(cell))

    def _is_chosen(self, cell: str) -> bool:
        return bool(self._chosen) and parse_header(cell).full in self._chosen

    def names_rows(self, cell: str) -> bool:
        """Whether a header is that of names, such as tail numbers, though they be numbers."""
        texts = (field for field in self._fields if field.kind == "text")
        return key_of(cell) in _NAMES or any(is_named(field, cell) for field in texts)


def _is_doubled(cell: str) -> bool:
    return not cell[-1].isdigit() and parse_header(cell).doubled


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Headers joined with a row of units."""
    pairs = zip(names, units + [""] * len(names), strict=False)
    return [f"{name} ({unit.strip('[]')})" if unit else name for name, unit in pairs]


def is_group_row(row: list[str], spans: Spans, headers: list[str]) -> bool:
    """Whether a row above the headers is their upper half, and not a title."""
    if any(map(is_value, row)) or any(cell.endswith(":") for cell in row):
        return False
    if any(len(parse_header(cell).words) > _LONGEST_GROUP for cell in row):
        return False
    if filled(row) > 1:
        return True
    first = next((place for place, header in enumerate(headers) if header), 0)
    if any(left <= first and right + 1 >= reach(headers) for left, right in spans):
        return False
    return bool(spans) or (not any(row[: first + 1]) and reach(row) <= reach(headers))


def _spread(upper: list[str], spans: Spans, lower: list[str], wanted: Wanted) -> list[str]:
    """The upper half of each header. In text, a merged cell is a cell and then blanks."""
    spread = upper + [""] * (len(lower) - len(upper))
    for left, right in spans:
        for place in range(left + 1, min(right + 1, len(lower))):
            spread[place] = spread[left] if lower[place] else ""
    for place in range(1, len(lower)) if not spans else ():
        own = parse_header(lower[place])
        belongs = own.name in _SIZES or own.name in ("upper", "high") or not wanted.known(own.text)
        if lower[place] and lower[place - 1] and not spread[place] and belongs:
            spread[place] = spread[place - 1]
    return spread


def _joined(upper: str, lower: str, is_repeated: bool, wanted: Wanted) -> str:
    if not upper or not lower or upper == lower:
        return lower or upper
    group, own, both = parse_header(upper), parse_header(lower), f"{upper} {lower}"
    if is_unit(lower) and not is_repeated and (own.unit is None or lower[0] in "(["):
        return with_units([upper], [lower])[0]
    if is_repeated or wanted.exact(both) or group.scaled:
        return both
    if re.search(r"\d", upper) and not group.doubled and not group.per:
        return lower  # A title, such as "Growth at 120 MPa".
    if group.per or (group.doubled and not own.doubled and own.name not in ("a", "c", "depth")):
        lower = f"{lower} {'2a' if group.doubled else upper}"
    if group.unit and not own.unit and not wanted.names_rows(lower):
        is_clash = UNITS[group.unit][0] == "time" and own.name in _SIZES
        stated = f"{lower} ({group.unit})"
        if not is_clash and wanted.known(stated) >= wanted.known(lower):
            return stated
    return lower


def join_rows(upper: list[str], spans: Spans, lower: list[str], wanted: Wanted) -> list[str]:
    """One header for each column, from two rows. `spans` are the upper row's merged cells."""
    lower = lower + [""] * (reach(upper) - len(lower))
    counts = Counter(lower)
    spread = _spread(upper, spans, lower, wanted)
    shared = Counter(spread)
    joined = []
    for group, own in zip(spread, lower, strict=False):
        text = _joined(group, own, counts[own] > 1, wanted)
        # As in "Crack size" over "measured".
        if group and shared[group] == 1 and wanted.exact(group) and not wanted.known(text):
            unit = parse_header(own).unit
            text = f"{group} ({unit})" if unit and not parse_header(group).unit else group
        joined.append(text)
    return joined


def stated_unit(header: str, cells: Iterable[str], formats: set[str]) -> str | None:
    """The unit that a column's cells or number formats give, where its header gives none."""
    units: set[str | None] = set(formats)
    for cell in () if formats else cells:
        if not cell[:1].isdigit() and cell[:1] != ".":
            continue
        if is_number(cell):
            return None
        # With no space, 12h or 3m may be a name.
        if (
            (match := WITH_UNIT.fullmatch(cell))
            and is_number(match[1])
            and len(match[0]) > len(match[1]) + (cell[-1] != '"')
        ):
            units.add(parse_header(f"({match[2]})").unit)
    return next(iter(units)) if len(units) == 1 and parse_header(header).unit is None else None
