"""The values of .ods and .xlsb workbooks, through python-calamine.

It gives a cell with an error as a blank one, which we would take for 0, and knows nothing of merged or hidden cells in
these formats. So each format has a module that finds those marks.
"""

import io

from python_calamine import CalamineWorkbook, SheetTypeEnum


class Values:
    """The sheets of one file."""

    def __init__(self, data: bytes) -> None:
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.titles = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def rows(self, title: str) -> list[list[object]]:
        """A sheet's values, from cell A1 on."""
        return [list(row) for row in self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)]
