"""Writing .xlsx workbooks."""

import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from plsp.errors import InputError, quoted
from plsp.files.tables.cells import cell_text
from plsp.files.tables.workbooks.marks import MAX_SHEET_COLUMNS, MAX_SHEET_ROWS

# XML forbids these, but for the carriage return, which it turns into a line feed.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")
# Spreadsheets read this as the character with that code.
_ESCAPE = re.compile(r"_x[0-9A-Fa-f]{4}_|x005F_")


def dumps(sheets: Mapping[str, Iterable[Iterable[object]]]) -> bytes:
    """A workbook with a header row on each sheet. Text stays text, and numbers keep every digit."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet, widths = book.create_sheet(title), dict[int, int]()
        sheet.freeze_panes = "A2"
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                if line > MAX_SHEET_ROWS or column > MAX_SHEET_COLUMNS:
                    raise InputError(f"the table {title} is too large for a sheet. Write CSV or JSON instead.")
                if value is not None:
                    _put(sheet.cell(line, column), value)
                    widths[column] = max(widths.get(column, 6), min(len(cell_text(value)), 40))
        for cell in sheet[1]:
            cell.font = Font(bold=True)
        for column, width in widths.items():
            sheet.column_dimensions[get_column_letter(column)].width = width + 3
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def check_text(name: str) -> None:
    """Refuse a name that would not be read back from a workbook."""
    if _NOT_IN_XML.search(name):
        raise InputError(f"a workbook cannot hold the control character in {quoted(name)}. Rename it.")
    if escape := _ESCAPE.search(name):
        raise InputError(f"a workbook would take {escape[0]} in {quoted(name)} for a character's code. Rename it.")


def _put(cell: Any, value: object) -> None:
    """Left to itself, openpyxl takes "=..." for a formula, and rounds a number to 16 digits."""
    if isinstance(value, str):
        check_text(value)
        cell.value = value
        cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", True
    else:
        cell.value = str(cell_text(value))
        cell.data_type = "n"
