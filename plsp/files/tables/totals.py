"""Totals in a table. They are no data, but one that differs from its sum shows that something was misread or lost."""

from collections.abc import Iterable, Sequence
from math import fsum, isclose

from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.tables import vocabulary
from plsp.files.tables.cells import Unreadable
from plsp.files.tables.names import Names
from plsp.files.tables.numbers import NumberReader, split_unit
from plsp.files.tables.table import Table
from plsp.words import number


def data_rows(table: Table, naming: Sequence[int], figures: Sequence[int], known: Names) -> Table:
    """The table without its totals, and without rows that are blank in all the columns that are read.

    Args:
        table: The whole table.
        naming: The columns that say what a row is about, such as those of product and period.
        figures: The columns whose sums a total is held to.
        known: Products and labels. One that happens to be called "Total" is no total.
    """
    names_by_row = list(zip(*map(table.shown, naming), strict=True))
    total_words = {cell for cell in set().union(*names_by_row) if _says_total(cell, known)}
    kept: list[int] = []
    since_total: list[int] = []
    reader = table.number_reader(figures)
    for row, (cells, names) in enumerate(zip(table.rows, names_by_row, strict=True)):
        if "(blank)" in names and not any(cells[column] for column in figures):
            continue  # A pivot's row for the empty rows of its source.
        if all(names) and total_words.isdisjoint(names):
            is_total = False
        elif any(names):
            # A total that opens with its name may have summed the products' numbers too.
            opens_as_total = not all(names) and _says_total(cells[0], known) and not any(map(known.product, names))
            is_total = opens_as_total or _is_marked_as_total(names, total_words)
        elif not any(cells[column] for column in figures):
            continue
        else:
            # ERP lists end with a sum that has no name.
            is_sum = (
                row == len(table.rows) - 1 and len(kept) > 1 and not _differences(table, reader, row, figures, kept)
            )
            is_total = is_sum or any(_says_total(cell, known) for cell in cells)
        if not is_total:
            kept.append(row)
            since_total.append(row)
            continue
        # It is the sum of the rows since the last total, or else a grand total.
        differences = _differences(table, reader, row, figures, since_total or kept)
        if differences and _differences(table, reader, row, figures, kept):
            notes.add(f"The total in {table.place(row)} differs from its sum: {differences[0]}. The rows count.")
        since_total = []
    return table if len(kept) == len(table.rows) else table.only(kept)


def first_wrong_total(table: Table, total: int, parts: Sequence[int]) -> str | None:
    """Where a column first differs from the sum of some others, in words. None if it is their sum in every row."""
    reader = table.number_reader(parts)
    for row, cells in enumerate(table.rows):
        stated, real = _value(reader, cells[total]), _sum(reader, (cells[column] for column in parts))
        if stated is not None and not _agree(stated, real):
            return f"{table.place(row)} states {number(stated)}, but adds up to {number(real)}"
    return None


def _says_total(cell: str, known: Names) -> bool:
    """Such as "Total", or a pivot's subtotal "Bolt Total"."""
    if known.get(cell):
        return False
    subject, _, last_word = cell.rpartition(" ")
    return vocabulary.TOTAL.names(cell) or (vocabulary.TOTAL.names(last_word) and bool(known.get(subject)))


def _is_marked_as_total(names: Sequence[str], total_words: set[str]) -> bool:
    """A row that names its product and its period in full is data, whatever one of them is called."""
    marked = [name in total_words for name in names if name]
    return any(marked) and (all(marked) or len(marked) < len(names))


def _differences(table: Table, reader: NumberReader, total: int, figures: Sequence[int], rows: list[int]) -> list[str]:
    """How a row differs from the sum of some rows, in words, for each column where it does."""
    found = []
    for column in figures:
        stated = _value(reader, table.rows[total][column])
        real = _sum(reader, (table.rows[row][column] for row in rows))
        if stated is not None and not _agree(stated, real):
            header = quoted(table.header[column])
            found.append(f"under {header} it is {number(stated)}, but the rows add up to {number(real)}")
    return found


def _agree(stated: float, real: float) -> bool:
    return isclose(stated, real, rel_tol=1e-9, abs_tol=0.005)


def _sum(reader: NumberReader, cells: Iterable[str]) -> float:
    return fsum(_value(reader, cell) or 0.0 for cell in cells)


def _value(reader: NumberReader, cell: str) -> float | None:
    """None for a cell with no number. If it is one that counts, it is refused when its turn comes."""
    if not cell or isinstance(cell, Unreadable):
        return None
    try:
        value = reader(split_unit(cell)[0], "a total")
    except InputError:
        return None
    return value if abs(value) < 1e100 else None
