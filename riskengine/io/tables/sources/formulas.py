"""Which of a sheet's formulas have a value that was really calculated.

A program that writes a workbook cannot calculate it. Some then save no value, and others save 0.
"""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.core.text import first_few
from riskengine.io.tables.numerals import UNCALCULATED, Exact, value_of
from riskengine.io.tables.options import column_letters, column_number
from riskengine.io.tables.sources.sheet import Worksheet

_ANY = re.compile(rb"<(?:\w+:)?f[ >/]")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>([^<]*)</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?(?:v|is)\b[^<>]*?(?:/>|>([^<]*)<))?"
)
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,7})["']""")
_IS_TEXT = re.compile(rb"""\bt=["'](?:str|s|inlineStr)["']""")
_CELL = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_ZEROS = (b"0", b"0.0")
_LONGEST = 200
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class _Formula(NamedTuple):
    row: int
    place: int
    text: str


def _arithmetic(formula: str, sheet: Worksheet, unsure: set[tuple[int, int]]) -> float | None:
    """The value of a formula of numbers, cells and + − × ÷ alone, or else None."""

    def value(node: ast.expr) -> float:
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            return float(node.value)
        if isinstance(node, ast.BinOp):
            return float(_OPERATORS[type(node.op)](value(node.left), value(node.right)))
        if isinstance(node, ast.UnaryOp):
            return float(_OPERATORS[type(node.op)](value(node.operand)))
        if isinstance(node, ast.Name) and (match := _CELL.fullmatch(node.id)):
            row, place = int(match[2]) - 1, column_number(match[1]) - 1
            cell = sheet.rows[row][place]
            if (row, place) not in unsure and type(cell) is Exact:
                return value_of(cell, ".") or 0.0
        raise ValueError(formula)

    if len(formula) > _LONGEST or not re.fullmatch(r"[-+*/()$. A-Z\d]+", formula):
        return None
    try:
        return value(ast.parse(formula.replace("$", "").strip(), mode="eval").body)
    except (ArithmeticError, LookupError, SyntaxError, ValueError):
        return None


def _mark(sheet: Worksheet, row: int, place: int) -> None:
    if 0 <= row < len(sheet.rows):
        cells = sheet.rows[row]
        cells += [""] * (place + 1 - len(cells))
        cells[place] = UNCALCULATED


def mark_uncalculated(sheet: Worksheet, xml: bytes, asks_to_calculate: bool) -> None:
    """Put `UNCALCULATED` in each formula's cell whose saved value is missing or a stand-in.

    `asks_to_calculate` is the workbook's request to be calculated on opening, which a spreadsheet
    program clears as it saves.
    """
    zeros: list[_Formula] = []
    calculated: set[int] = set()
    for match in _FORMULA.finditer(xml) if _ANY.search(xml) else ():
        attributes, text, element, saved = match.groups()
        saved = (saved or b"").strip()
        is_text = element and _IS_TEXT.search(attributes)
        has_value = saved or (is_text and (b"is" in element[:8] or not asks_to_calculate))
        if (at := _PLACE.search(attributes)) is None:
            if not has_value or (saved in _ZEROS and asks_to_calculate):
                fix = (
                    "open the workbook in a spreadsheet program, recalculate it in full and save it"
                )
                raise InputError("has formulas that were never calculated", fix)
            continue
        row, place = int(at[2]) - 1, column_number(at[1].decode()) - 1
        if not has_value:
            _mark(sheet, row, place)
        elif saved in _ZEROS and not re.search(rb"""\bt=["'][bs]["']""", attributes):
            zeros.append(_Formula(row, place, (text or b"").decode(errors="replace")))
        else:
            calculated.add(place)
    unsure = {(zero.row, zero.place) for zero in zeros}
    doubted = []
    for row, place, formula in zeros:
        value = _arithmetic(formula, sheet, unsure)
        if value is not None and abs(value) < 1e-9:
            unsure.discard((row, place))
        elif value is not None or (asks_to_calculate and place not in calculated):
            _mark(sheet, row, place)
        elif asks_to_calculate or not calculated:
            doubted.append(f"{column_letters(place)}{row + 1}")
    if doubted:
        reason = (
            f"the formula in {first_few(doubted, 10)} is saved as 0, which is also what some "
            "programs write before it is calculated. Recalculate the workbook in full to be sure"
        )
        sheet.entries.append(LogEntry("assumed", "", reason, code="formula-saved-as-zero"))
    elif calculated:
        sheet.entries.append(
            LogEntry("assumed", "", "formulas are read as the values saved with them")
        )
