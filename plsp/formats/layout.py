"""Finding the table in a sheet or CSV file: below any title, and without totals, remarks and row numbers."""

from collections.abc import Collection, Sequence
from typing import TypeAlias

from plsp.errors import InputError
from plsp.formats.numbers import NumberReader
from plsp.formats.table import Table, key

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
    start = _header_index(grid, unit)
    (line, header), body = grid[start], grid[start + 1 :]
    width = max(index for index, cell in enumerate(header) if cell) + 1
    if body and [key(cell) for cell in body[0][1] if cell] in (["product"], ["period"]) and body[0][1][0]:
        # pandas names a pivot's rows on a line of their own.
        header, body = [body[0][1][0], *header[1:]], body[1:]
    totals = _TOTALS - known
    keys = [key(cell) for cell in header[:width]]
    body = [(at, cells) for at, cells in body if not _is_total(cells, keys, totals)]
    for at, cells in body:
        if any(cells[width:]) or (len(cells) < width and not ragged):
            remedy = (
                "Complete the line; the file may have been cut short."
                if len(cells) < width
                else "Give every column a name, and quote a cell that holds the separator."
            )
            raise InputError(f"{unit} {at}: {len(cells)} cell(s), but the header has {width}. {remedy}")
        cells += [""] * (width - len(cells))

    columns = [
        i
        for i, name in enumerate(keys)
        if name not in totals | _REMARKS - known and (name or any(c[i] for _, c in body))
    ]
    while (
        columns[1:]
        and keys[columns[0]] in ("", "unnamed:_0", "index", "#")
        and _TEXT_COLUMNS & {keys[i] for i in columns}
    ):
        del columns[0]
    rows = [(at, kept) for at, cells in body if any(kept := [cells[i] for i in columns])]
    for at, cells in [(line, [header[i] for i in columns]), *rows]:
        for cell in cells:
            if type(cell) is Unreadable:
                raise InputError(cell if ragged else f"{unit} {at}: {cell}")
    numeric = [place for place, i in enumerate(columns) if keys[i] and keys[i] not in _TEXT_COLUMNS]
    number = NumberReader((cells[place] for _, cells in rows for place in numeric), lone_point_is_decimal)
    return Table(
        [header[i] for i in columns], [cells for _, cells in rows], [line, *(at for at, _ in rows)], unit, number
    )


def _header_index(grid: Grid, unit: str) -> int:
    top = grid[:HEADER_WITHIN]
    filled = [sum(map(bool, cells)) for _, cells in top]
    start = max(range(len(top)), key=lambda index: header_score(top[index][1]))
    if header_score(top[start][1]) == (0, 0) or filled[start] < max(filled) - 1:
        # No column is named, as in a wide table with a blank corner.
        start = next(
            index
            for index, count in enumerate(filled)
            if count >= max(filled) - 1 and (count > 1 or not top[index][1][0] or max(filled) == 1)
        )
    for (line, cells), count in zip(top[:start], filled, strict=False):
        if count >= max(filled[start], 3) and any(cell[:1].isdigit() for cell in cells):
            raise InputError(
                f"{unit} {line}: this looks like data, but the header comes below it. Put the header first."
            )
    return start


def _is_total(cells: list[str], keys: list[str], totals: set[str]) -> bool:
    # In a table of products, one that has a unit time is a product, whatever its name.
    if "unit_time" in keys and any(cells[keys.index("unit_time") :][:1]):
        return False
    first = next(cell for cell in cells if cell)
    return (
        not first[0].isdigit()
        and key(first).rstrip(":") in totals
        and not ("scenario" in keys and all(cells[: len(keys)]))
    )
