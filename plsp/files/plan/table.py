"""A plan as a table: long, or wide with periods across or down."""

from collections.abc import Hashable, Sequence

from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.plan import orders
from plsp.files.plan.order_times import When, check_finishes, times_of
from plsp.files.plan.orders import Order
from plsp.files.tables import quantities
from plsp.files.tables.calendar.matching import PeriodReader
from plsp.files.tables.calendar.numbering import period_cells
from plsp.files.tables.csv_text import to_csv
from plsp.files.tables.quantities.entries import Context, Entries
from plsp.files.tables.table import Table
from plsp.instance import Instance
from plsp.plan import REQUIRED_COLUMNS, Plan, Row
from plsp.plan_rules import check_row, check_rows, duplicate
from plsp.tolerance import Tolerance


def parse(table: Table, instance: Instance, tolerance: Tolerance) -> Plan:
    """The plan in a table."""
    found = quantities.read(table, quantities.PLAN, Context.of(instance))
    reader = found.period_reader(instance)
    period_of = found.periods(reader)
    if found.layout != "long":
        _check_wide(found, reader, period_of)
    rows = [Row(period_of[each.period], each.product, each.quantity, **each.stated) for each in found.entries]
    indices: Sequence[int] = range(len(rows))
    unnumbered = [(row.period, row.product) for row in rows if row.sequence is None]
    check_finishes(found, period_of, instance)
    times = times_of(found, reader)
    if len(set(unnumbered)) < len(unnumbered):
        lots = orders.lots_of(_orders(found, rows, times, instance, tolerance), instance, tolerance)
        rows, indices = [lot.row for lot in lots], [lot.position for lot in lots]
    _note_if_dates_do_not_bind([(row, times[index]) for row, index in zip(rows, indices, strict=True)])
    check_rows(rows, instance, tolerance, lambda index: found.table.place(found.entries[indices[index]].row))
    return Plan(tuple(rows))


def dumps(plan: Plan, instance: Instance) -> str:
    """The plan as long CSV text."""
    return to_csv(to_rows(plan, instance))


def to_rows(plan: Plan, instance: Instance, wide: bool = False) -> list[list[object]]:
    """The plan as a header and rows."""
    periods, columns = period_cells(instance), plan.columns
    if not wide:
        return [
            [*columns],
            *([periods[row.period - 1], *(getattr(row, name) for name in columns[1:])] for row in plan.rows),
        ]
    if columns != REQUIRED_COLUMNS:
        raise InputError(f"a wide table has no place for {', '.join(columns[3:])}. Write this plan as a long one.")
    made = {product.name: [0.0] * len(periods) for product in instance.products}
    for row in plan.rows:
        made[row.product][row.period - 1] = row.quantity
    return [["product", *periods], *([name, *quantities] for name, quantities in made.items())]


def _note_if_dates_do_not_bind(lots: list[tuple[Row, When]]) -> None:
    first_time: dict[int, When] = {}
    for row, when in lots:
        if when and row.quantity and row.sequence is None and first_time.setdefault(row.period, when) != when:
            notes.add(
                "A date says in which period a lot is made. Within the period, the lots run in the best order, "
                "which may not be that of their dates. A column sequence binds it."
            )
            return


def _check_wide(found: Entries, reader: PeriodReader, period_of: dict[str, int]) -> None:
    """A product has one row, and a period one row or column, unless each is for another day in it."""
    table = found.table
    if found.layout == "across":
        if len({(period, reader.moment(cell)) for cell, period in period_of.items()}) < len(period_of):
            raise InputError(f"{table.header_place}: a period has two columns. Merge them.")
        cells = table.texts(found.columns.index_of["product"])
        meanings: list[Hashable] = list(found.products)
    else:
        cells = found.period_of_row
        meanings = [(period_of[cell], reader.moment(cell)) for cell in cells]
    first_row: dict[Hashable, int] = {}
    for row, meaning in enumerate(meanings):
        if (first := first_row.setdefault(meaning, row)) != row:
            raise InputError(
                f"{table.place(row)}: duplicate row: {quoted(cells[row])} already has one ({table.place(first)}). "
                "Merge the two."
            )


def _orders(
    found: Entries, rows: list[Row], times: list[When], instance: Instance, tolerance: Tolerance
) -> list[Order]:
    """The rows as orders. Two that nothing tells apart are likelier a slip than two orders, and are refused."""
    table, columns = found.table, found.columns
    unread = [table.shown(index) for index in (*columns.others, *columns.ignored)] if found.layout == "long" else []
    result, first_row = [], dict[Hashable, int]()
    for index, (entry, row) in enumerate(zip(found.entries, rows, strict=True)):
        try:
            check_row(row, instance, tolerance)
            marks = (row.period, row.product, row.sequence, times[index], *(each[entry.row] for each in unread))
            if (first := first_row.setdefault(marks, entry.row)) != entry.row:
                raise duplicate(row, table.place(first))
        except InputError as error:
            raise InputError(f"{table.place(entry.row)}: {error}") from None
        result.append(Order(index, row, times[index]))
    return result
