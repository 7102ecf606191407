"""A table of text cells, from CSV or a DataFrame, that remembers where each row came from."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from typing import TYPE_CHECKING

from plsp import limits
from plsp.errors import InputError, located, quoted
from plsp.formats.files import FilePath, read_text

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A spreadsheet runs a cell that starts with one of these as a formula; a leading apostrophe stops it.
_FORMULA_START = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Table:
    """Cells are stripped, and every row is as wide as the header. `numbers` has the header's line first."""

    header: list[str]
    rows: list[list[str]]
    numbers: Sequence[int]
    unit: str

    def place(self, index: int) -> str:
        """Where a row came from. The header has index -1."""
        return f"{self.unit} {self.numbers[index + 1]}" if self.numbers[index + 1] else "header"


@contextmanager
def opened(source: "FilePath | pd.DataFrame", frame_name: str = "the DataFrame") -> Iterator[Table]:
    """The table in a file or a DataFrame. An InputError inside the block is put down to it."""
    if isinstance(source, str | os.PathLike):
        with located(os.fspath(source)):
            yield from_csv(read_text(source))
    else:
        with located(frame_name):
            yield from_frame(source)


def from_csv(text: str) -> Table:
    """Parse text separated by commas, semicolons or tabs. Blank lines are passed over."""
    first_line = text.lstrip().partition("\n")[0]
    separator = max(",;\t", key=re.sub(r'"[^"]*"', "", first_line).count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    rows, numbers = [], []
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells):
                rows.append(cells)
                numbers.append(reader.line_num)
                limits.at_most(len(rows) - 1, limits.MAX_ROWS, "rows or more")
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not valid CSV ({error}). Look for a stray quote.") from None
    if not rows:
        raise InputError("the table is empty. Give it a header, such as period,product,quantity.")
    header = rows[0]
    while not header[-1]:
        header.pop()
    for cells, line in zip(rows, numbers, strict=True):
        if len(cells) < len(header) or any(cells[len(header) :]):
            remedy = (
                "Complete the line; the file may have been cut short."
                if len(cells) < len(header)
                else "Put the header first, write decimals with a point, and quote a name that holds the separator."
            )
            raise InputError(f"line {line}: {len(cells)} cell(s), but the header has {len(header)}. {remedy}")
        del cells[len(header) :]
    return Table(header, rows[1:], numbers, "line")


def from_frame(frame: "pd.DataFrame") -> Table:
    """A DataFrame's cells as text. A missing value is blank, and an index that carries names comes first."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a DataFrame, not {type(frame).__name__}. Pass a path or a DataFrame.")
    if frame.columns.empty:
        raise InputError("it has no columns. Give it period, product and quantity.")
    if frame.columns.nlevels > 1:
        raise InputError("the columns have several levels. Keep one, for example with frame['quantity'].")
    keep_index = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    header = [_cell(name) for name in [*(frame.index.names if keep_index else ()), *frame.columns]]
    if keep_index:
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return Table(header, [[_cell(value) for value in row] for row in values], range(len(frame) + 1), "row")


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """CSV text with numbers at full precision, in which no cell can run as a formula."""
    output = io.StringIO()
    csv.writer(output).writerows([as_text(v) if isinstance(v, str) else _cell(v) for v in row] for row in rows)
    return output.getvalue()


def as_text(name: str) -> str:
    """A user's name as a spreadsheet must get it."""
    return "'" + name if name.lstrip("' \t\r\n").startswith(_FORMULA_START) else name


def spellings(names: Iterable[str]) -> dict[str, str]:
    """The cells that stand for each name."""
    names = list(names)
    return {as_text(name).strip(): name for name in names} | {name.strip(): name for name in names}


def number(cell: str, column: str) -> float:
    """The number in a cell."""
    if not _NUMBER.fullmatch(cell):
        raise InputError(
            f"{column} is {quoted(cell) if cell else 'blank'}. "
            "Write a finite number with a decimal point and no grouping, such as 1200.5."
        )
    return float(cell)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value).strip()
