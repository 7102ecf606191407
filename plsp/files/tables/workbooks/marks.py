"""What a worksheet says beside its values: merged ranges, hidden rows and columns, and cells that have no value."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from plsp import limits
from plsp.files import notes
from plsp.files.tables.cells import Covered, Unreadable, cell_text
from plsp.files.tables.sheet import DAY_ZERO, DAY_ZERO_1904, Line, Sheet

MAX_CELLS = 5 * limits.MAX_ROWS
MAX_SHEET_ROWS, MAX_SHEET_COLUMNS = 1_048_576, 16_384
# How Excel's binary formats store the errors that a spreadsheet shows.
ERROR_OF_CODE = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
RECALCULATE = (
    "Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) "
    "and save it."
)


class Range(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are included."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{cell_name(self.bottom, self.right)}"


@dataclass
class Marks:
    """Rows count from 1 and columns from 0. `corrections` replace the cells that the library gets wrong."""

    merged: list[Range] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    corrections: dict[tuple[int, int], str] = field(default_factory=dict)
    day_zero: datetime = DAY_ZERO


def cell_name(row: int, column: int) -> str:
    """Such as "C2"."""
    letters = ""
    column += 1
    while column > 0:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def not_computed(row: int, column: int) -> Unreadable:
    """For a formula in a workbook that a script wrote."""
    cell = cell_name(row, column)
    return Unreadable(f"cell {cell} has a formula but no stored value that a spreadsheet has computed. {RECALCULATE}")


def note_if_all_zero(results: Collection[object]) -> None:
    """`results` are those of a sheet's formulas. LibreOffice saves a script's zeros again without computing them."""
    if results and all(result in (0, "0") for result in results):
        notes.add(f"Every formula in it gives 0, which may be what a script stored. If so: {RECALCULATE}")


def check_size(cells: int) -> None:
    """Refuse a sheet that would not fit in memory. Call it before the cells are made."""
    limits.at_most(cells, MAX_CELLS, "cells or more")


def text_of(value: object) -> str:
    """A value as a cell. Libraries make a date of a time of 24 hours or more, unless its format is [h]:mm."""
    if isinstance(value, date) and value.year in (1900, 1904) and value.month <= 2:
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        return cell_text(moment - (DAY_ZERO_1904 if value.year == 1904 else datetime(1899, 12, 31)))
    return cell_text(value)


def sheet_of(values: Iterable[Iterable[object]], marks: Marks) -> Sheet:
    """The sheet with these rows of typed values, from cell A1 on."""
    return sheet_of_texts(([text_of(value) for value in row] for row in values), marks)


def sheet_of_texts(rows: Iterable[list[str]], marks: Marks) -> Sheet:
    """The same for values that are cells already."""
    cells_of = {number: cells for number, cells in enumerate(rows, 1) if any(cells)}
    for (number, column), text in marks.corrections.items():
        cells = cells_of.setdefault(number, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = text
    merged = _cover(cells_of, marks.merged)
    return Sheet(
        [Line(number, cells) for number, cells in sorted(cells_of.items()) if any(cells)],
        day_zero=marks.day_zero,
        hidden_rows=frozenset(marks.hidden_rows),
        hidden_columns=frozenset(marks.hidden_columns),
        merged=merged,
    )


def _cover(cells_of: dict[int, list[str]], ranges: list[Range]) -> dict[int, list[str]]:
    """Mark the cells that each merged range covers, and return the ranges by row."""
    numbers, width = sorted(cells_of), max(map(len, cells_of.values()), default=0)
    by_row, count = defaultdict(list), 0
    for merged in ranges:
        first_row = cells_of.get(merged.top, [])
        shown = first_row[merged.left] if merged.left < len(first_row) else ""
        if not shown:
            continue
        columns, name = range(merged.left, min(merged.right + 1, width)), str(merged)
        for number in numbers[bisect_left(numbers, merged.top) : bisect_right(numbers, merged.bottom)]:
            count += columns.stop
            check_size(count)
            cells = cells_of[number]
            cells += [""] * (columns.stop - len(cells))
            for column in columns:
                if (number, column) != (merged.top, merged.left):
                    cells[column] = Covered(shown, name, is_below=column == merged.left)
            by_row[number].append(name)
    return dict(by_row)
