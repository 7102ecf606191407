"""A long table, such as an export of orders: a row for each quantity."""

import re

from plsp import limits
from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.tables import dates, durations, totals, vocabulary
from plsp.files.tables.columns import Columns
from plsp.files.tables.numbers import is_number
from plsp.files.tables.quantities import period_column
from plsp.files.tables.quantities.entries import CellReader, Context, Entries, Entry
from plsp.files.tables.table import Table
from plsp.instance import conventions_of


def read(columns: Columns, context: Context) -> Entries:
    """An entry for each row."""
    columns.find_all()
    period_column.find_year(columns, context)
    columns.note_left_out(columns.others)
    index_of = columns.index_of
    optional = [name for name in columns.kind.optional if name in index_of and name != "machine"]
    figures = [index_of[name] for name in ("quantity", *optional)]
    known = columns.table.names(context.names)
    table = totals.data_rows(columns.table, [index_of["period"], index_of["product"]], figures, known)
    _check_starts(columns, table)

    cells = CellReader(table, figures, context)
    periods, products = period_column.cells(columns, table, context), table.texts(index_of["product"])
    quantities, units = table.figures(index_of["quantity"]), units_column(columns, table)
    if unit := re.search(r"[(\[]([^\W\d_]{1,6})[)\]]$", table.header[index_of["quantity"]]):
        units = units or [unit[1]] * len(table.rows)
    stated_cells = {name: table.figures(index_of[name]) for name in optional}
    what = _name_for_messages(columns)
    time_unit = conventions_of(context.frame).time_unit if context.frame else None

    def stated_value(name: str, cell: str, product: str) -> float:
        if name == "setup_time" and durations.is_clock_time(cell):
            return durations.in_unit(cell, name, time_unit)
        if name in ("stock", "backlog"):
            return cells.quantity(cell, product, name)
        return limits.finite(cells.number(cell, name), name)

    entries, place_of = [], {}
    for row, (period, product_cell, quantity_cell) in enumerate(zip(periods, products, quantities, strict=True)):
        try:
            product = cells.product(product_cell)
            if units and units[row]:
                cells.hold_to_unit(product, units[row])
            stated = {name: stated_value(name, each[row], product) for name, each in stated_cells.items() if each[row]}
            quantity = cells.quantity(quantity_cell, product, what) if quantity_cell or not stated else 0.0
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
        entries.append(Entry(row, period, product, quantity, stated))
        if period not in place_of:
            place_of[period] = table.place(row)
    named = list(dict.fromkeys(entry.product for entry in entries))
    return Entries(table, columns, entries, place_of, named, "long", cells.number, cells.unit_of, periods)


def units_column(columns: Columns, table: Table) -> list[str]:
    """The cells of the one column that gives each row's unit of measure. Empty if there is none."""
    named = [index for index in columns.others if vocabulary.UNIT.names(table.header[index])]
    in_words = [index for index in named if not any(map(is_number, table.shown(index)))]
    return table.shown(in_words[0]) if in_words else []


def _name_for_messages(columns: Columns) -> str:
    ours = "quantity" if columns.kind.name == "plan" else "demand"
    index = columns.index_of["quantity"]
    if columns.table.keys[index] in ("quantity", "demand"):
        return ours
    return f"the {ours} under {quoted(columns.table.header[index])}"


def _check_starts(columns: Columns, table: Table) -> None:
    """An order with a start counts at its finish. If it starts after that, the column was not its finish."""
    period = columns.index_of["period"]
    finish = table.header[period]
    starts = [index for index in columns.others if vocabulary.START.names(table.header[index])]
    if not starts or not (vocabulary.FINISH.names(finish) or vocabulary.DUE.names(finish)):
        return
    notes.add(f"An order counts whole in the period of its finish, {quoted(finish)}, whatever its start.")
    if columns.kind.name != "plan":
        return
    pairs = list(zip(map(table.period_in, table.shown(starts[0])), table.periods(period), strict=True))
    readings = [[(dates.parse(a, order), dates.parse(b, order)) for a, b in pairs] for order in dates.orders()]
    most = max(sum(map(all, spans)) for spans in readings)
    late_rows = [
        [row for row, (start, end) in enumerate(spans) if start and end and start.start >= end.end]
        for spans in readings
        if sum(map(all, spans)) == most
    ]
    if all(late_rows):
        row = late_rows[0][0]
        raise InputError(
            f"{table.place(row)}: the order starts on {quoted(pairs[row][0])}, after its {quoted(finish)}, so it is "
            f"not made by then. Name the column of its real finish with {columns.option('period', 'HEADER')}"
        )
