"""Finding a table's header: below any title, and perhaps spread over two rows."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.tables import dates, vocabulary
from plsp.files.tables.cells import Covered, key
from plsp.files.tables.numbers import is_number
from plsp.files.tables.sheet import Line, Sheet

HEADER_WITHIN = 50
TEXT_COLUMNS = {"product", "period", "name", "from", "to", "label", "scenario", "setting"}
_OUR_COLUMNS = TEXT_COLUMNS | {"quantity", "demand", "length", "unit_time", "time", "cost", "value"}
_TWO_WORD_COLUMNS = {"unit_time", "setup_time", "setup_cost", "holding_cost", "initial_stock", "initial_setup"}
_TWO_WORD_COLUMNS |= {"backlog_cost", "min_stock", "max_stock", "min_lot", "batch_size", "setup_remaining"}
_DAYS_AND_SHIFTS = {"mon", "tue", "wed", "thu", "fri", "sat", "sun", "ear", "lat", "nig", "day", "am", "pm"}
_TIME_UNITS = {"s", "sec", "seconds", "min", "mins", "minutes", "h", "hr", "hrs", "hours", "days"}


class Header(NamedTuple):
    """The columns' names, the number of their row in the file, and the rows below."""

    cells: list[str]
    line: int
    body: list[Line]


def header_score(cells: Sequence[str]) -> tuple[int, int]:
    """Higher for a row that looks more like a header; (0, 0) for one that cannot be."""
    keys, filled = {key(cell) for cell in cells}, [cell for cell in cells if cell]
    # One word such as "Item" or "Day" may as well be a cell of data.
    usual = (vocabulary.PRODUCT.names, vocabulary.names_period, vocabulary.QUANTITY.names)
    is_export = sum(any(map(names, filled)) for names in usual) >= 2
    if len(filled) < 2 or not (is_export or keys & (TEXT_COLUMNS | {"length"})):
        return 0, 0
    # A line about the file, such as "Period, January", is narrower than the table under it.
    return len(filled), len(keys & _OUR_COLUMNS)


def header_of(sheet: Sheet, known: set[str]) -> Header:
    """`known` are the keys of the instance's products and labels, which tell a row of data."""
    lines = sheet.lines
    if pivot := _header_of_pivot(lines):
        return pivot
    start = _likeliest_row(lines)
    names_no_column = header_score(lines[start].cells) == (0, 0)
    if start and names_no_column and _continues(lines[start - 1].cells, lines[start].cells, known):
        start -= 1
    _check_no_data_above(sheet, start, known)
    upper, body = lines[start], lines[start + 1 :]
    if not body:
        return Header(upper.cells, upper.number, body)
    lower = body[0]
    if lower.cells[0] and [key(cell) for cell in lower.cells if cell] in (["product"], ["period"]):
        # pandas names a pivot's rows on a line of their own.
        return Header([lower.cells[0], *upper.cells[1:]], upper.number, body[1:])
    if _continues(upper.cells, lower.cells, known):
        cells = _joined(upper.cells, lower.cells)
        notes.add(f"The header has two rows, which are read as {notes.some_quoted(filter(None, cells), 6)}.")
        return Header(cells, lower.number, body[1:])
    return Header(upper.cells, upper.number, body)


def _header_of_pivot(lines: list[Line]) -> Header | None:
    """Excel heads a pivot's rows with "Row Labels". The row above may hold years, and the names of totals."""
    for index, line in enumerate(lines[:HEADER_WITHIN]):
        if key(line.cells[0]) == "row_labels":
            above = lines[index - 1].cells if index else []
            cells = _joined(above, line.cells) if above and not above[0] else line.cells
            return Header(cells, line.number, lines[index + 1 :])
    return None


def _likeliest_row(lines: list[Line]) -> int:
    top = [line.cells for line in lines[:HEADER_WITHIN]]
    filled = [sum(map(bool, cells)) for cells in top]
    best = max(range(len(top)), key=lambda index: header_score(top[index]))
    if header_score(top[best]) != (0, 0) and filled[best] >= max(filled) - 1:
        return best
    # No column is named, as in a wide table with a blank corner. A lone cell in the corner is a title.
    wide = [index for index, count in enumerate(filled) if count >= max(filled) - 1]
    return next((index for index in wide if filled[index] > 1 or not top[index][0]), 0)


def _check_no_data_above(sheet: Sheet, start: int, known: set[str]) -> None:
    width = sum(map(bool, sheet.lines[start].cells))
    for number, cells in sheet.lines[:start]:
        is_ours = not known or any(key(cell) in known for cell in cells)
        if is_ours and sum(map(bool, cells)) >= max(width, 3) and any(cell[:1].isdigit() for cell in cells):
            raise InputError(
                f"{sheet.place(number)}: this looks like data, but the header comes below it. Put the header first."
            )


def _continues(upper: list[str], lower: list[str], known: set[str]) -> bool:
    """Whether two rows are one header: the upper names the column of products or periods, and the lower is blank there.

    So is a row of data that lacks its product. The second row of a header also has to be merged with the first, or
    fill its gaps, or hold no numbers.
    """
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    under_names = [below for above, below in pairs if _names_rows(above) and key(above) not in known]
    if not under_names or any(below.strip("-") for below in under_names) or sum(map(bool, upper)) < 2:
        return False
    if any(isinstance(below, Covered) for below in under_names):
        return True
    if any(vocabulary.TOTAL.names(below) for below in lower[:1]):
        return False
    return any(below and not above for above, below in pairs) or not any(map(is_number, lower))


def _names_rows(cell: str) -> bool:
    return key(cell) in ("period", "name", "from") or vocabulary.PRODUCT.names(cell)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """One name for each column. A name in the upper row reaches over the blank cells to its right."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    is_grouped = any(below and not above for above, below in pairs)
    names, group = [], ""
    for above, below in pairs:
        group = above or group
        if not below:
            names.append(above)
        elif is_grouped and lower.count(below) > 1 and _is_period(group) and _is_measure(below):
            raise InputError(
                f"the header has several columns under {quoted(group)}, such as {quoted(below)}. They are no periods, "
                "and may not add up. Keep one column for each period."
            )
        elif _belong_together(group, below) or (is_grouped and lower.count(below) > 1):
            names.append(f"{group} {below}".strip())
        elif is_grouped or (_has_digit(below) and not _has_digit(above) and lower.count(below) == 1):
            names.append(below)
        else:
            # The lower row only explains, as "Qty" or "Mon" does under a date.
            names.append(above)
    return names


def _belong_together(above: str, below: str) -> bool:
    """Such as "Setup" over "time", "Setup time" over "min", or "2027" over "W01"."""
    if key(f"{above} {below}") in _TWO_WORD_COLUMNS or key(below).strip("()[].") in _TIME_UNITS:
        return True
    return len(above) == 4 and above.startswith("20") and above.isdecimal() and below[:1].isalpha()


def _is_period(cell: str) -> bool:
    return _has_digit(cell) or dates.is_month_name(cell)


def _is_measure(cell: str) -> bool:
    """Such as "Forecast" or "Actual", unlike a part of the period above it, such as "Mon", "Late" or "W1"."""
    return not _has_digit(cell) and not dates.is_month_name(cell) and cell[:3].casefold() not in _DAYS_AND_SHIFTS


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))
