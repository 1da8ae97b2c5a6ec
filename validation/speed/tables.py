"""Reading a large fleet list, whose time must grow only as its rows do."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from riskengine.io.readers.lives.reader import read_lives
from validation.timing import Measurement, seconds

ROWS = 100_000


def _list(rows: int) -> list[Sequence[object]]:
    """A fleet list with a title, blanks that take a default, and a total."""
    aircraft = ([f"T-{row}", 1000 + row, "Y" if row % 3 == 0 else None] for row in range(rows))
    return [["Fleet status"], ["Tail", "Hours", "Cracked"], *aircraft, ["Total", 0, None]]


def _save_text(path: Path, rows: int) -> None:
    lines = (",".join(str(cell or "") for cell in row) for row in _list(rows))
    path.write_text("\n".join(lines), encoding="utf-8")


def _save_workbook(path: Path, rows: int) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in _list(rows):
        sheet.append(row)
    book.save(path)


def _reading(save: Callable[[Path, int], None], rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder) / "fleet", rows)
        return seconds(lambda: read_lives(path), 3)


def measurements(shared: Path) -> Iterator[Measurement]:
    for name, save, rows in (("text", _save_text, ROWS), ("workbook", _save_workbook, ROWS // 10)):
        whole, tenth = _reading(save, rows), _reading(save, rows // 10)
        yield Measurement(f"A fleet list of {rows:,} rows, {name}", whole, "s")
        yield Measurement(f"Its time over a tenth's, {name}", whole / tenth, "times", at_most=20)
