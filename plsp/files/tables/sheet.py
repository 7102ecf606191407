"""The cells of a CSV file, a worksheet or a DataFrame, before any of them has a meaning."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

# The day that a spreadsheet's dates count from: usually, and in a workbook with the "1904 date system".
DAY_ZERO = datetime(1899, 12, 30)
DAY_ZERO_1904 = datetime(1904, 1, 1)


class Line(NamedTuple):
    """A row that is not blank, and its number in the file."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """The rows, and what their container knows about them.

    Attributes:
        lines: The rows that are not blank.
        is_csv: Its rows are called lines, have to be complete, and may guard a name with an apostrophe.
        lone_point_is_decimal: Whether 1.200 is 1.2 where no other cell settles it.
        day_zero: The day that a date shown as a plain number counts from.
        hidden_rows: By their numbers in the file.
        hidden_columns: By their positions, from 0.
        merged: For the number of a row, the merged ranges that it is part of, such as "A2:A3".
    """

    lines: list[Line]
    is_csv: bool = False
    lone_point_is_decimal: bool = False
    day_zero: datetime = DAY_ZERO
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    merged: dict[int, list[str]] = field(default_factory=dict)

    def place(self, number: int) -> str:
        """Such as "line 4", or "row 2 (merged A2:A3)". A DataFrame's header has the number 0."""
        if not number:
            return "header"
        place = f"{'line' if self.is_csv else 'row'} {number}"
        if number in self.merged:
            place += f" (merged {', '.join(self.merged[number][:4])})"
        return place
