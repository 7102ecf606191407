"""A wide table: products down and periods across, or the other way round."""

import re

from plsp.caller import option
from plsp.errors import located, quoted, suggestion
from plsp.files import notes
from plsp.files.tables import dates, totals, vocabulary
from plsp.files.tables.calendar import headings
from plsp.files.tables.calendar.listing import ADD_PERIODS
from plsp.files.tables.calendar.numbering import period_number
from plsp.files.tables.cells import Unreadable
from plsp.files.tables.columns import Columns
from plsp.files.tables.numbers import is_number
from plsp.files.tables.quantities import period_column
from plsp.files.tables.quantities.entries import CellReader, Context, Entries, Entry
from plsp.files.tables.quantities.long import units_column
from plsp.files.tables.table import Table

# A spreadsheet's accounting format shows 0 as a dash.
_NOTHING = ("", "-")


def periods_across(columns: Columns, side: int, context: Context) -> Entries:
    """`side` is the column of products."""
    columns.index_of["product"] = side
    header = [columns.table.period_in(cell) for cell in columns.table.header]
    figures = _period_columns(columns, header, context)
    table = _data_rows(columns, side, figures, context)
    cells, units = CellReader(table, figures, context), units_column(columns, table)
    by_column = {index: table.figures(index) for index in figures}
    entries, products = [], []
    for row, cell in enumerate(table.texts(side)):
        with located(table.place(row)):
            products.append(product := cells.product(cell))
            if units and units[row]:
                cells.hold_to_unit(product, units[row])
            for index, column in by_column.items():
                if column[row] not in _NOTHING:
                    quantity = cells.quantity(column[row], product, f"the cell under {quoted(table.header[index])}")
                    entries.append(Entry(row, header[index], product, quantity))
    _check_distinct(columns, [header[index] for index in figures], "period")
    place_of = {header[index]: table.header_place for index in figures}
    return Entries(table, columns, entries, place_of, products, "across", cells.number, cells.unit_of)


def periods_down(columns: Columns, side: int, context: Context) -> Entries:
    """`side` is the column of periods."""
    columns.index_of["period"] = side
    header = columns.table.header
    if context.products is None:
        figures = [index for index in columns.others if vocabulary.could_name_a_product(header[index])]
    else:
        figures = [index for index in columns.others if columns.products.product(header[index])]
    table, periods = _rows_and_periods(columns, side, figures, context)
    cells = CellReader(table, figures, context)
    with located(table.header_place):
        products = [cells.product(header[index]) for index in figures]
    _check_distinct(columns, products, "product")
    by_column = [table.figures(index) for index in figures]
    entries, place_of = [], dict[str, str]()
    for row, period in enumerate(periods):
        place_of.setdefault(period, table.place(row))
        with located(table.place(row)):
            for index, product, column in zip(figures, products, by_column, strict=True):
                if column[row] not in _NOTHING:
                    quantity = cells.quantity(column[row], product, f"the cell under {quoted(header[index])}")
                    entries.append(Entry(row, period, product, quantity))
    return Entries(table, columns, entries, place_of, products, "down", cells.number, cells.unit_of, periods)


def _rows_and_periods(columns: Columns, side: int, figures: list[int], context: Context) -> tuple[Table, list[str]]:
    period_column.find_year(columns, context)
    table = _data_rows(columns, side, figures, context)
    return table, period_column.cells(columns, table, context)


def _period_columns(columns: Columns, header: list[str], context: Context) -> list[int]:
    """The columns that are periods, or are meant to be: "W9" among W1 and W2 is one, though no period has that name."""
    table, others = columns.table, columns.others
    labels = table.names(context.labels)
    labelled = {index for index in others if labels.get(header[index])}
    # A word is no period if its column holds text. "W3" is one, whatever its values.
    possible = [i for i in others if i in labelled or headings.looks_like_period(header[i]) or not _is_text(table, i)]
    alike = headings.periods_among([header[index] for index in possible])
    if context.frame is None:
        return [index for index in possible if header[index] in alike]
    reader = table.number_reader(possible)
    found = {index for index in possible if header[index] in alike and headings.looks_like_period(header[index])}
    numbers = {index for index in possible if period_number(header[index], reader) in context.frame.periods}
    return sorted(found | labelled | numbers)


def _data_rows(columns: Columns, side: int, figures: list[int], context: Context) -> Table:
    """The rows that hold data, once every column that is not one of `figures` has been accounted for."""
    known = columns.table.names(context.names)
    table = totals.data_rows(columns.table, [side], figures, known)
    left_out = []
    for index in columns.others:
        if index not in figures and not _is_plain_total(table, index, figures):
            _check_harmless(columns, table, index, figures, context)
            left_out.append(index)
    columns.note_left_out(left_out)
    return table


def _is_plain_total(table: Table, index: int, figures: list[int]) -> bool:
    """Whether a column is called just "Total" or the like, and is one. A total that differs gets a note."""
    header = table.header[index]
    if not vocabulary.TOTAL.names(header):
        return False
    if not _adds_up_neighbours(table, index, figures):
        difference = totals.first_wrong_total(table, index, figures)
        notes.add(f"The column {quoted(header)} differs from its sum: {difference}. The other cells count.")
        return False
    return vocabulary.words_in(header) <= vocabulary.TOTAL.words | {"grand", "końcowa"}


def _adds_up_neighbours(table: Table, index: int, figures: list[int]) -> bool:
    """Whether a column is the sum of all the figures, of all before it, or of the unbroken run just before it."""
    before = [each for each in figures if each < index]
    run = [each for back, each in enumerate(reversed(before)) if each == before[-1] - back]
    return any(parts and totals.first_wrong_total(table, index, parts) is None for parts in (figures, before, run))


def _is_subtotal(table: Table, index: int, figures: list[int]) -> bool:
    """Such as "Q1" or "Jan 2027" after its weeks. A February that happens to equal January's weeks is none."""
    header, before = table.header[index], [each for each in figures if each < index]
    if not before or len(figures) < 2 or not _adds_up_neighbours(table, index, figures):
        return False
    own, last = dates.parse_any(header), dates.parse_any(table.period_in(table.header[before[-1]]))
    if own is None:
        quarter = re.search(r"q\D*([1-4])", header.casefold())
        if quarter and last and last.has_year:
            return int(quarter[1]) in {(day.month + 2) // 3 for day in (last.start, last.end - dates.DAY)}
        return vocabulary.is_quarter_or_year(header) or bool(re.fullmatch(r"20\d\d", header))
    if last and last.has_year and not own.has_year:
        own = own.in_year(last.start.year) or own
    return last is None or not last.has_year or (own.start < last.end and last.start < own.end)


def _check_harmless(columns: Columns, table: Table, index: int, figures: list[int], context: Context) -> None:
    """Leaving out a column of numbers, such as "Overdue", could lose demand. So it has to be one that we know."""
    header = table.header[index]
    periods_run_across = "product" in columns.index_of
    is_stock = vocabulary.STOCK.names(header)
    if columns.kind.name == "plan" and (is_stock or table.keys[index] in columns.kind.optional):
        raise columns.refusal(
            f"a wide table holds only quantities, so the column {quoted(header)} has no place in it. Write the "
            f"plan as a long table, or leave it out with {option('ignore', [header])}"
        )
    if periods_run_across:
        is_known = _is_about_the_others(header) or _is_subtotal(table, index, figures)
    else:
        is_known = not vocabulary.could_name_a_product(header)
    if is_known and vocabulary.is_summary(header):
        return
    if is_known or is_stock or not header or _is_text(table, index) or not any(table.shown(index)):
        columns.check_harmless(index)
        return
    if not periods_run_across:
        cause = f"the instance has no product {quoted(header)}. {suggestion(header, context.products or ())}"
    elif context.labels:
        cause = f"no period has the label {quoted(header)}. {suggestion(header, context.labels)}"
    else:
        like = f" like {quoted(table.header[figures[0]])}" if figures else ""
        remedy = "" if context.frame else f" If it is one, {ADD_PERIODS}."
        cause = f"the column {quoted(header)} is no period{like}.{remedy}"
    raise columns.refusal(f"{cause} To leave it out: {option('ignore', [header])}")


def _is_about_the_others(header: str) -> bool:
    return vocabulary.is_summary(header) or vocabulary.describes_the_product(header)


def _is_text(table: Table, index: int) -> bool:
    """Whether a column holds something, and no number."""
    cells = {cell for cell in table.shown(index) if cell not in _NOTHING}
    return bool(cells) and not any(is_number(cell) or isinstance(cell, Unreadable) for cell in cells)


def _check_distinct(columns: Columns, heads: list[str], what: str) -> None:
    seen = set()
    for head in heads:
        if head in seen:
            raise columns.refusal(f"a {what} has two columns, {quoted(head)}. Merge them.")
        seen.add(head)
