"""A plan as a table: long, or wide with periods across or down."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from plsp.errors import InputError, quoted
from plsp.files import notes
from plsp.files.plan import orders
from plsp.files.plan.order_times import When, check_finishes, times_of
from plsp.files.plan.orders import Order
from plsp.files.tables import quantities
from plsp.files.tables.calendar.matching import PeriodReader
from plsp.files.tables.calendar.numbering import period_cells
from plsp.files.tables.csv_text import to_csv
from plsp.files.tables.quantities.entries import Context, Entries, Entry
from plsp.files.tables.table import Table
from plsp.instance import Instance, machines_of
from plsp.plan import OPTIONAL_COLUMNS, Plan, Row, as_orders, orders_of
from plsp.plan_rules import check_row, check_rows, duplicate, machine_for
from plsp.tolerance import Tolerance


def parse(table: Table, instance: Instance, tolerance: Tolerance) -> Plan:
    """The plan in a table."""
    found = quantities.read(table, quantities.plan_for(instance), Context.of(instance))
    reader = found.period_reader(instance)
    period_of = found.periods(reader)
    machines = found.machine_of_row(instance)
    if found.layout != "long":
        _check_wide(found, reader, period_of, machines)
    rows = [_row(each, period_of[each.period], machines[each.row]) for each in found.entries]
    indices: Sequence[int] = range(len(rows))
    unnumbered = [(row.period, row.product, machine_for(row, instance)) for row in rows if row.sequence is None]
    check_finishes(found, period_of, instance)
    times = times_of(found, reader)
    if len(set(unnumbered)) < len(unnumbered):
        lots = orders.lots_of(_orders(found, rows, times, instance, tolerance), instance, tolerance)
        rows, indices = [lot.row for lot in lots], [lot.position for lot in lots]
    _note_if_dates_do_not_bind([(row, times[index]) for row, index in zip(rows, indices, strict=True)], instance)
    check_rows(rows, instance, tolerance, lambda index: found.table.place(found.entries[indices[index]].row))
    return Plan(tuple(rows))


def dumps(plan: Plan, instance: Instance) -> str:
    """The plan as long CSV text."""
    return to_csv(to_rows(plan, instance))


def to_rows(plan: Plan, instance: Instance, wide: bool = False) -> list[list[object]]:
    """The plan as a header and rows."""
    periods, columns = period_cells(instance), plan.columns

    def cells(row: Row) -> list[object]:
        return [periods[row.period - 1], *(getattr(row, name) for name in columns[1:])]

    has_orders = any(len(orders_of(row)) > 1 for row in plan.rows)
    if wide and has_orders:
        raise InputError("a wide table would add up orders that are not whole batches. Write this plan as a long one.")
    if wide:
        return _wide_rows(plan, instance)
    if has_orders:
        parts = (part for row in plan.rows for part in as_orders(row))
        return [[*columns, "order"], *([*cells(part), number] for number, part in enumerate(parts, 1))]
    return [[*columns], *map(cells, plan.rows)]


def _wide_rows(plan: Plan, instance: Instance) -> list[list[object]]:
    if others := [name for name in plan.columns if name in OPTIONAL_COLUMNS]:
        raise InputError(f"a wide table has no place for {', '.join(others)}. Write this plan as a long one.")
    periods = period_cells(instance)
    made = {
        (machine.name, name): [0.0] * len(periods) for machine in machines_of(instance) for name in machine.products
    }
    for row in plan.rows:
        if row.quantity:
            quantities = made.setdefault((machine_for(row, instance), row.product), [0.0] * len(periods))
            quantities[row.period - 1] = row.quantity
    rows: list[list[object]] = [["machine", "product", *periods]]
    for (machine_name, product), quantities in made.items():
        rows.append([machine_name, product, *quantities])
    return [row[1:] for row in rows] if instance.machines is None else rows


def _row(entry: Entry, period: int, machine: str | None) -> Row:
    stated: Mapping[str, Any] = entry.stated
    return Row(period, entry.product, entry.quantity, machine=machine, **stated)


def _note_if_dates_do_not_bind(lots: list[tuple[Row, When]], instance: Instance) -> None:
    first_time: dict[tuple[int, str | None], When] = {}
    for row, when in lots:
        if not when or not row.quantity or row.sequence is not None:
            continue
        if first_time.setdefault((row.period, machine_for(row, instance)), when) != when:
            notes.add(
                "A date says in which period a lot is made. Within the period, the lots run in the best order, "
                "which may not be that of their dates. A column sequence binds it."
            )
            return


def _check_wide(found: Entries, reader: PeriodReader, period_of: dict[str, int], machines: list[str | None]) -> None:
    """On each machine, a product has one row, and a period one row or column, unless each is for another day in it."""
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
    for row, meaning in enumerate(zip(machines, meanings, strict=True)):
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
            lot = (row.period, machine_for(row, instance), row.product, row.sequence)
            marks = (*lot, times[index], *(each[entry.row] for each in unread))
            if (first := first_row.setdefault(marks, entry.row)) != entry.row:
                raise duplicate(row, table.place(first))
        except InputError as error:
            raise InputError(f"{table.place(entry.row)}: {error}") from None
        result.append(Order(index, row, times[index]))
    return result
