"""A table's headers, where they take more than one row or their unit is written elsewhere."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import MergedSpan, filled, has_value, padded, used_width
from riskengine.io.tables.headers.fields import Field, is_any_named, is_named, names_any
from riskengine.io.tables.headers.parsing import UNITS, Header, is_unit, key_of, parse_header
from riskengine.io.tables.options import as_list
from riskengine.io.tables.values.numerals import WITH_UNIT, is_number

# A cell with more words than this is a title, and not the upper half of a header.
_MOST_WORDS_IN_GROUP = 6
_NAMES = frozenset(map(key_of, (*words.TAIL, *words.LOCATION, *words.SPECIMEN, "name")))
_SIZES = frozenset(map(key_of, (*words.SIZE, "depth", "width")))

Spans = Sequence[MergedSpan]


class WantedHeaders:
    """The headers that a caller looks for: those of its fields, and those that the user named."""

    def __init__(self, fields: tuple[Field, ...], names: Mapping[str, Any]) -> None:
        self._fields = fields
        self._known: dict[str, bool] = {}
        chosen = [str(name) for each in names.values() for name in as_list(each)]
        self._chosen = {key_of(name) for name in chosen if not name.isdigit()}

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
    """Whether a cell is a header such as `2a`, the only kind that starts with a digit."""
    return not cell[-1].isdigit() and parse_header(cell).doubled


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Headers joined with a row of units."""
    pairs = zip(names, padded(units, len(names)), strict=False)
    return [f"{name} ({unit.strip('[]')})" if unit else name for name, unit in pairs]


def _is_title_text(cell: str) -> bool:
    return cell.endswith(":") or len(parse_header(cell).words) > _MOST_WORDS_IN_GROUP


def is_group_row(row: list[str], spans: Spans, headers: list[str]) -> bool:
    """Whether a row above the headers is their upper half, and not a title.

    Such a row names groups of columns, as `Crack size (mm)` does over `left` and `right`.
    """
    if has_value(row) or any(map(_is_title_text, row)):
        return False
    if filled(row) > 1:
        return True
    # A lone cell is a title if it spans the whole table, or starts at the table's left edge.
    first = next((place for place, header in enumerate(headers) if header), 0)
    if spans:
        return not any(left <= first and right + 1 >= used_width(headers) for left, right in spans)
    return not any(row[: first + 1]) and used_width(row) <= used_width(headers)


def _may_share_a_group(header: str, wanted: WantedHeaders) -> bool:
    name = parse_header(header).name
    return name in _SIZES or name in ("upper", "high") or not wanted.known(header)


def _groups(upper: list[str], spans: Spans, lower: list[str], wanted: WantedHeaders) -> list[str]:
    """The upper half of each header, with a merged cell repeated over each of its columns."""
    groups = padded(upper, len(lower))
    for left, right in spans:
        for place in range(left + 1, min(right + 1, len(lower))):
            groups[place] = groups[left] if lower[place] else ""
    if spans:
        return groups
    # Saved as text, a merged cell is a cell and then blanks.
    for place in range(1, len(lower)):
        is_open = lower[place] and lower[place - 1] and not groups[place]
        if is_open and _may_share_a_group(lower[place], wanted):
            groups[place] = groups[place - 1]
    return groups


def _with_meaning_of_group(lower: str, group: Header) -> str:
    """A header, with what its group says of all its columns: `2a`, or `per 1000 hours`."""
    own = parse_header(lower)
    is_whole_length = group.doubled and not own.doubled and own.name not in ("a", "c", "depth")
    if not (group.per or is_whole_length):
        return lower
    return f"{lower} 2a" if group.doubled else f"{lower} {group.text}"


def _with_unit_of_group(header: str, own: Header, group: Header, wanted: WantedHeaders) -> str:
    """`header` with its group's unit, where that suits it. `own` is the lower cell as written."""
    if not group.unit or own.unit or wanted.names_rows(header):
        return header
    if UNITS[group.unit].quantity == "time" and own.name in _SIZES:
        return header
    with_unit = f"{header} ({group.unit})"
    if wanted.known(header) and not wanted.known(with_unit):
        return header
    return with_unit


def _is_only_a_unit(cell: str) -> bool:
    """Whether a lower cell is a unit. A bare `hours` is a name, but `(hours)` is not."""
    return is_unit(cell) and (parse_header(cell).unit is None or cell[0] in "([")


def _joined(upper: str, lower: str, is_repeated: bool, wanted: WantedHeaders) -> str:
    """One header from two different cells. `is_repeated` says that `lower` heads other columns."""
    group, both = parse_header(upper), f"{upper} {lower}"
    if is_repeated:
        return both
    if _is_only_a_unit(lower):
        return with_units([upper], [lower])[0]
    if wanted.exact(both) or group.scaled:
        return both
    if parse_header(lower).ratio is not None:
        return both  # As in "ΔK (MPa√m)" over "R=0.1".
    if re.search(r"\d", upper) and not group.doubled and not group.per:
        return lower  # A title, such as "Growth at 120 MPa".
    header = _with_meaning_of_group(lower, group)
    return _with_unit_of_group(header, parse_header(lower), group, wanted)


def _group_alone(group: str, lower: str) -> str:
    """The upper cell as the whole header, with any unit that only the lower cell states."""
    unit = parse_header(lower).unit
    return f"{group} ({unit})" if unit and not parse_header(group).unit else group


def join_rows(upper: list[str], spans: Spans, lower: list[str], wanted: WantedHeaders) -> list[str]:
    """One header for each column, from two rows. `spans` are the upper row's merged cells."""
    lower = padded(lower, used_width(upper))
    groups = _groups(upper, spans, lower, wanted)
    lower_counts, group_counts = Counter(lower), Counter(groups)
    headers = []
    for group, cell in zip(groups, lower, strict=False):
        header = cell or group
        if group and cell and group != cell:
            header = _joined(group, cell, lower_counts[cell] > 1, wanted)
        if group_counts[group] == 1 and wanted.exact(group) and not wanted.known(header):
            header = _group_alone(group, cell)  # As in "Crack size" over "measured".
        headers.append(header)
    return headers


def _units_in_cells(cells: Iterable[str]) -> set[str | None]:
    """The units of cells such as `2.4 mm`, with None for an unknown one.

    There are none if any cell is a bare number.
    """
    units: set[str | None] = set()
    for cell in cells:
        if not cell[:1].isdigit() and cell[:1] != ".":
            continue
        if is_number(cell):
            return set()
        match = WITH_UNIT.fullmatch(cell)
        if match is None or not is_number(match[1]):
            continue
        suffix = cell[len(match[1]) :]
        # With no space, 12h or 3m may be a name.
        if len(suffix) > 1 or suffix == '"':
            units.add(parse_header(f"({match[2]})").unit)
    return units


def stated_unit(header: str, cells: Iterable[str], formats: set[str]) -> str | None:
    """The one unit that a column's number formats or cells give, where its header gives none."""
    units = formats or _units_in_cells(cells)
    if len(units) == 1 and parse_header(header).unit is None:
        return next(iter(units))
    return None
