"""Reading .xlsx workbooks, through openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from plsp.files.tables.cells import cell_text
from plsp.files.tables.sheet import Sheet
from plsp.files.tables.workbooks import marks
from plsp.files.tables.workbooks.marks import Marks, Range

# A program that cannot compute formulas asks the next spreadsheet to, with one of these.
_ASKS_FOR_CALCULATION = re.compile(rb'<(?:\w+:)?calcPr[^>]*(?:fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)")')
_HIDDEN = rb'<(?:\w+:)?%b\s[^<>]*?\bhidden="(?:1|true)"[^<>]*>'


class Xlsx:
    """The sheets of one file."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        # openpyxl gives either the stored values or the formulas, and only both tell a blank from a lost value.
        self._values, self._formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored) for stored in (True, False)
        )
        self.titles = [sheet.title for sheet in self._values.worksheets]
        books = [part for part in self._archive.namelist() if part.lower().endswith("workbook.xml")]
        self._zeros_are_stand_ins = any(_ASKS_FOR_CALCULATION.search(self._archive.read(part)) for part in books)

    def sheet(self, title: str) -> Sheet:
        """The cells of a sheet."""
        return marks.sheet_of_texts(self._rows(title), self._marks(title))

    def _rows(self, title: str) -> Iterator[list[str]]:
        both: list[Any] = [self._values[title], self._formulas[title]]
        for each in both:
            # Some programs declare a wrong size.
            each.reset_dimensions()
        cells, results = 0, set()
        for values, formulas in zip(*(each.iter_rows() for each in both), strict=True):
            cells += len(values) + 1
            marks.check_size(cells)
            row: list[str] = []
            for stored, written in zip(values, formulas, strict=True):
                if written.data_type == "f":
                    results.add(stored.value)
                if written.data_type == "f" and self._was_never_computed(stored):
                    row.append(marks.not_computed(written.row, written.column - 1))
                else:
                    row.append(_text(stored))
            yield row
        if not self._zeros_are_stand_ins:
            marks.note_if_all_zero(results)

    def _was_never_computed(self, stored: Any) -> bool:
        if stored.value is None:
            return bool(stored.data_type != "str")  # Empty text is a result.
        # In a cell that is formatted as a time or a date, the stand-in 0 arrives as midnight.
        return self._zeros_are_stand_ins and cell_text(stored.value) in ("0", "00:00:00", "0:00:00")

    def _marks(self, title: str) -> Marks:
        """openpyxl does not stream these, so they are taken from the sheet's XML."""
        sheet: Any = self._values[title]
        xml = self._archive.read(sheet._worksheet_path)
        found = Marks(day_zero=self._values.epoch)
        for cells in re.findall(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"', xml):
            left, top, right, bottom = (int(end or 0) for end in range_boundaries(cells.decode()))
            found.merged.append(Range(top, left - 1, bottom, right - 1))
        if b"hidden=" in xml:
            found.hidden_rows = {_attribute(tag, b"r") for tag in re.findall(_HIDDEN % b"row", xml)}
            for tag in re.findall(_HIDDEN % b"col", xml)[: marks.MAX_SHEET_COLUMNS]:
                last = min(_attribute(tag, b"max"), marks.MAX_SHEET_COLUMNS)
                found.hidden_columns.update(range(_attribute(tag, b"min") - 1, last))
        return found


def _attribute(tag: bytes, name: bytes) -> int:
    match = re.search(rb'\s%b="(\d{1,7})"' % name, tag)
    return int(match[1]) if match else 0


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return marks.text_of(value)
