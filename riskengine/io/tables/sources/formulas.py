"""Which of a sheet's formulas have a value that was really calculated.

A program that writes a workbook cannot calculate it. Some then save no value, and others save 0.
"""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.core.text import first_few
from riskengine.io.tables.options import column_letters, column_number
from riskengine.io.tables.sources.sheet import Worksheet
from riskengine.io.tables.values.numerals import UNCALCULATED, Exact, value_of

_ANY_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# A cell's attributes, its formula, the element that holds its saved value, and that value.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?(?:v|is)\b[^<>]*?(?:/>|>([^<]*)<))?"
)
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,7})["']""")
_IS_TEXT = re.compile(rb"""\bt=["'](?:str|s|inlineStr)["']""")
_IS_BOOLEAN_OR_SHARED_TEXT = re.compile(rb"""\bt=["'][bs]["']""")
_CELL = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_ZEROS = (b"0", b"0.0")
_LONGEST_FORMULA = 200
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class _Formula(NamedTuple):
    """A formula's cell. `row` and `place` count from 0."""

    row: int
    place: int
    text: str
    has_value: bool
    is_zero: bool


def _has_value(attributes: bytes, element: bytes | None, saved: bytes, is_waiting: bool) -> bool:
    """Whether a formula was saved with a value. Empty text can be one, as that of ="" is."""
    if saved:
        return True
    if not (element and _IS_TEXT.search(attributes)):
        return False
    is_inline_text = b"is" in element[:8]
    return is_inline_text or not is_waiting


def _formulas(xml: bytes, is_waiting: bool) -> Iterator[_Formula]:
    for match in _FORMULA.finditer(xml):
        attributes, text, element, saved = match.groups(b"")
        saved = saved.strip()
        has_value = _has_value(attributes, element, saved, is_waiting)
        if address := _PLACE.search(attributes):
            row, place = int(address[2]) - 1, column_number(address[1].decode()) - 1
            is_zero = saved in _ZEROS and not _IS_BOOLEAN_OR_SHARED_TEXT.search(attributes)
            yield _Formula(row, place, text.decode(errors="replace"), has_value, is_zero)
        elif not has_value or (saved in _ZEROS and is_waiting):
            # The cell does not say where it is, so it cannot be marked.
            fix = "open the workbook in a spreadsheet program, recalculate it in full and save it"
            raise InputError("has formulas that were never calculated", fix)


def _evaluate(node: ast.expr, sheet: Worksheet, unsure: set[tuple[int, int]]) -> float:
    """The value of part of a formula. The cells at the (row, place) in `unsure` have none."""
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return float(node.value)
    if isinstance(node, ast.BinOp):
        left, right = _evaluate(node.left, sheet, unsure), _evaluate(node.right, sheet, unsure)
        return float(_OPERATORS[type(node.op)](left, right))
    if isinstance(node, ast.UnaryOp):
        return float(_OPERATORS[type(node.op)](_evaluate(node.operand, sheet, unsure)))
    if isinstance(node, ast.Name) and (match := _CELL.fullmatch(node.id)):
        row, place = int(match[2]) - 1, column_number(match[1]) - 1
        cell = sheet.rows[row][place]
        if (row, place) not in unsure and type(cell) is Exact:
            return value_of(cell, ".") or 0.0
    raise ValueError("not plain arithmetic")


def _arithmetic(formula: str, sheet: Worksheet, unsure: set[tuple[int, int]]) -> float | None:
    """The value of a formula of numbers, cells and + − × ÷ alone, or else None."""
    if len(formula) > _LONGEST_FORMULA or not re.fullmatch(r"[-+*/()$. A-Z\d]+", formula):
        return None
    try:
        tree = ast.parse(formula.replace("$", "").strip(), mode="eval")
        return _evaluate(tree.body, sheet, unsure)
    except (ArithmeticError, LookupError, SyntaxError, ValueError):
        return None


def _mark(sheet: Worksheet, formula: _Formula) -> None:
    if 0 <= formula.row < len(sheet.rows):
        cells = sheet.rows[formula.row]
        cells += [""] * (formula.place + 1 - len(cells))
        cells[formula.place] = UNCALCULATED


def _check_zeros(
    sheet: Worksheet, zeros: list[_Formula], calculated_places: set[int], is_waiting: bool
) -> list[str]:
    """Mark each saved 0 that is surely a stand-in, and return the addresses of those that may be.

    `calculated_places` are the columns in which some formula has another value than 0.
    """
    unsure = {(zero.row, zero.place) for zero in zeros}
    addresses = []
    for zero in zeros:
        value = _arithmetic(zero.text, sheet, unsure)
        if value is not None and abs(value) < 1e-9:
            unsure.discard((zero.row, zero.place))  # It really is 0.
        elif value is not None or (is_waiting and zero.place not in calculated_places):
            _mark(sheet, zero)
        elif is_waiting or not calculated_places:
            addresses.append(f"{column_letters(zero.place)}{zero.row + 1}")
    return addresses


def mark_uncalculated(sheet: Worksheet, xml: bytes, is_waiting: bool) -> bool:
    """Put `UNCALCULATED` in each formula's cell whose saved value is missing or a stand-in.

    `is_waiting` says that the workbook asks to be calculated on opening. A spreadsheet program
    clears that as it saves. Returns whether any saved value is taken on trust.
    """
    if not _ANY_FORMULA.search(xml):
        return False
    zeros: list[_Formula] = []
    calculated_places: set[int] = set()
    for formula in _formulas(xml, is_waiting):
        if not formula.has_value:
            _mark(sheet, formula)
        elif formula.is_zero:
            zeros.append(formula)
        else:
            calculated_places.add(formula.place)
    addresses = _check_zeros(sheet, zeros, calculated_places, is_waiting)
    if addresses:
        reason = (
            f"the formula in {first_few(addresses, 10)} is saved as 0, which is also what some "
            "programs write before it is calculated. Recalculate the workbook in full to be sure"
        )
        sheet.entries.append(LogEntry("assumed", "", reason, code="formula-saved-as-zero"))
    elif calculated_places:
        reason = "formulas are read as the values saved with them"
        sheet.entries.append(LogEntry("assumed", "", reason))
    return bool(addresses or calculated_places)
