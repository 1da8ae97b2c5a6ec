"""One table, saved in each of the ways that people and programs save it."""

import csv
import io
import itertools
import zipfile

import openpyxl
import pandas as pd
import xlsxwriter
import xlwt

from riskengine.io.tables.reader import Pasted

STRICT = {
    b"http://schemas.openxmlformats.org/spreadsheetml/2006/main": (
        b"http://purl.oclc.org/ooxml/spreadsheetml/main"
    ),
    b"http://schemas.openxmlformats.org/officeDocument/2006/relationships": (
        b"http://purl.oclc.org/ooxml/officeDocument/relationships"
    ),
}


class Formula:
    """A cell that holds `text`, and is saved with `value` if its writer is given one."""

    def __init__(self, text, value=None):
        self.text, self.value = text, value


def as_text(rows, separator=",", decimal="."):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\r\n")
    for row in rows:
        writer.writerow(repr(c).replace(".", decimal) if isinstance(c, float) else c for c in row)
    return text.getvalue()


def by_openpyxl(path, rows, merged=()):
    """`merged` are ranges of (top, left, bottom, right), from 0."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell.text if isinstance(cell, Formula) else cell for cell in row])
    for top, left, bottom, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)
    return path


def by_xlsxwriter(path, rows, merged=()):
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for area in merged:
            sheet.merge_range(*area, "")
        for row, place, cell in _shown(rows, merged):
            if isinstance(cell, Formula):
                sheet.write_formula(row, place, cell.text, None, cell.value or 0)
            else:
                sheet.write(row, place, cell)
    return path


def by_xlwt(path, rows, merged=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for top, left, bottom, right in merged:
        sheet.merge(top, bottom, left, right)
    for row, place, cell in _shown(rows, merged):
        sheet.write(row, place, xlwt.Formula(cell.text[1:]) if isinstance(cell, Formula) else cell)
    book.save(str(path))
    return path


def _shown(rows, merged):
    covered = set()
    for top, left, bottom, right in merged:
        area = itertools.product(range(top, bottom + 1), range(left, right + 1))
        covered |= set(area) - {(top, left)}
    for row, cells in enumerate(rows):
        for place, cell in enumerate(cells):
            if cell is not None and (row, place) not in covered:
                yield row, place, cell


def rewritten(path, changes):
    """The workbook with some of its markup replaced, as another program would have saved it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            for old, new in changes.items():
                part = part.replace(old, new)
            archive.writestr(name, part)
    return path


def _runs(rows, top):
    """Ranges that merge each run of equal words, leaving every row a cell of its own."""
    for place in range(len(rows[top])):
        start = top + 1
        for cell, run in itertools.groupby(
            row[place] for row in rows[top + 1 : -2 if top else None]
        ):
            count = len(list(run))
            if count > 1 and isinstance(cell, str):
                yield start, place, start + count - 1, place
            start += count


def saved(rows, folder, random):
    """A source that holds `rows`, the steps that made it, and whether it must be refused."""
    steps = [
        step for step in ("reordered", "indexed", "remarked", "titled") if random.random() < 0.45
    ]
    kinds = ("comma", "semicolon", "pasted", "frame", "openpyxl", "xlsxwriter", "strict", "xls")
    steps.append(kind := random.choice(kinds))
    rows = [list(row) for row in rows]
    if "reordered" in steps:
        order = random.sample(range(len(rows[0])), len(rows[0]))
        rows = [[row[place] for place in order] for row in rows]
    if "indexed" in steps:
        header, first = random.choice(((None, 0), ("Row", 1), ("#", 1)))
        rows = [
            [label, *row]
            for label, row in zip([header, *range(first, first + 999)], rows, strict=False)
        ]
    if "remarked" in steps:
        said = (None, "see report 12", "painted, twice", "checked by the depot")
        rows = [[*rows[0], "Remarks"], *([*row, random.choice(said)] for row in rows[1:])]
    if kind == "frame":
        return pd.DataFrame(rows[1:], columns=rows[0]), steps, False
    top = 0
    if "titled" in steps:
        titles = random.choice(
            ([["Wing 3, issue 2"], []], [["Status report"]], [["Lower skin"], ["Issue:", "B"], []])
        )
        rows, top = [*titles, *rows, [], ["Source: the depot's records"]], len(titles)
    if len(rows[top]) > 1 and random.random() < 0.25:
        steps.append("indented")
        rows = [[None, *row] if row else row for row in rows]
    if kind in ("comma", "semicolon", "pasted"):
        text = as_text(rows, *{"comma": ",.", "semicolon": ";,", "pasted": "\t."}[kind])
        (folder / "t.csv").write_bytes(text.encode(random.choice(("utf-8", "utf-8-sig", "utf-16"))))
        return Pasted(text) if kind == "pasted" else folder / "t.csv", steps, False
    merged, is_refused, indent = [], False, int("indented" in steps)
    if random.random() < 0.5:
        steps.append("merged")
        merged = [
            *_runs(rows, top),
            *[(0, indent, 0, len(rows[top]) - 1)] * (top and len(rows[top]) > 1),
        ]
    if random.random() < 0.4:
        is_given = kind in ("xlsxwriter", "strict") and random.random() < 0.6
        steps.append("calculated" if is_given else "uncalculated")
        cells = [
            (r, p)
            for r in range(top + 1, len(rows))
            for p, c in enumerate(rows[r])
            if isinstance(c, float) and c
        ]
        for row, place in random.sample(cells, min(2, len(cells))):
            value = rows[row][place]
            text = random.choice((f"={value}*1", f"=ABS({value})"))
            rows[row][place] = Formula(text, value if is_given else None)
            is_refused = not is_given
    writer = {"openpyxl": by_openpyxl, "xls": by_xlwt}.get(kind, by_xlsxwriter)
    path = writer(folder / ("t.xls" if kind == "xls" else "t.xlsx"), rows, merged)
    return rewritten(path, STRICT) if kind == "strict" else path, steps, is_refused
