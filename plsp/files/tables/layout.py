"""Finding the table in a sheet: between its title and its footer, and without empty columns and row numbers."""

from collections.abc import Collection

from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.tables import vocabulary
from plsp.files.tables.cells import Unreadable, key
from plsp.files.tables.header import TEXT_COLUMNS, header_of
from plsp.files.tables.numbers import is_number
from plsp.files.tables.sheet import Line, Sheet
from plsp.files.tables.table import Table

_ROW_NUMBERS = ("", "unnamed:_0", "index", "#")


def table_in(sheet: Sheet, names: Collection[str]) -> Table:
    """`names` are the instance's products and labels, which are never taken for a title or a footer."""
    if not sheet.lines:
        raise InputError("the table is empty. Give it a header, such as period,product,quantity.")
    known = {key(name) for name in names}
    header, header_line, body = header_of(sheet, known)
    body = _without_footer(body, known)
    width = max(index for index, cell in enumerate(header) if cell) + 1
    for line in body:
        _fit_to_width(line, width, sheet)
    for cell in header:
        if isinstance(cell, Unreadable):
            raise InputError(cell)

    columns = [index for index in range(width) if header[index] or any(line.cells[index] for line in body)]
    if any(_names_a_column(header[index], known) for index in columns):
        while key(header[columns[0]]) in _ROW_NUMBERS:
            del columns[0]
    if len(columns) < width or any(len(line.cells) > width for line in body):
        body = [Line(number, [cells[index] for index in columns]) for number, cells in body]
        body = [line for line in body if any(line.cells)]
    _note_hidden(sheet, body, [header[index] for index in columns if index in sheet.hidden_columns])
    rows, lines = [line.cells for line in body], [line.number for line in body]
    return Table([header[index] for index in columns], rows, header_line, lines, sheet)


def _names_a_column(cell: str, known: set[str]) -> bool:
    return key(cell) in TEXT_COLUMNS or (vocabulary.PRODUCT.names(cell) and key(cell) not in known)


def _without_footer(body: list[Line], known: set[str]) -> list[Line]:
    """Text below a total is a footer, such as a signature. A row with a number or a product may be data, so is none."""
    end = len(body)
    while end and not any(_may_be_data(cell, known) for cell in body[end - 1].cells):
        end -= 1
    if end in (0, len(body)):
        return body
    title = next(filter(None, body[end - 1].cells))
    if not vocabulary.TOTAL.names(title) or key(title) in known:
        return body
    notes.add(f"The text below the total is left out, from {quoted(next(filter(None, body[end].cells)))} on.")
    return body[:end]


def _may_be_data(cell: str, known: set[str]) -> bool:
    return bool(cell) and (is_number(cell) or isinstance(cell, Unreadable) or key(cell) in known)


def _fit_to_width(line: Line, width: int, sheet: Sheet) -> None:
    cells = line.cells
    if len(cells) < width and sheet.is_csv:
        remedy = "Complete the line; the file may have been cut short."
    elif any(cells[width:]):
        remedy = "Give every column a name, and quote a cell that holds the separator."
    else:
        cells += [""] * (width - len(cells))
        return
    raise InputError(f"{sheet.place(line.number)}: {len(cells)} cell(s), but the header has {width}. {remedy}")


def _note_hidden(sheet: Sheet, body: list[Line], hidden_headers: list[str]) -> None:
    """The planner does not see them, so may be looking at another plan than we do."""
    if rows := [f"row {line.number}" for line in body if line.number in sheet.hidden_rows]:
        notes.add(f"Hidden rows are read like the others: {notes.some(rows)}.")
    if hidden_headers:
        notes.add(f"Hidden columns are read like the others: {notes.some_quoted(hidden_headers)}.")
