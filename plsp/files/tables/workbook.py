"""xlsx workbooks, in and out."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.exceptions import IllegalCharacterError

from plsp import limits
from plsp.errors import InputError, quoted
from plsp.files.tables.layout import Grid, Unreadable, table_in
from plsp.files.tables.table import Table, cell_text

_MAX_ROWS, _MAX_COLUMNS = 1_048_576, 16_384  # Those of a sheet.


class Workbook:
    """A workbook's sheets, each read only when it is asked for."""

    def __init__(self, data: bytes) -> None:
        with _damage_named():
            _check_parts(data)
            self._data = data
            # openpyxl gives either the stored values or the formulas, and only both tell a blank from a lost value.
            self._values, self._formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored) for stored in (True, False)
            )
            self.sheets = [sheet.title for sheet in self._values.worksheets]

    def table(self, sheet: str, names: Collection[str] = ()) -> Table:
        """The table on a sheet."""
        grid: Grid = []
        cells = 0
        with _damage_named():
            both: list[Any] = [self._values[sheet], self._formulas[sheet]]
            for each in both:
                # Some programs declare a wrong size.
                each.reset_dimensions()
            merged = self._merged_with_above(both[0])
            for line, (values, formulas) in enumerate(zip(*(each.iter_rows() for each in both), strict=True), 1):
                cells += len(values) + 1
                limits.at_most(cells, 5 * limits.MAX_ROWS, "cells or more")
                row = list(map(_text, values, formulas))
                for column in merged.get(line, ()):
                    if grid and column < min(len(row), len(grid[-1][1])):
                        row[column] = grid[-1][1][column]
                if any(row):
                    grid.append((line, row))
        return table_in(grid, "row", names, lone_point_is_decimal=False, ragged=True)

    def _merged_with_above(self, sheet: Any) -> dict[int, list[int]]:
        """By row, the columns in which a merged cell goes on, as in pandas' index. openpyxl does not stream these."""
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            ranges = re.findall(rb'mergeCell ref="([A-C])(\d{1,7}):\1(\d{1,7})"', archive.read(sheet._worksheet_path))
        limits.at_most(sum(max(int(last) - int(first), 0) for _, first, last in ranges), 3 * _MAX_ROWS, "merged cells")
        merged = defaultdict(list)
        for column, first, last in ranges:
            for line in range(int(first) + 1, int(last) + 1):
                merged[line].append(ord(column) - ord("A"))
        return merged


def dumps(sheets: Mapping[str, Iterable[Iterable[object]]]) -> bytes:
    """A workbook with a header row on each sheet. Text stays text, and numbers keep every digit."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet, widths = book.create_sheet(title), dict[int, int]()
        sheet.freeze_panes = "A2"
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                if line > _MAX_ROWS or column > _MAX_COLUMNS:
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


def _put(cell: Any, value: object) -> None:
    try:
        # Left to itself, openpyxl takes "=..." for a formula, and rounds a number to 16 digits.
        cell.value = value if isinstance(value, str) else str(cell_text(value))
    except IllegalCharacterError:
        raise InputError(f"a workbook cannot hold the control character in {quoted(value)}. Rename it.") from None
    cell.data_type = "s" if isinstance(value, str) else "n"
    if isinstance(value, str):
        cell.number_format, cell.quotePrefix = "@", True


def _text(stored: Any, written: Any) -> str:
    if stored.value is None and written.data_type == "f" and stored.data_type != "str":
        return Unreadable(
            f"cell {written.coordinate} has a formula but no stored value. "
            "Open the workbook in a spreadsheet and save it, or paste the values."
        )
    if type(stored.value) is int and re.fullmatch("00+", stored.number_format or ""):
        return str(stored.value).zfill(len(stored.number_format))
    return cell_text(stored.value)


def _check_parts(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than an entry declares.
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(f"unpacked, it is over the limit of {limits.MAX_UNPACKED_BYTES // 2**20} MiB. Save less.")
        for part in archive.infolist():
            if part.filename.endswith((".xml", ".rels")) and b"<!DOCTYPE" in archive.read(part).replace(b"\0", b""):
                raise InputError("it declares XML entities, which no spreadsheet does. Save it again as .xlsx.")


@contextmanager
def _damage_named() -> Iterator[None]:
    """A damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl, with any exception."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"it is damaged, or not an .xlsx workbook ({str(error)[:100]}). Save it again as .xlsx."
        ) from None
