"""A table from wherever the user has it: a CSV file, a sheet, or a DataFrame."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from plsp.errors import InputError, located, quoted, suggestion
from plsp.files import disk
from plsp.files.disk import INSTANCE_TABLES, FilePath
from plsp.files.tables.csv_text import from_csv, to_csv
from plsp.files.tables.layout import table_in
from plsp.files.tables.table import Table, cell_text, key
from plsp.instance import Instance

if TYPE_CHECKING:
    import pandas as pd


def names_in(instance: Instance) -> list[str]:
    """The user's own words that a table may hold."""
    return [*(product.name for product in instance.products), *(instance.period_labels or ())]


def is_workbook(data: bytes) -> bool:
    """An .xlsx file is a zip archive."""
    return data.startswith(b"PK\x03\x04")


@contextmanager
def opened(source: "FilePath | pd.DataFrame", title: str, names: Collection[str] = ()) -> Iterator[Table]:
    """The table in a file or a DataFrame; in a workbook, the sheet `title`. An InputError inside is put down to it."""
    if not isinstance(source, str | os.PathLike):
        with located(f"the {title} DataFrame"):
            yield from_frame(source, names)
        return
    with located(os.fspath(source)), within(disk.read_bytes(source), title, names) as table:
        yield table


@contextmanager
def within(data: bytes, title: str, names: Collection[str], sheet: str | None = None) -> Iterator[Table]:
    """The same for a file's bytes. `sheet` is the user's own choice."""
    if not is_workbook(data):
        yield from_csv(disk.text_of(data, names), names)
        return
    from plsp.files.tables.workbook import Workbook

    book = Workbook(data)
    chosen = [each for each in book.sheets if key(each) == key(sheet or title)]
    if not chosen and sheet is None:
        chosen = [each for each in book.sheets if key(each) not in map(key, INSTANCE_TABLES)]
    if len(chosen) != 1:
        remedy = (
            suggestion(sheet, book.sheets) if sheet else f"Name the sheet so{', or use --sheet' * (title == 'plan')}."
        )
        raise InputError(f"it has no sheet {quoted(sheet or title)}. {remedy}")
    with located(f"sheet {quoted(chosen[0])}"):
        yield book.table(chosen[0], names)


def from_frame(frame: "pd.DataFrame", names: Collection[str] = ()) -> Table:
    """A DataFrame's cells as text. A missing value is blank, and an index that carries names comes first."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a DataFrame, not {type(frame).__name__}. Pass a path or a DataFrame.")
    if frame.columns.empty:
        raise InputError("it has no columns. Give it period, product and quantity.")
    if frame.columns.nlevels > 1:
        raise InputError("the columns have several levels. Keep one, for example with frame['quantity'].")
    keep_index = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    header = [*(frame.index.names if keep_index else ()), *frame.columns]
    if keep_index:
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    rows = ([cell_text(value) for value in row] for row in (header, *values))
    return table_in(
        [(line, row) for line, row in enumerate(rows) if any(row)], "row", names, lone_point_is_decimal=True
    )


def write_table(path: FilePath, title: str, rows: Sequence[Sequence[object]]) -> None:
    """Write CSV, or for a name that ends in .xlsx a workbook with one sheet."""
    if Path(path).suffix.lower() == ".xlsx":
        from plsp.files.tables import workbook

        disk.write_bytes(path, workbook.dumps({title: rows}))
    else:
        disk.write_text(path, to_csv(rows))
