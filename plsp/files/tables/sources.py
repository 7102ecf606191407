"""A table from wherever the user has it: a CSV file, a sheet, or a DataFrame."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from plsp.caller import option
from plsp.errors import InputError, located, quoted, suggestion
from plsp.files import disk, notes
from plsp.files.disk import FORMAT_2_TABLES, INSTANCE_TABLES, FilePath
from plsp.files.tables import csv_text
from plsp.files.tables.cells import cell_text, key
from plsp.files.tables.layout import table_in
from plsp.files.tables.sheet import Line, Sheet
from plsp.files.tables.table import Table
from plsp.files.tables.workbooks import Workbook, is_workbook
from plsp.instance import Instance

if TYPE_CHECKING:
    import pandas as pd


def names_in(instance: Instance) -> list[str]:
    """The user's own words that a table may hold."""
    machines = (machine.name for machine in instance.machines or ())
    return [*(product.name for product in instance.products), *machines, *(instance.period_labels or ())]


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put both the errors and the notes from inside the block down to a file or a sheet."""
    with located(subject), notes.about(subject):
        yield


@contextmanager
def about_file(path: FilePath) -> Iterator[None]:
    """The same for a path, which errors give in full."""
    name = Path(path).name.encode(errors="replace").decode()
    with located(os.fspath(path)), notes.about(name):
        yield


@contextmanager
def opened(source: "FilePath | pd.DataFrame", title: str, names: Collection[str] = ()) -> Iterator[Table]:
    """The table in a file or a DataFrame; in a workbook, the sheet `title`. An InputError inside is put down to it."""
    if isinstance(source, str | os.PathLike):
        with about_file(source), within(disk.read_bytes(source), title, names) as table:
            yield table
    else:
        with about(f"the {title} DataFrame"):
            yield from_frame(source, names)


@contextmanager
def within(data: bytes, title: str, names: Collection[str], sheet: str | None = None) -> Iterator[Table]:
    """The same for a file's bytes. `sheet` is the user's own choice."""
    if not is_workbook(data):
        yield csv_text.from_csv(disk.text_of(data, names), names)
        return
    book = Workbook(data)
    chosen = [each for each in book.titles if key(each) == key(sheet or title)]
    if not chosen and sheet is None:
        chosen = [each for each in book.titles if key(each) not in map(key, INSTANCE_TABLES)]
    if not chosen and sheet is None and len(book.titles) == 1 and key(book.titles[0]) in FORMAT_2_TABLES:
        chosen = book.titles  # On its own, a sheet "Machines" is no part of an instance.
    if len(chosen) != 1:
        if sheet:
            remedy = suggestion(sheet, book.titles)
        else:
            remedy = f"Name the sheet so, or use {option('sheet')}." if title == "plan" else "Name the sheet so."
        raise InputError(f"it has no sheet {quoted(sheet or title)}. {remedy}")
    with about(f"sheet {quoted(chosen[0])}"):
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
    lines = [Line(number, row) for number, row in enumerate(rows) if any(row)]
    return table_in(Sheet(lines, lone_point_is_decimal=True), names)


def check_names(path: FilePath, names: Iterable[str]) -> None:
    """Refuse a name that `write_table` would refuse there, before any work is spent on the table."""
    check_text = csv_text.check_text
    if _is_xlsx(path):
        from plsp.files.tables.workbooks.writing import check_text
    for name in names:
        check_text(name)


def write_table(path: FilePath, title: str, rows: Sequence[Sequence[object]]) -> None:
    """Write CSV, or for a name that ends in .xlsx a workbook with one sheet."""
    if _is_xlsx(path):
        from plsp.files.tables.workbooks import writing

        disk.write_bytes(path, writing.dumps({title: rows}))
    else:
        disk.write_text(path, csv_text.to_csv(rows))


def _is_xlsx(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".xlsx"
