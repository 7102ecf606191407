"""Finding the table in a sheet or CSV file: below any title, and without totals, remarks and row numbers."""

from collections.abc import Collection, Sequence
from typing import TypeAlias

from plsp.errors import InputError
from plsp.files.tables.numbers import NumberReader
from plsp.files.tables.table import Table, key

# Each row that is not blank, with its line.
Grid: TypeAlias = list[tuple[int, list[str]]]

HEADER_WITHIN = 50
_TEXT_COLUMNS = {"product", "period", "name", "from", "to", "label", "scenario", "setting"}
_COLUMNS = _TEXT_COLUMNS | {"quantity", "demand", "length", "unit_time", "time", "cost", "value"}
_REMARKS = {"comment", "comments", "description", "note", "notes", "remark", "remarks", "uwagi"}
_TOTALS = {"total", "totals", "grand_total", "sum", "all", "suma", "suma_końcowa", "razem", "ogółem", "summe", "gesamt"}


class Unreadable(str):
    """A cell that has no value to give. Its text says why."""

    __slots__ = ()


def header_score(cells: Sequence[str]) -> tuple[int, int]:
    """Higher for a row that looks more like a header; (0, 0) for one that cannot be."""
    keys = {key(cell) for cell in cells}
    if len(filled := [cell for cell in cells if cell]) < 2 or not keys & (_TEXT_COLUMNS | {"length"}):
        return 0, 0
    # A line about the file, such as "Period, January", is narrower than the table under it.
    return len(filled), len(keys & _COLUMNS)


def table_in(grid: Grid, unit: str, names: Collection[str], lone_point_is_decimal: bool, ragged: bool = False) -> Table:
    """`names` are products and labels, which are never taken for a total or a remark. `ragged` rows may be short."""
    if not grid:
        raise InputError("the table is empty. Give it a header, such as period,product,quantity.")
    known = {key(name) for name in names}
    start = _header_index(grid, unit, known)
    (line, header), body = grid[start], grid[start + 1 :]
    if body and body[0][1][0] and [key(cell) for cell in body[0][1] if cell] in (["product"], ["period"]):
        # pandas names a pivot's rows on a line of their own.
        header, body = [body[0][1][0], *header[1:]], body[1:]
    width = max(index for index, cell in enumerate(header) if cell) + 1
    keys = [key(cell) for cell in header[:width]]
    for at, cells in body:
        _fit_to_width(cells, width, ragged, f"{unit} {at}")

    columns = _useful_columns(keys, body, known)
    header, keys = [header[i] for i in columns], [keys[i] for i in columns]
    body = [(at, kept) for at, cells in body if any(kept := [cells[i] for i in columns])]
    body = [row for row in body if not _is_total(row[1], keys, _TOTALS - known, is_last=row is body[-1])]
    for cells in (header, *(cells for _, cells in body)):
        for cell in cells:
            if type(cell) is Unreadable:
                raise InputError(cell)
    numeric = [place for place, name in enumerate(keys) if name and name not in _TEXT_COLUMNS]
    number = NumberReader((cells[place] for _, cells in body for place in numeric), lone_point_is_decimal)
    return Table(header, [cells for _, cells in body], [line, *(at for at, _ in body)], unit, number)


def _header_index(grid: Grid, unit: str, known: set[str]) -> int:
    top = [cells for _, cells in grid[:HEADER_WITHIN]]
    filled = [sum(map(bool, cells)) for cells in top]
    start = max(range(len(top)), key=lambda index: header_score(top[index]))
    if header_score(top[start]) == (0, 0) or filled[start] < max(filled) - 1:
        # No column is named, as in a wide table with a blank corner. A lone cell in the corner is a title.
        wide = [index for index, count in enumerate(filled) if count >= max(filled) - 1]
        start = next((index for index in wide if filled[index] > 1 or not top[index][0]), 0)
    for (line, cells), count in zip(grid[:start], filled, strict=False):
        is_ours = not known or any(key(cell) in known for cell in cells)
        if is_ours and count >= max(filled[start], 3) and any(cell[:1].isdigit() for cell in cells):
            raise InputError(
                f"{unit} {line}: this looks like data, but the header comes below it. Put the header first."
            )
    return start


def _fit_to_width(cells: list[str], width: int, ragged: bool, place: str) -> None:
    if any(cells[width:]) or (len(cells) < width and not ragged):
        remedy = (
            "Complete the line; the file may have been cut short."
            if len(cells) < width
            else "Give every column a name, and quote a cell that holds the separator."
        )
        raise InputError(f"{place}: {len(cells)} cell(s), but the header has {width}. {remedy}")
    cells += [""] * (width - len(cells))


def _useful_columns(keys: list[str], body: Grid, known: set[str]) -> list[int]:
    """All but totals, remarks, empty columns and row numbers."""
    passed_over = (_TOTALS | _REMARKS) - known
    columns = [i for i, name in enumerate(keys) if name not in passed_over and (name or any(row[i] for _, row in body))]
    if not columns:
        raise InputError("it has only totals and remarks. Give it a header, such as period,product,quantity.")
    while keys[columns[0]] in ("", "unnamed:_0", "index", "#") and _TEXT_COLUMNS & {keys[i] for i in columns}:
        del columns[0]
    return columns


def _is_total(cells: list[str], keys: list[str], totals: set[str], is_last: bool) -> bool:
    """A row that names its product and period in full is data, whatever they are called."""
    naming = [cell for cell, name in zip(cells, keys, strict=True) if name in _TEXT_COLUMNS] or cells[:1]
    marked = [key(cell).rstrip(":") in totals for cell in naming if cell]
    if not any(marked) or ("unit_time" in keys and cells[keys.index("unit_time")]):
        return False
    return is_last if len(naming) == 1 else all(marked) or len(marked) < len(naming)
