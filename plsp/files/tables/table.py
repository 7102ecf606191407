"""A header and rows of text cells, which remember where they came from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from plsp.errors import InputError, quoted
from plsp.files.tables.cells import Covered, Stored, Unreadable, from_text, key
from plsp.files.tables.dates import from_day_count
from plsp.files.tables.names import Names
from plsp.files.tables.numbers import NumberReader
from plsp.files.tables.sheet import DAY_ZERO, Sheet


@dataclass(frozen=True)
class Table:
    """Cells are stripped, and every row is as wide as the header. Rows and columns are addressed by index.

    A column is read through `texts`, `periods` or `figures`, since its meaning decides what a merged cell in it means.
    """

    header: list[str]
    rows: list[list[str]]
    header_line: int
    lines: list[int]
    sheet: Sheet

    @cached_property
    def keys(self) -> list[str]:
        """The header as column names."""
        return [key(cell) for cell in self.header]

    @property
    def header_place(self) -> str:
        """Where the header came from."""
        return self.sheet.place(self.header_line)

    def place(self, row: int) -> str:
        """Where a row came from."""
        return self.sheet.place(self.lines[row])

    def names(self, names: Iterable[str]) -> Names:
        """Finds these names in this table's cells."""
        return Names(names, escaped=self.sheet.is_csv)

    def name_in(self, cell: str) -> str:
        """The name that a cell introduces, without the apostrophe that may guard it in CSV."""
        return str(from_text(cell) if self.sheet.is_csv else cell)

    def only(self, rows: Iterable[int]) -> "Table":
        """The table with just these rows."""
        kept = list(rows)
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def shown(self, column: int) -> list[str]:
        """A column as a reader sees it: a cell that is merged downwards repeats."""
        cells = [row[column] for row in self.rows]
        if not self.sheet.merged:
            return cells
        return [cell.shown if isinstance(cell, Covered) and cell.is_below else cell for cell in cells]

    def texts(self, column: int) -> list[str]:
        """A column of names."""
        return _readable(self.shown(column))

    def periods(self, column: int) -> list[str]:
        """A column that names periods."""
        if self.sheet.day_zero == DAY_ZERO:
            return self.texts(column)
        return [self.period_in(cell) for cell in self.texts(column)]

    def period_in(self, cell: str) -> str:
        """A cell that names a period. A count of days from 1904 becomes a date, as only this table can tell it."""
        if self.sheet.day_zero != DAY_ZERO and isinstance(cell, Stored) and 30_000 <= float(cell) < 80_000:
            moment = from_day_count(cell, self.sheet.day_zero)
            return moment.isoformat(" ", "minutes").removesuffix(" 00:00")
        return cell

    def figures(self, column: int) -> list[str]:
        """A column of numbers, still as text. A merged one could be meant once or for each row, so it is refused."""
        cells = [row[column] for row in self.rows]
        for cell in cells:
            if isinstance(cell, Covered):
                _readable([cell.shown])
                raise InputError(
                    f"the merged cells {cell.range_name} hold one value, {quoted(cell.shown)}, for several places. "
                    "Unmerge them, and give each its own number."
                )
        return _readable(cells)

    def number_reader(self, columns: Iterable[int]) -> NumberReader:
        """Reads numbers in the style that these columns show."""
        wanted = list(columns)
        return NumberReader((row[column] for row in self.rows for column in wanted), self.sheet.lone_point_is_decimal)


def _readable(cells: list[str]) -> list[str]:
    for cell in cells:
        if type(cell) is Unreadable:
            raise InputError(cell)
    return cells
