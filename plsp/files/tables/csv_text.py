"""CSV, in and out."""

import _csv
import csv
import io
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import islice

from plsp import limits
from plsp.errors import InputError, quoted
from plsp.files.tables.cells import as_text, cell_text
from plsp.files.tables.header import HEADER_WITHIN, header_score
from plsp.files.tables.layout import table_in
from plsp.files.tables.sheet import Line, Sheet
from plsp.files.tables.table import Table

_SEPARATORS = ",;\t|"


def from_csv(text: str, names: Collection[str] = ()) -> Table:
    """The table in a CSV text."""
    if declared := re.match(r'"?sep=(.)"?\r?\n', text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fit(text[:100_000], each))
    if separator not in _SEPARATORS:
        raise InputError("line 1: that separator is not supported. Use commas, semicolons or tabs.")
    lines: list[Line] = []
    reader = _reader(text, separator)
    try:
        for record in reader:
            if any(cells := [cell.strip() for cell in record]):
                lines.append(Line(reader.line_num, cells))
                limits.at_most(len(lines) - 1, limits.MAX_ROWS, "rows or more")
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not valid CSV ({error}). Look for a stray quote.") from None
    return table_in(Sheet(lines, is_csv=True, lone_point_is_decimal=separator == ","), names)


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """CSV text with numbers at full precision, in which no cell can run as a formula."""
    output = io.StringIO()
    csv.writer(output).writerows(map(_written, row) for row in rows)
    return output.getvalue()


def check_text(name: str) -> None:
    """Refuse a name that would not be read back from CSV."""
    if "\0" in name:
        raise InputError(f"a CSV file cannot hold the null character in {quoted(name)}. Rename it.")


def _written(value: object) -> str:
    if isinstance(value, str):
        check_text(value)
        return as_text(value)
    return cell_text(value)


def _reader(text: str, separator: str) -> "_csv.Reader":
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)


def _fit(text: str, separator: str) -> tuple[object, ...]:
    """The right separator gives the best header, or failing one, the most rows of one width."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(None, _reader(text, separator)), HEADER_WITHIN))
    widths = [len(row) for row in rows if len(row) > 1]
    return max((header_score([cell.strip() for cell in row]) for row in rows), default=(0, 0)), max(
        map(widths.count, widths), default=0
    )
