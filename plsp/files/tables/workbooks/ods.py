"""Reading OpenDocument spreadsheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from plsp.files.tables.cells import cell_text
from plsp.files.tables.sheet import DAY_ZERO, Sheet
from plsp.files.tables.workbooks import marks
from plsp.files.tables.workbooks.calamine import Values
from plsp.files.tables.workbooks.marks import Marks, Range

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DURATION = re.compile(r"PT(\d{1,9})H(\d{1,9})M(\d{1,9}(?:\.\d+)?)S")


class Ods:
    """The sheets of one file. All are measured first, as calamine unpacks them all, and a cell may repeat itself."""

    def __init__(self, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            content = ElementTree.fromstring(archive.read("content.xml"))
        day_zero = DAY_ZERO
        for setting in content.iter(f"{_TABLE}null-date"):
            day_zero = datetime.fromisoformat(setting.get(f"{_TABLE}date-value", DAY_ZERO.isoformat()))
        self._tables = {table.get(f"{_TABLE}name", ""): table for table in content.iter(f"{_TABLE}table")}
        self._marks = {title: _marks_of(table, day_zero) for title, table in self._tables.items()}
        self._values = Values(data)
        self.titles = self._values.titles

    def sheet(self, title: str) -> Sheet:
        """The cells of a sheet."""
        cells = self._tables[title].iter(f"{_TABLE}table-cell")
        marks.note_if_all_zero([cell.get(f"{_OFFICE}value") for cell in cells if cell.get(f"{_TABLE}formula")])
        return marks.sheet_of(self._values.rows(title), self._marks[title])


def _marks_of(table: Element, day_zero: datetime) -> Marks:
    found, width = Marks(day_zero=day_zero), 0
    for column, positions in _repeated(table.iter(f"{_TABLE}table-column"), "columns", first=0):
        if _is_hidden(column) and positions.start < marks.MAX_SHEET_COLUMNS:
            found.hidden_columns.update(positions[: marks.MAX_SHEET_COLUMNS])
    for row, numbers in _repeated(table.iter(f"{_TABLE}table-row"), "rows", first=1):
        for cell, positions in _repeated(iter(row), "columns", first=0):
            if not len(cell) and not cell.get(f"{_OFFICE}value-type") and not cell.get(f"{_TABLE}formula"):
                continue
            width = max(width, positions.stop)
            marks.check_size(width * numbers.stop)
            if _is_hidden(row):
                found.hidden_rows.update(numbers)
            for number in numbers:
                for position in positions:
                    _mark_cell(found, cell, number, position)
    return found


def _repeated(elements: Iterator[Element], what: str, first: int) -> Iterator[tuple[Element, range]]:
    """Each element, and the rows or columns that it stands for."""
    for element in elements:
        count = max(int(element.get(f"{_TABLE}number-{what}-repeated", "1")), 1)
        yield element, range(first, first + count)
        first += count


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _mark_cell(found: Marks, cell: Element, row: int, column: int) -> None:
    rows, columns = (int(cell.get(f"{_TABLE}number-{what}-spanned", "1")) for what in ("rows", "columns"))
    if rows > 1 or columns > 1:
        found.merged.append(Range(row, column, row + rows - 1, column + columns - 1))
    if cell.get(f"{_LIBREOFFICE}value-type") == "error":
        found.corrections[row, column] = cell.findtext(f"{_TEXT}p") or "#ERROR"
    elif cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type") and not len(cell):
        found.corrections[row, column] = marks.not_computed(row, column)
    elif match := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        # calamine leaves a time of 24 hours or more as the file's own text.
        hours, minutes, seconds = map(float, match.groups())
        found.corrections[row, column] = cell_text(timedelta(hours=hours, minutes=minutes, seconds=seconds))
