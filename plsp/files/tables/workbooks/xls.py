"""Reading the workbooks of Excel 97 to 2003, through xlrd. Unlike calamine, it tells of errors and hidden cells."""

import io
from datetime import timedelta

import xlrd
from xlrd.sheet import Cell

from plsp.files import notes
from plsp.files.tables.sheet import DAY_ZERO, DAY_ZERO_1904, Sheet
from plsp.files.tables.workbooks import marks
from plsp.files.tables.workbooks.marks import Marks, Range

# A cell with a date's format and a number below this is a time: no plan is for the first years of the 1900s.
_LONGEST_TIME_IN_DAYS = 1000


class Xls:
    """The sheets of one file."""

    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._day_zero = DAY_ZERO_1904 if self._book.datemode else DAY_ZERO
        self.titles = self._book.sheet_names()

    def sheet(self, title: str) -> Sheet:
        """The cells of a sheet."""
        sheet = self._book.sheet_by_name(title)
        marks.check_size(sheet.nrows * sheet.ncols)
        rows = list(sheet.get_rows())
        empty = [
            marks.cell_name(number, column)
            for number, row in enumerate(rows, 1)
            for column, cell in enumerate(row)
            if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value
        ]
        if empty:
            # That is also what xlwt stores for any formula, and the file does not tell the two apart.
            notes.add(
                f"The formulas in {notes.some(empty, 5)} give empty text, and count as blank. "
                f"If a script wrote them: {marks.RECALCULATE}"
            )
        found = Marks(
            merged=[Range(top + 1, left, below, beyond - 1) for top, below, left, beyond in sheet.merged_cells],
            hidden_rows={index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden},
            hidden_columns={index for index, column in sheet.colinfo_map.items() if column.hidden},
            day_zero=self._day_zero,
        )
        return marks.sheet_of((map(self._value, row) for row in rows), found)

    def _value(self, cell: Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return marks.ERROR_OF_CODE.get(int(cell.value), "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            days = float(cell.value)
            length = timedelta(milliseconds=round(days * 86_400_000))
            return length if days < _LONGEST_TIME_IN_DAYS else self._day_zero + length
        return cell.value
